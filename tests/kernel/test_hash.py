"""The kernel's hash against the reference, and against the paper's probabilities."""

import math
import random
from functools import cache

import numpy as np
import pytest

from edlsh_store import kernel
from edlsh_store.lsh import collision_bounds, collision_probability
from edlsh_store.lsh.functions import GROUP, derive_group, fingerprint, p_of, threshold_for
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import BlobName
from edlsh_store.segments.entries import PartEntry
from edlsh_store.segments.strings import encode_strings, open_part
from tests.support import naive_distance

ALPHABETS = {
    "ascii": "ab$\0\x7f",
    "latin": "aé\x80\xff",
    "all planes": "a⊥東\ud7ff\ue000\uffff😀\U0010ffff",
}


def kernel_fingerprints(texts, functions, threshold, count):
    batch = Batch(np.arange(len(texts), dtype=np.int64), texts, [], [])
    blob, positions = encode_strings(BlobName("strings", "test"), batch, 1, True)
    out = np.empty((count, len(texts)), np.uint32)
    rows = np.arange(len(texts), dtype=np.uint32)
    entry = PartEntry("test", len(texts), len(blob), 0, len(texts) - 1, is_checked=True)
    segment = kernel.Segment((open_part(memoryview(blob), entry),))
    segment.hash(functions, threshold, 0, rows, out)
    return {texts[position]: out[:, row] for row, position in enumerate(positions)}


@cache
def functions_for(steps, count):
    return tuple(derive_group(7, group, steps) for group in range(-(-count // GROUP)))


@cache
def reference(text, threshold, steps, count):
    functions = functions_for(steps, count)
    return [fingerprint(text, functions[n // GROUP], n % GROUP, threshold) for n in range(count)]


def assert_equals_reference(texts, threshold, steps, count):
    functions = functions_for(steps, count)
    for text, found in kernel_fingerprints(texts, functions, threshold, count).items():
        assert found.tolist() == reference(text, threshold, steps, count), text


@pytest.mark.parametrize("alphabet", ALPHABETS)
@pytest.mark.parametrize("threshold", [1, 1200, 1831, 2048])
def test_fingerprints_equal_the_reference(alphabet, threshold):
    rng = random.Random(threshold)
    lengths = [*range(14), 31, 32, 33, 63, 64, 65]
    texts = ["".join(rng.choices(ALPHABETS[alphabet], k=length)) for length in lengths]
    assert_equals_reference(texts, threshold, 2048, GROUP)


@pytest.mark.parametrize("count", [1, 3, 8, 9, 17, 24, 33, 48, 57, 72, 130])
def test_any_number_of_repetitions(count):
    assert_equals_reference(["", "kitten on a mat", "Reykjavík"], 1700, 64, count)


@pytest.mark.parametrize("steps", [1, 3, 4, 5, 18, 31])
def test_the_hash_stops_at_its_last_step(steps):
    assert_equals_reference(["a", "abcdefghij", "é" * 10, "xy" * 40], 1500, steps, GROUP)


def test_the_longest_strings():
    rng = random.Random(0)
    texts = ["".join(rng.choices(symbols, k=100_000)) for symbols in ("acgt", "a😀")]
    assert_equals_reference(texts, 1831, 2048, 2)
    # With as many steps as the paper allows, the hash reaches the terminator.
    assert_equals_reference([text[:40_000] for text in texts], 600, 70_000, 1)


PAIRS = [
    ("abc", "bac"),
    ("abc", "cba"),
    ("", "a"),
    ("", "xy"),
    ("aaaa", "aaa"),
    ("kitten", "sitting"),
    ("a$b", "a⊥b"),
    ("\0a", "\0b"),
    ("東京都", "京都"),
    ("a😀b", "a😁b"),
    ("/usr/share/doc/readme", "/usr/share/dog/readm"),
]


@pytest.fixture(scope="module")
def many_functions():
    return tuple(derive_group(11, group, 96) for group in range(4000))


@pytest.mark.parametrize("p", [0.05, 0.125, 0.28])
def test_collision_rates_are_the_exact_probability_within_the_papers_bounds(many_functions, p):
    threshold, trials = threshold_for(p), len(many_functions) * GROUP
    texts = sorted({text for pair in PAIRS for text in pair})
    hashes = kernel_fingerprints(texts, many_functions, threshold, trials)
    for x, y in PAIRS:
        exact = collision_probability(x, y, p_of(threshold))
        lower, upper = collision_bounds(naive_distance(x, y), p_of(threshold))
        rate = np.mean(hashes[x] == hashes[y])
        # Several pairs sit exactly on the lower bound, so a sample falls on either side of it.
        error = 4 * math.sqrt(exact * (1 - exact) / trials)
        assert abs(rate - exact) <= error, (x, y)
        assert lower - error <= rate <= upper, (x, y)
        assert lower * (1 - 1e-12) <= exact <= upper
