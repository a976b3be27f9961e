"""Every metric, by radius and by similarity, on every kernel and method, against RapidFuzz."""

import itertools
import random

import pytest

from edlsh_store import Record
from tests import oracle
from tests.kernel.support import instruction_set, instruction_sets  # noqa: F401
from tests.oracle import METRICS
from tests.support import METHODS, edited, families, index_of
from tools.workload import small_limits

HAN = [chr(0x4E00 + offset) for offset in range(900)]
SHAPES = {
    "short": ("abc", range(9)),
    "around one word": ("acgt", [20, 62, 64, 66]),
    "several words": ("ab", [127, 129, 200, 257]),
    "mixed scripts": ("abé東😀\0", range(0, 140, 9)),
    "wide codes": ([*HAN, "a"], [170]),
}

every_metric = pytest.mark.parametrize("metric", METRICS)


def mistyped(rng, text, edits, alphabet):
    """Make any edits, but mostly swaps and substitutions, which the newer metrics turn on."""
    for _ in range(edits):
        at, kind = rng.randrange(len(text) + 1), rng.randrange(4)
        if kind < 2:
            text = text[:at] + text[at : at + 2][::-1] + text[at + 2 :]
        elif kind == 2 and at < len(text):
            text = text[:at] + rng.choice(alphabet) + text[at + 1 :]
        else:
            text = edited(rng, text, 1, alphabet)
    return text


def numbered(strings):
    return [Record(id, text, None) for id, text in enumerate(strings)]


@every_metric
@pytest.mark.parametrize("shape", SHAPES)
def test_pieces_and_the_scan_are_exact(shape, metric):
    alphabet, lengths = SHAPES[shape]
    strings, rng = families(1, 450, alphabet, lengths), random.Random(2)
    with small_limits(scanned_rows=8, part_rows=200, stage_bytes=1 << 20):
        index = index_of(strings, metric=metric, max_radius=8, normalize=None)
    records = numbered(strings)
    for edits in 1, 2, 3, 5, 12, 40:
        query = mistyped(rng, rng.choice(strings), edits, alphabet)
        truth = oracle.search(records, query, metric=metric)
        for radius in 0, 1, 2, 3, 4, 7, 9, 30, 70, 600:
            within = [match for match in truth if match.distance <= radius]
            for _ in instruction_sets():
                assert index.search(query, radius) == within, (query, radius)
                assert index.search(query, radius, limit=3) == within[:3]
        for _ in instruction_sets():
            assert index.nearest(query, 5) == truth[:5]
        for least, radius in (0.85, None), (0.6, 5), (rng.choice([0, 0.3, 0.97, 1]), None):
            alike = oracle.search(records, query, radius, metric=metric, min_similarity=least)
            for _ in instruction_sets():
                assert index.search(query, radius, min_similarity=least) == alike
                assert index.search(query, radius, min_similarity=least, limit=2) == alike[:2]


@every_metric
def test_sketches_spare_most_long_candidates_and_lose_no_match(metric):
    rng = random.Random(8)
    root = "".join(rng.choices("acgt", k=80))
    strings = [mistyped(rng, root, rng.randrange(1, 9), "acgt") for _ in range(1500)]
    with small_limits(scanned_rows=8, part_rows=400, stage_bytes=1 << 20):
        index = index_of(strings, metric=metric, method="exact")
    records, verified, candidates = numbered(strings), 0, 0
    for query in [mistyped(rng, text, 2, "acgt") for text in strings[:10]]:
        truth = oracle.search(records, query, 3, metric=metric)
        for _ in instruction_sets():
            explained = index.explain(query, 3)
            assert list(explained.matches) == truth
            assert index.nearest(query, 2, max_distance=3) == truth[:2]
        verified += explained.steps[0].verified
        candidates += explained.steps[0].candidates
    # Without sketches, it is about a third under Levenshtein and Indel.
    assert verified < candidates / 5


