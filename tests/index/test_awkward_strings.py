"""Inputs that trip edit-distance indexes, on every method and backend, with and without rungs."""

import itertools

import pytest

from edlsh_store import Index, InvalidTypeError, InvalidValueError, Match
from edlsh_store.ladder import plan
from tests.support import BACKENDS, METHODS, brief, families, location_on

# Far from every query below, and enough for a segment to get its rungs.
FILLER = families(0, 400, "0123456789", [20], size=1)


@pytest.fixture(params=itertools.product(METHODS, BACKENDS, ["scanned", "indexed"]), ids="-".join)
def make(request, tmp_path):
    method, backend, size = request.param
    opened = []

    def made(strings, **settings):
        location = location_on(backend, tmp_path, f"index{len(opened)}")
        index = Index.create(location, method=method, max_radius=2, recall=0.9999, c=4, **settings)
        index.add_many(strings + (FILLER if size == "indexed" else []))
        assert (len(index) > plan.SCANNED_ROWS) == bool(index.stats().segments[0].rungs)
        if backend != "memory":
            index.close()
            index = Index.open(location)
        opened.append(index)
        return index

    yield made
    for index in opened:
        index.close()


def test_short_strings_other_scripts_and_reserved_looking_symbols(make):
    index = make(["", "a", "xy", "東京都", "a😀b", "\0a\0\0", "aa$bb", "cart", "card"])
    assert brief(index.search("", 2)) == [(0, 0), (1, 1), (2, 2)]
    assert index.search("東京都", 0) == [Match(3, "東京都", 0, None)]
    assert brief(index.search("a😁b", 1)) == [(1, 4)]
    assert brief(index.search("\0b\0\0", 1)) == [(1, 5)]
    assert brief(index.search("aa⊥bb", 1)) == [(1, 6)]
    assert [match.text for match in index.nearest("card", 2)] == ["card", "cart"]


def test_accents_are_composed_unless_told_otherwise(make):
    composed, decomposed = "caf\u00e9", "cafe\u0301"
    assert make([decomposed]).search(composed, 2) == [Match(0, decomposed, 0, None)]
    assert make([composed], normalize=None).search(decomposed, 2) == [Match(0, composed, 2, None)]


def test_word_boundaries_and_long_keys(make):
    lengths = [63, 64, 65, 127, 128, 129, 255, 256, 257]
    letters = dict(zip(lengths, "abcdefghi", strict=True))
    index = make([letter * n for n, letter in letters.items()] + ["z" * 512, "é" * 256])
    for id, (n, letter) in enumerate(letters.items()):
        query = "x" + letter * (n - 2) + "y"
        assert index.search(query, 1) == []
        assert brief(index.search(query, 2)) == [(2, id)]
    assert brief(index.search("z" * 512, 1) + index.search("é" * 256, 1)) == [(0, 9), (0, 10)]


def test_a_far_neighbour_a_small_join_and_a_bad_batch(make):
    index = make(["aaaa"])
    assert brief(index.nearest("zzzz", 3))[0] == (4, 0)
    assert len(index.nearest("zzzz", 3)) == min(3, len(index))
    index = make(["aa", "aa", "ab"])
    pairs = [pair for batch in index.join(1) for pair in zip(*batch, strict=True) if pair[0] < 3]
    assert sorted(pairs) == [(0, 1, 0), (0, 2, 1), (1, 2, 1)]
    before = len(index)
    for bad in None, float("nan"), b"bytes", "\ud800":
        with pytest.raises((InvalidTypeError, InvalidValueError), match="position 1"):
            index.add_many(["good", bad])
    assert len(index) == before
