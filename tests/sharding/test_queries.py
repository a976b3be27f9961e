"""The sharded index answers as a single one does."""

import gc
import pickle

import dask.bag
import numpy as np
import pytest

import edlsh_store as edlsh
from edlsh_store import Matches, Pairs
from edlsh_store.access.state import Access
from edlsh_store.dask import ShardedIndex, queries
from edlsh_store.ladder.request import UNBOUNDED
from tests.sharding.support import QUERIES, SETTINGS, STRINGS, bag_of, pairs_of, rows, texts_of


@pytest.mark.parametrize(
    ("radius", "limit"), [(0, None), (2, None), (2, 3), (5, 1), (10**30, 2), (1, 10**30)]
)
def test_search_equals_a_single_index(sharded, single, radius, limit):
    found = sharded.search_many(QUERIES, radius, recall=1.0, limit=limit)
    assert isinstance(found, Matches)
    assert rows(found) == rows(single.search_many(QUERIES, radius, recall=1.0, limit=limit))


@pytest.mark.parametrize(
    ("k", "max_distance"), [(1, None), (5, None), (3, 0), (3, 2), (4, 6), (10**30, 3)]
)
def test_nearest_equals_a_single_index(sharded, single, k, max_distance):
    found, expected = (
        rows(index.nearest_many(QUERIES, k, max_distance=max_distance, recall=1.0))
        for index in (sharded, single)
    )
    assert found == expected


def test_approximate_neighbours_are_within_the_factor(sharded, single):
    found = sharded.nearest_many(QUERIES, c=2.0, recall=1.0)
    best = single.nearest_many(QUERIES, recall=1.0)
    assert found.query.tolist() == best.query.tolist()
    assert (found.distance <= 2 * best.distance).all()


def test_only_queries_without_a_close_neighbour_reach_the_scan(sharded, monkeypatch):
    asked, ask_all = [], queries.ask_all

    def recording(manifest, request, keys):
        asked.append((request.radius, keys))
        return ask_all(manifest, request, keys)

    monkeypatch.setattr(queries, "ask_all", recording)
    sharded.nearest_many(["écoles", "écolezz", "z" * 30], recall=1.0)
    assert asked[1:] == [(2, ["écolezz", "z" * 30]), (UNBOUNDED, ["z" * 30])]


def test_join_equals_a_single_index(sharded, single):
    batches = sharded.join(2, recall=1.0).compute()
    assert {type(batch) for batch in batches} == {Pairs}
    found = pairs_of(batches)
    assert found == pairs_of(single.join(2, recall=1.0))
    assert any(left < 700 and right >= 2000 for left, right, _ in found)


def test_a_crowded_join_streams_in_bounded_batches(client, tmp_path):
    first = [*map(str, range(2100)), *["same"] * 600]
    second = [*["same"] * 700, *map(str, range(2099, 4200))]
    index = ShardedIndex.build(tmp_path, bag_of(first, second))

    def is_reading():
        handles = (each for each in gc.get_objects() if type(each) is Access)
        return any(not each.closed and tmp_path.name in each.store.url() for each in handles)

    def summarise(batches):
        for number, (left, right, _) in enumerate(batches):
            # A task that had gathered its batches first would have closed its shards by now.
            reading = number > 0 or is_reading()
            yield len(left), reading, int(left.sum() + right.sum())

    sizes, reading, sums = zip(*index.join(0).map_partitions(summarise).map(tuple), strict=True)
    assert sum(sizes) == 1300 * 1299 // 2 + 1
    assert sum(sums) == 1299 * sum(range(2100, 3400)) + 2099 + 3400
    assert max(sizes) < 600 * 700
    assert all(reading)


def test_many_shards_merge_in_order(client, single, tmp_path):
    index = ShardedIndex.build(
        tmp_path, dask.bag.from_sequence(STRINGS, npartitions=11), **SETTINGS
    )
    found, expected = (
        each.search_many(QUERIES, 3, recall=1.0, limit=4) for each in (index, single)
    )
    assert rows(found) == rows(expected)


def test_records_are_those_of_a_single_index(sharded, single):
    assert (len(sharded), sharded.settings) == (len(single), single.settings)
    copy = pickle.loads(pickle.dumps(sharded))
    for id in 0, 699, 700, np.int64(701), len(STRINGS) - 1:
        assert copy.get(id) == single.get(id)
    for id in -1, len(STRINGS), 2**70:
        with pytest.raises(edlsh.UnknownIdError):
            sharded.get(id)


def test_a_pickle_of_release_1_opens_and_new_ones_name_the_same_class(pinned):
    released = (
        "cedlsh_store.dask\nShardedIndex\n)\x81}V_directory\n"
        f"cpathlib\n{type(pinned).__name__}\n(V{pinned.as_posix()}\ntRsb."
    )
    index = pickle.loads(released.encode("latin-1"))
    assert texts_of(index) == ["Oslo", "Bern", "Bonn"]
    assert b"cedlsh_store.dask\nShardedIndex\n" in pickle.dumps(index, 2)


@pytest.mark.parametrize(
    "kind",
    [
        iter,
        np.array,
        lambda queries: pytest.importorskip("pandas").Series(queries),
        lambda queries: pytest.importorskip("pyarrow").array(queries),
        lambda queries: [],
    ],
)
def test_queries_come_in_any_column(sharded, single, kind):
    found, expected = (each.nearest_many(kind(QUERIES), recall=1.0) for each in (sharded, single))
    assert rows(found) == rows(expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda index: index.search_many("one", 1),
        lambda index: index.search_many(["a", None], 1),
        lambda index: index.search_many(["a"], -1),
        lambda index: index.search_many(["a"], 1, limit=0),
        lambda index: index.nearest_many(["\ud800"]),
        lambda index: index.nearest_many(["a"], 0),
        lambda index: index.nearest_many(["a"], c=0.5),
        lambda index: index.join(1.5),
        lambda index: index.join(1, recall=0),
        lambda index: index.get("0"),
    ],
)
def test_bad_arguments_give_the_errors_of_an_index(sharded, single, call):
    with pytest.raises(edlsh.EdlshError) as expected:
        call(single)
    with pytest.raises(expected.type) as found:
        call(sharded)
    assert (found.value.args, found.value.position) == (
        expected.value.args,
        expected.value.position,
    )
