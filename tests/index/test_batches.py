"""Batches, joins and clusters agree with single queries."""

import random
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from edlsh_store import Index, InvalidTypeError
from tests.support import edited, families

ALPHABET = "abcdé"
STRINGS = families(0, 2600, ALPHABET, [3, 8, 9, 30])
QUERIES = [edited(random.Random(n), STRINGS[n], n % 9, ALPHABET) for n in range(300)]
DELETED = set(range(0, len(STRINGS), 7))

COLUMNS = {
    "generator": lambda texts: (text for text in texts),
    "numpy": np.array,
    "numpy objects": lambda texts: np.array(texts, object),
    "pandas": lambda texts: pd.Series(texts, index=range(len(texts), 0, -1)),
    "pandas arrow": lambda texts: pd.Series(texts, dtype="string[pyarrow]"),
    "pandas categories": lambda texts: pd.Series(texts, dtype="category"),
    "pandas index": pd.Index,
    "arrow": pa.array,
    "arrow chunks": lambda texts: pa.chunked_array([texts[:7], texts[7:]]),
}


def id_of(position):
    """Ids in another order than the rows, with gaps."""
    return position * 7919 % 100_003


@pytest.fixture(scope="module")
def filled():
    with Index.create("memory://") as index:
        for start, stop in (0, 2000), (2000, 2500), (2500, 2600):
            index.add_many(STRINGS[start:stop], ids=map(id_of, range(start, stop)))
        index.delete_many(map(id_of, DELETED))
        assert len(index.stats().segments) == 3
        yield index


def rows(arrays):
    return list(zip(*(array.tolist() for array in arrays), strict=True))


def flattened(answers):
    return [(n, match.id, match.distance) for n, found in enumerate(answers) for match in found]


@cache
def distances():
    """Return the ids that remain, in order, and the distance between each two."""
    kept = sorted(set(range(len(STRINGS))) - DELETED, key=id_of)
    texts = [STRINGS[position] for position in kept]
    return id_of(np.array(kept)), process.cdist(texts, texts, scorer=Levenshtein.distance)


def true_pairs(radius):
    ids, between = distances()
    a, b = np.triu(between <= radius, 1).nonzero()
    return rows([ids[a], ids[b], between[a, b]])


@pytest.mark.parametrize("workers", [1, 3, -1])
@pytest.mark.parametrize(("radius", "limit"), [(0, None), (2, None), (3, 2), (40, None)])
def test_search_many_is_search_for_each(filled, radius, limit, workers):
    queries = QUERIES[:40] if radius > 3 else QUERIES
    expected = flattened(filled.search(query, radius, limit=limit) for query in queries)
    assert rows(filled.search_many(queries, radius, limit=limit, workers=workers)) == expected


@pytest.mark.parametrize("options", [{}, {"k": 5}, {"k": 3, "max_distance": 2}, {"k": 2, "c": 2}])
def test_nearest_many_is_nearest_for_each(filled, options):
    reports = []
    found = filled.nearest_many(
        QUERIES, workers=2, progress=lambda *r: reports.append(r), **options
    )
    assert rows(found) == flattened(filled.nearest(query, **options) for query in QUERIES)
    assert reports == sorted(reports)
    assert reports[-1] == (len(QUERIES), len(QUERIES))


@pytest.mark.parametrize("kind", COLUMNS)
def test_any_column_will_do(filled, index, kind):
    column = COLUMNS[kind]
    assert rows(filled.search_many(column(QUERIES), 1)) == rows(filled.search_many(QUERIES, 1))
    index.add_many(column(STRINGS), column(STRINGS))
    assert list(index) == [(id, text, text) for id, text in enumerate(STRINGS)]
    with pytest.raises(InvalidTypeError, match="position 8"):
        index.add_many(column([*STRINGS[:8], None]))


@pytest.mark.parametrize(("radius", "workers"), [(0, 1), (1, 2), (2, 1), (4, 2)])
def test_a_join_yields_each_pair_once(filled, radius, workers):
    pairs = [pair for batch in filled.join(radius, workers=workers) for pair in rows(batch)]
    assert sorted(pairs) == true_pairs(radius)


def test_a_join_through_the_hash_keeps_its_recall():
    strings = families(1, 2000, "abcdefgh", [25])
    with Index.create("memory://", method="lsh") as index:
        index.add_many(strings)
        found, exact = (
            [pair for batch in index.join(2, recall=recall) for pair in rows(batch)]
            for recall in (None, 1.0)
        )
    assert len(found) == len(set(found) & set(exact)) >= 0.99 * len(exact) > 0


def test_clusters_are_the_components_of_the_join(filled):
    smallest = {record.id: record.id for record in filled}
    pairs, before = true_pairs(1), None
    while smallest != before:
        before = dict(smallest)
        for left, right, _ in pairs:
            smallest[left] = smallest[right] = min(smallest[left], smallest[right])
    assert rows(filled.clusters(1, workers=2)) == sorted(smallest.items())


def test_a_huge_join_arrives_in_bounded_memory(index):
    index.add_many(["x"] * 20_000)
    tracemalloc.start()
    try:
        first = next(index.join(1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(first.left) > 0
    assert peak < 150 << 20, "all the pairs would take 4.8 GB"


def test_nothing_in_gives_empty_arrays(filled, index):
    for empty in (
        filled.search_many([], 1),
        filled.nearest_many([]),
        index.search_many(["a"], 1),
        index.nearest_many(["a"]),
        index.clusters(1),
    ):
        assert [(len(array), array.dtype) for array in empty] == [(0, np.int64)] * len(empty)
    assert list(index.join(1)) == index.nearest("a") == list(index.add_many([])) == []
