"""`find`, `complete` and the gram rung against naive versions, with and without their rungs."""

import random
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from rapidfuzz.distance import Levenshtein

from edlsh_store import Index, Match, Occurrence
from edlsh_store.segments import grams, prefixes
from tests import oracle
from tests.kernel.support import instruction_set, instruction_sets  # noqa: F401
from tests.support import edited, families
from tools.workload import small_limits

HAN = [chr(0x4E00 + offset) for offset in range(400)]
ALPHABETS = {"dna": "acgt", "binary": "ab", "mixed": "abcé東😀", "han": HAN}

every_alphabet = pytest.mark.parametrize("alphabet", ALPHABETS.values(), ids=ALPHABETS)


@contextmanager
def tiny_rungs(window=2048):
    with (
        small_limits(scanned_rows=8, part_rows=150, stage_bytes=1 << 20),
        patch.multiple(grams, FEWEST_SLOTS=1, _WIDEST_WINDOW=window),
        patch.object(prefixes, "FEWEST_ROWS", 8),
    ):
        yield


def churned(texts, rng, **settings):
    """Return an index that has been through deletes and merges, and its records."""
    fields = {"weight_field": "weight", "filter_fields": ["zone"]}
    index = Index.create("memory://", normalize=None, **fields, **settings)
    payloads = [{"weight": rng.randrange(3), "zone": rng.randrange(8)} for _ in texts]
    for part in slice(len(texts) // 2), slice(len(texts) // 2, -2), slice(-2, None):
        index.add_many(texts[part], payloads[part])
    index.delete_many(range(1, len(texts), 7))
    return index, list(index)


def kinds(index):
    return {rung.kind for segment in index.stats().segments for rung in segment.rungs}


def naive_spans(text, query, radius):
    """Choose among all substrings, as the manual defines it."""
    size, radius = len(query), min(radius, len(query) - 1)
    close = {
        (start, end): distance
        for start in range(len(text))
        for end in range(start + size - radius, min(start + size + radius, len(text)) + 1)
        if (distance := Levenshtein.distance(query, text[start:end], score_cutoff=radius)) <= radius
    }
    chosen = []
    for start, end in sorted(close, key=lambda span: (close[span], span[1], -span[0])):
        if all(end <= low or high <= start for low, high in chosen):
            chosen.append((start, end))
    chosen.sort()
    for at, (start, end) in enumerate(chosen):
        low = chosen[at - 1][1] if at else 0
        high = chosen[at + 1][0] if at + 1 < len(chosen) else len(text)
        fits = [s for s in close if close[s] == close[start, end] and low <= s[0] < s[1] <= high]
        for fixed in 0, 1:
            if chosen[at][1] - chosen[at][0] < size:
                options = [span for span in fits if span[fixed] == chosen[at][fixed]]
                chosen[at] = min(options, key=lambda s: (abs(s[1] - s[0] - size), s[1] - s[0]))
    return [(*span, close[span]) for span in chosen]


def naive_find(records, query, radius, where=None):
    found = [
        ((distance, -oracle.weight(record), record.id, start), (record.id, start, end, distance))
        for record in records
        if oracle.holds(record, where)
        for start, end, distance in naive_spans(record.text, query, radius)
    ]
    return [Occurrence(*occurrence) for _, occurrence in sorted(found)]


@every_alphabet
def test_find_equals_the_naive_choice(alphabet):
    rng = random.Random(len(alphabet))
    source = "".join(rng.choices(alphabet, k=420))
    texts = [
        edited(rng, source[start : start + length], length // 30, alphabet)
        for length in (0, 3, 20, 41, 90, 200, 400) * 2
        for start in [rng.randrange(421 - length)]
    ]
    texts += [source[:25] * 6, alphabet[0] * 60]
    with tiny_rungs(window=40):
        indexes = [churned(texts, random.Random(0), substrings=flag) for flag in (False, True)]
    assert "grams" in kinds(indexes[1][0])
    total = 0
    for length, radius in (1, 0), (3, 5), (8, 1), (25, 2), (40, 0), (64, 3), (65, 6), (260, 12):
        start = rng.choice([0, rng.randrange(420 - length)])
        query = edited(rng, source[start : start + length], radius // 3, alphabet) or "a"
        where = rng.choice([None, None, {"zone": [1, 2, 3, 4]}])
        expected = naive_find(indexes[0][1], query, radius, where)
        total += len(expected)
        for _ in instruction_sets():
            for index, _ in indexes:
                assert index.find(query, radius, where=where) == expected, (query, radius)
                assert index.find(query, radius, where=where, limit=3) == expected[:3]
                batch = index.find_many(["", query], radius, where=where, workers=2)
                assert oracle.rows(batch) == [(1, *occurrence) for occurrence in expected]
    assert total > 20


@pytest.mark.parametrize("substrings", [False, True])
@pytest.mark.parametrize("alphabet", ["acgt", "abcé東😀"], ids=["ascii", "mixed"])
def test_find_across_every_window_boundary_of_a_long_text(alphabet, substrings):
    rng = random.Random(1)
    text = "".join(rng.choices(alphabet, k=90_000))
    with tiny_rungs(window=100):
        index = Index.create("memory://", normalize=None, substrings=substrings)
        index.add(text)
    starts = [*range(4040, 4110, 3), *range(51_130, 51_210, 3), 0, len(text) - 70]
    queries = [edited(rng, text[start : start + 70], 4, alphabet) for start in starts]
    found, *others = (oracle.rows(index.find_many(queries, 4)) for _ in instruction_sets())
    assert all(other == found for other in others)
    assert [row[0] for row in found] == list(range(len(starts)))
    for (_, _, start, end, distance), query, planted in zip(found, queries, starts, strict=True):
        around = max(0, planted - 10)
        [expected] = naive_spans(text[around : planted + 80], query, 4)
        assert (start - around, end - around, distance) == expected


@pytest.mark.parametrize("alphabet", ["ab", "acgt", "aé東"])
def test_find_of_a_query_long_enough_for_seeds(alphabet):
    rng = random.Random(alphabet)
    for length, radius in (12, 0), (24, 1), (37, 2), (70, 4), (150, 4), (300, 3):
        unit = "".join(rng.choices(alphabet, k=rng.choice([1, 5, length])))
        query = edited(rng, (unit * length)[:length], 1, alphabet) + "a"
        copies = [edited(rng, query, rng.randrange(radius + 2), alphabet) for _ in range(9)]
        gaps = ["".join(rng.choices(alphabet, k=rng.choice([0, 2, 50]))) for _ in copies]
        texts = [*copies[:4], "".join(map(str.__add__, gaps, copies)), *copies[4:]]
        with tiny_rungs(window=40):
            indexes = [churned(texts, random.Random(0), substrings=flag) for flag in (False, True)]
        expected = naive_find(indexes[0][1], query, radius)
        for _ in instruction_sets():
            assert [index.find(query, radius) for index, _ in indexes] == [expected] * 2 != [[], []]


@pytest.mark.parametrize("metric", oracle.METRICS)
@pytest.mark.parametrize("window", [150, 2048])
def test_grams_are_exact_for_whole_strings(metric, window):
    rng, alphabet = random.Random(window), "acgt" if metric == "osa" else "acgté"
    texts = families(1, 200, alphabet, [250, 300, 620], size=10)
    texts += [text[:100] + text[101] + text[100] + text[102:] for text in texts[:20]]
    with tiny_rungs(window):
        index, records = churned(texts, rng, metric=metric, max_radius=1)
    for edits in 0, 4, 10, 30:
        query = edited(rng, max(rng.sample(texts, 3), key=len), edits, alphabet)
        truth = oracle.search(records, query, metric=metric)
        options = {"min_similarity": 0.95, "where": {"zone": [0, 1, 2]}}
        alike = oracle.search(records, query, metric=metric, **options)
        for _ in instruction_sets():
            for radius in 2, 5, 14, 40:
                assert index.search(query, radius) == [m for m in truth if m.distance <= radius]
            assert index.nearest(query, 4) == truth[:4]
            assert index.search(query, **options) == alike
    pairs = oracle.join(records, 5, metric=metric)
    for _ in instruction_sets():
        [step, *_] = index.explain(max(texts, key=len), 20).steps
        assert step.kind == "grams"
        assert step.verified < step.candidates
        assert oracle.joined(index, 5) == pairs != []


def naive_completions(records, prefix, radius, metric, where):
    found = []
    for record in (record for record in records if oracle.holds(record, where)):
        starts = (record.text[:end] for end in range(min(len(record.text), 2 * len(prefix)) + 1))
        distance = min(oracle.METRICS[metric].distance(prefix, start) for start in starts)
        if distance <= radius:
            match = Match(record.id, record.text, distance, record.payload)
            found.append(((distance, -oracle.weight(record), record.id), match))
    return [match for _, match in sorted(found)]


@every_alphabet
@pytest.mark.parametrize("metric", ["levenshtein", "osa"])
def test_complete_equals_the_naive_ranking(alphabet, metric):
    rng = random.Random(len(alphabet))
    texts = families(2, 400, alphabet, [0, 2, 6, 14], size=12) + [alphabet[0] * 300] * 12
    with tiny_rungs():
        indexes = [churned(texts, random.Random(0), prefixes=flag) for flag in (False, True)]
    assert "prefixes" in kinds(indexes[1][0])
    for radius in 0, 0, 1, 1, 1, 1, 2, 2, 3, 9:
        prefix = rng.choice(texts)[: rng.randrange(12)]
        at = rng.randrange(len(prefix) + 1)
        swapped = prefix[:at] + prefix[at : at + 2][::-1] + prefix[at + 2 :]
        prefix = rng.choice([swapped, edited(rng, prefix, min(radius, 2), alphabet)])
        where = rng.choice([None, None, {"zone": 1}, {"zone": list(range(7))}])
        expected = naive_completions(indexes[0][1], prefix, radius, metric, where)
        for _ in instruction_sets():
            for index, _ in indexes:
                for k in 1, 10, 1000:
                    found = index.complete(prefix, radius, k=k, metric=metric, where=where)
                    assert found == expected[:k], (prefix, radius)
    for _ in instruction_sets():
        assert len(indexes[1][0].complete(alphabet[0] * 280, 1, k=20)) >= 10
