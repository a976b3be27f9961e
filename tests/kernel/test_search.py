"""Every path through the kernel against a naive distance."""

import os
import random
import subprocess
import sys
from functools import cache, partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edlsh_store import Record, kernel
from edlsh_store.kernel import _native
from tests import oracle
from tests.support import brief, edited, families, index_of, naive_distance, ranked, templated

HAN = [chr(0x4E00 + offset) for offset in range(900)]
SHAPES = {
    "shorter than the radius": ("abc", range(7)),
    "around one word": ("acgt", [62, 64, 66]),
    "around two and four words": ("ab", [127, 128, 129, 255, 256, 257]),
    "mixed scripts": ("abé東😀\0", range(0, 140, 9)),
    "more symbols than a byte holds": ([*HAN, "a"], [170]),
}


# Unnormalised, because the oracle compares code points as they are.
raw_index_of = partial(index_of, normalize=None)

# Each instruction set meets the same examples.
naive = cache(naive_distance)

texts = st.text("ab", max_size=12) | st.text("aé😀", max_size=70) | st.text(max_size=8)


@settings(
    derandomize=True,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(st.lists(texts, min_size=1, max_size=30), texts, st.integers(0, 80))
def test_a_scan_equals_the_naive_distance(strings, query, radius):
    expected = sorted((naive(query, text), id) for id, text in enumerate(strings))
    index = raw_index_of(strings)
    assert brief(index.search(query, radius)) == [pair for pair in expected if pair[0] <= radius]
    assert brief(index.nearest(query, 3)) == expected[:3]
    assert ranked(strings, query) == expected


@cache
def questions(shape):
    """Return an index, and queries with their rankings, which every instruction set shares."""
    alphabet, lengths = SHAPES[shape]
    strings, rng = families(1, 3000, alphabet, lengths), random.Random(2)
    queries = [
        edited(rng, rng.choice(strings), edits, alphabet)
        for edits in [0, 1, 2, 3, 4, 7, 12, 40] * 2
    ]
    index = raw_index_of(strings, method="exact", max_radius=16)
    return index, [(query, ranked(strings, query)) for query in queries]


@pytest.mark.parametrize("shape", SHAPES)
def test_pieces_and_the_scan_are_exact(shape):
    (index, answered), probes = questions(shape), 0
    for query, expected in answered:
        for radius in 0, 1, 2, 3, 4, 5, 8, 11, 16, 17, 70:
            within = [pair for pair in expected if pair[0] <= radius]
            assert brief(index.search(query, radius)) == within, (query, radius)
            assert brief(index.search(query, radius, limit=3)) == within[:3]
        assert brief(index.nearest(query, 20)) == expected[:20]
        probes += index.explain(query, 1).steps[0].probes
    assert probes > 0


@pytest.mark.parametrize("id_bits", [12, 30, 52, 53, 54, 63])
def test_matches_are_in_order_however_wide_their_ids(id_bits):
    rng = random.Random(id_bits)
    ids = list(dict.fromkeys((1 << 63) - 1 - rng.getrandbits(id_bits) for _ in range(400)))
    records = [Record(id, "".join(rng.choices("abc", k=3)), None) for id in ids]
    index = index_of([])
    index.add_many([record.text for record in records], ids=ids)
    for radius in range(4):
        assert index.search("abc", radius) == oracle.search(records, "abc", radius)


def test_long_slots_of_pieces_are_exact():
    strings, rng = templated(0, 4000), random.Random(1)
    strings += [text.replace("GET /api", str(id).zfill(8)) for id, text in enumerate(strings)] * 2
    index = raw_index_of(strings, method="exact")
    for text in rng.sample(strings, 20):
        query = edited(rng, text, 2, "0123")
        assert brief(index.search(query, 3)) == ranked(strings, query, 3)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "shorter than the radius"])
def test_the_hash_finds_only_true_matches_and_keeps_its_recall(shape):
    alphabet, lengths = SHAPES[shape]
    strings = families(3, 2000, alphabet, lengths)
    index, rng = raw_index_of(strings, method="lsh", max_radius=2, recall=0.9), random.Random(4)
    found = expected = 0
    for text in rng.sample(strings, 100):
        query = edited(rng, text, 1, alphabet)
        explained, truth = index.explain(query, 2), ranked(strings, query, 2)
        assert explained.steps[0].kind == "lsh"
        assert set(brief(explained.matches)) <= set(truth)
        found, expected = found + len(explained.matches), expected + len(truth)
    assert found >= 0.9 * expected > 0


@pytest.mark.parametrize("alphabet", ["acgt", "aé", HAN], ids=["ascii", "latin", "han"])
def test_the_longest_strings(alphabet):
    rng = random.Random(5)
    query = "".join(rng.choices(alphabet, k=99_800))
    strings = [edited(rng, query, edits, alphabet) for edits in (0, 3, 70, 150)]
    index = raw_index_of(strings)
    for radius in 3, 64, 200:
        assert brief(index.search(query, radius)) == ranked(strings, query, radius)


def test_lengths_far_apart():
    rng = random.Random(6)
    strings = ["".join(rng.choices("abc", k=rng.randrange(700))) for _ in range(200)]
    index = raw_index_of(strings)
    for query in "", "a", *strings[:10]:
        assert brief(index.nearest(query, len(strings))) == ranked(strings, query)


@cache
def kernel_under(override):
    code = "from edlsh_store import Index; print(Index.create('memory://').stats().kernel)"
    environment = os.environ | {"EDLSH_KERNEL": override}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=False
    )


def test_the_environment_selects_the_kernel(instruction_set):
    assert kernel_under(instruction_set).stdout.strip() == instruction_set
    assert "EDLSH_KERNEL is 'mmx'" in kernel_under("mmx").stderr


def test_a_kernel_that_fails_its_self_check_gives_way_to_the_next(instruction_set, monkeypatch):
    names, exercise = kernel.supported(), _native.exercise
    assert exercise(instruction_set) == exercise("portable")
    monkeypatch.setenv("EDLSH_KERNEL", instruction_set)
    monkeypatch.setattr(_native, "exercise", lambda name: exercise(name) + (name == names[-1]))
    if instruction_set == names[-1] != "portable":
        with pytest.warns(RuntimeWarning, match=f"{names[-1]} kernel fails.*{names[-2]}"):
            kernel.choose()
        assert kernel.selected() == names[-2]
    else:
        kernel.choose()
        assert kernel.selected() == instruction_set