@every_metric
@pytest.mark.parametrize("letters", ["ab", "a\0", "aé"])
def test_every_string_that_fits_a_word(metric, letters):
    """What follows a string in its word is the next string, or the zeros that pad a query."""
    strings = ["".join(text) for n in range(10) for text in itertools.product(letters, repeat=n)]
    index, rng = index_of(strings, metric=metric, normalize=None), random.Random(7)
    records = numbered(strings)
    for length in range(16):
        query = "".join(rng.choices(letters + "c" * (length % 2), k=length))
        truth = oracle.search(records, query, metric=metric)
        for radius in range(9):
            within = [match for match in truth if match.distance <= radius]
            for _ in instruction_sets():
                assert index.search(query, radius) == within


@pytest.fixture(scope="module", params=[1, 2, 3, 4])
def probed(request):
    radius, rng, alphabet = request.param, random.Random(request.param), "abcdé東"
    strings = ["".join(rng.choices(alphabet, k=rng.randrange(9, 13))) for _ in range(6000)]
    queries = [mistyped(rng, text, radius, alphabet) for text in strings[:1500]]
    return index_of(strings, method="exact", max_radius=4), strings, queries, radius


@every_metric
def test_probes_find_every_edit_at_every_cut(metric, probed):
    index, strings, queries, radius = probed
    measured = (oracle.measure(metric, *pair) for pair in zip(queries, strings, strict=False))
    expected = {(at, at, m[0]) for at, m in enumerate(measured) if m and m[0] <= radius}
    for _ in instruction_sets():
        assert index.explain(strings[0], radius, metric=metric).steps[0].probes > radius
        found = oracle.rows(index.search_many(queries, radius, metric=metric))
        assert {row for row in found if row[0] == row[1]} == expected != set()


@every_metric
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_its_recall_under_every_metric(method, metric):
    alphabet, rng = "abcdefgh", random.Random(3)
    strings = families(4, 400, alphabet, [19, 20])
    records = numbered(strings)
    cases = [
        (query, options, oracle.search(records, query, metric=metric, **options))
        for query in [mistyped(rng, text, 1, alphabet) for text in rng.sample(strings, 15)]
        for options in ({"radius": 1}, {"radius": 2}, {"min_similarity": 0.94})
    ]
    for _ in instruction_sets():
        # Building hashes the strings, which is a vector loop too.
        index = index_of(strings, method=method, max_radius=2, recall=0.9, c=8)
        found = expected = 0
        for query, options, truth in cases:
            explained = index.explain(query, metric=metric, **options)
            assert list(explained.matches) == [m for m in truth if m in explained.matches]
            assert explained.steps[0].recall >= 0.9
            assert index.search(query, metric=metric, recall=1.0, **options) == truth
            found, expected = found + len(explained.matches), expected + len(truth)
        assert found >= 0.9 * expected > 0


@every_metric
def test_joins(metric):
    strings = families(5, 150, "abé", [0, 3, 6, 20])
    with small_limits(scanned_rows=8, part_rows=40, stage_bytes=1 << 20):
        index = index_of(strings, metric=metric, method="exact")
    for options in {"radius": 2}, {"min_similarity": 0.8}, {"radius": 1, "min_similarity": 0.5}:
        truth = oracle.join(numbered(strings), metric=metric, **options)
        for _ in instruction_sets():
            assert oracle.joined(index, **options) == truth != []


@every_metric
def test_the_longest_strings(metric):
    rng = random.Random(6)
    query = "".join(rng.choices("acgt", k=20_000))
    strings = [mistyped(rng, query, edits, "acgt") for edits in (0, 1, 3, 70, 300)]
    index = index_of(strings, metric=metric)
    truth = oracle.search(numbered(strings), query, metric=metric)
    for radius in 3, 64, 200, 900:
        for _ in instruction_sets():
            assert index.search(query, radius) == [m for m in truth if m.distance <= radius]
