"""Metrics, similarity and payload fields across shards, against one index of the same records."""

import os
import random
from functools import partial

import pytest

from edlsh_store import DuplicateIdError, EdlshError, Index, InvalidTypeError, InvalidValueError
from edlsh_store.dask import ShardedIndex, uniqueness
from tests.sharding.support import bag_of, pairs_of, race, rows
from tests.support import families

pytestmark = pytest.mark.usefixtures("client")

SETTINGS = {
    "max_radius": 2,
    "recall": 1.0,
    "metric": "osa",
    "casefold": True,
    "fold": ["accents"],
    "weight_field": "weight",
    "filter_fields": ["town", "kind"],
    "unique_field": "code",
    "prefixes": True,
}
TEXTS = ["", *families(2, 1200, "abcÉß", range(2, 11)), ""]
QUERIES = [*TEXTS[::30], "z" * 12]
CUTS = [(0, 500), (500, 500), (500, 501), (501, 900), (900, None)]


def payload_of(number):
    rng = random.Random(number)
    return {
        "code": number if number % 2 else f"c{number}",
        "weight": rng.choice([None, 1, "2", 2.0, -1.5, 2**53, 2**53 - 1]),
        "town": rng.choice(["1", 1, True, "York", None]),
        "kind": rng.randrange(3),
    }


PAYLOADS = [payload_of(number) for number in range(len(TEXTS))]


@pytest.fixture(scope="module")
def both(client, tmp_path_factory):
    def bags(cuts):
        return (bag_of(*(column[slice(*cut)] for cut in cuts)) for column in (TEXTS, PAYLOADS))

    sharded = ShardedIndex.build(tmp_path_factory.mktemp("fields"), *bags(CUTS[:4]), **SETTINGS)
    sharded.append(*bags(CUTS[4:]))
    with Index.create("memory://", **SETTINGS) as single:
        single.add_many(TEXTS, PAYLOADS)
        yield sharded, single


@pytest.mark.parametrize(
    "options",
    [
        {"radius": 2},
        {"radius": 3, "limit": 4, "metric": "hamming"},
        {"min_similarity": 0.5},
        {"min_similarity": 1},
        {"min_similarity": 0, "limit": 7, "metric": "indel"},
        {"min_similarity": 0.6, "radius": 2, "limit": 3, "where": {"town": ["1", True]}},
        {"radius": 2, "where": {"town": []}},
    ],
    ids=str,
)
def test_search_gives_the_matches_and_order_of_one_index(both, options):
    found, expected = (rows(index.search_many(QUERIES, **options)) for index in both)
    assert found == expected


@pytest.mark.parametrize(
    "options",
    [
        {"k": 1},
        {"k": 1, "ties": True},
        {"k": 6, "ties": True, "metric": "indel"},
        {"k": 3, "ties": True, "max_distance": 2},
        {"k": 4, "metric": "hamming"},
        {"k": 5, "where": {"town": 1, "kind": range(2)}},
        {"k": 10**30, "ties": True, "where": {"town": "York", "kind": 0}},
    ],
    ids=str,
)
def test_nearest_gives_the_matches_and_order_of_one_index(both, options):
    found, expected = (rows(index.nearest_many(QUERIES, **options)) for index in both)
    assert found == expected


@pytest.mark.parametrize(
    "options",
    [
        {"min_similarity": 0.8, "metric": "indel"},
        {"radius": 1, "where": {"town": ["York", 1]}},
        {"radius": 2, "same": ["town", "kind"]},
        {"radius": 1, "same": "town", "where": {"town": ["1", True], "kind": 2}},
    ],
    ids=str,
)
def test_join_gives_the_pairs_of_one_index(both, options):
    sharded, single = both
    found = pairs_of(sharded.join(**options).compute())
    assert found == pairs_of(single.join(**options))
    assert any(left < 500 and right >= 900 for left, right, _ in found)


@pytest.mark.parametrize(
    ("prefix", "options"),
    [("", {}), ("ABE", {"radius": 1, "k": 40, "where": {"kind": 1}}), ("zz", {"radius": 1})],
)
def test_complete_gives_the_matches_of_one_index(both, prefix, options):
    found, expected = (index.complete(prefix, **options) for index in both)
    assert found == expected
    assert bool(found) == (prefix != "zz")


@pytest.mark.parametrize("options", [{}, {"limit": 9, "where": {"town": "York"}}], ids=str)
def test_find_gives_the_occurrences_and_order_of_one_index(both, options):
    for queries, radius in (["s", "ab", "z"], 0), (["cess", "abca"], 1), ([], 1):
        found, expected = (index.find_many(queries, radius, **options) for index in both)
        assert (type(found), rows(found)) == (type(expected), rows(expected))
        assert bool(len(found.id)) == bool(queries)


def test_folded_words_complete_and_warn_as_in_one_index(tmp_path):
    names = bag_of(["Newark", "New York"], ["New!"])
    index = ShardedIndex.build(tmp_path / "a", names, fold=["punctuation"])
    assert [match[::2] for match in index.complete("New ", 1)] == [(1, 0), (2, 0), (0, 1)]
    index = ShardedIndex.build(tmp_path / "b", bag_of(["San Diego"]), fold=["word_order"])
    for call in lambda: index.complete("San"), lambda: index.find_many(["San Diego"], 0):
        with pytest.warns(RuntimeWarning, match="word_order"):
            call()


def test_a_filter_that_can_be_read_only_once_serves_every_shard(both):
    found, expected = (
        rows(index.nearest_many(QUERIES, 3, where={"kind": iter([0, 2])})) for index in both
    )
    assert found == expected


def test_texts_too_long_for_a_query_are_joined(tmp_path):
    text = "".join(random.Random(0).choices("acgt", k=100_100))
    index = ShardedIndex.build(tmp_path, bag_of([text], [text + "a"]), substrings=True)
    assert pairs_of(index.join(1).compute()) == [(0, 1, 1)]


@pytest.mark.parametrize(
    "call",
    [
        lambda index: index.search_many(["a"]),
        lambda index: index.search_many(["a"], min_similarity=85),
        lambda index: index.search_many(["a"], 1, metric="jaro"),
        lambda index: index.search_many(["a"], 1, where={"code": 1}),
        lambda index: index.nearest_many(["a"], where={"town": 1.5}),
        lambda index: index.nearest_many(["a"], ties="yes"),
        lambda index: index.join(1, same=["county"]),
        lambda index: index.id_of(True),
        lambda index: index.complete(None),
        lambda index: index.complete("a", metric="indel"),
        lambda index: index.find_many(["a"], 0, limit=0),
    ],
)
def test_bad_keywords_give_the_errors_of_an_index(both, call):
    with pytest.raises(EdlshError) as expected:
        call(both[1])
    with pytest.raises(expected.type) as found:
        call(both[0])
    assert found.value.args == expected.value.args


def test_id_of_looks_in_every_shard(both, sharded):
    values = ["c0", 499, "c500", 501, 1201, "499", 0]
    assert list(map(both[0].id_of, values)) == [0, 499, 500, 501, 1201, None, None]
    with pytest.raises(InvalidValueError, match="unique_field"):
        sharded.id_of(1)


def coded(*partitions):
    records = bag_of(*partitions)
    return records.map(str), records.map(lambda code: {"code": code})


@pytest.mark.parametrize("bucket", [3, 1000])
def test_a_unique_value_is_refused_in_any_other_shard(tmp_path, monkeypatch, bucket):
    monkeypatch.setattr(uniqueness, "_BUCKET", bucket)
    cause = (
        "partition 2: the record at position 1 has int 4 .*'code', as .* position 4 of partition 0"
    )
    with pytest.raises(DuplicateIdError, match=cause) as caught:
        ShardedIndex.build(tmp_path, *coded(list(range(6)), [], [9, 4]), unique_field="code")
    assert caught.value.position == 1
    index = ShardedIndex.build(tmp_path, *coded([0, 1], [2, 3, "4"]), unique_field="code")
    with pytest.raises(
        DuplicateIdError, match=r"partition 1: .* int 3 .* the record with id 3 has"
    ):
        index.append(*coded([4, 5, 6], [7, 3]))
    assert list(index.append(*coded([4, 5, 6], [7]))) == [5, 6, 7, 8]
    assert len(os.listdir(tmp_path / "shards")) == 2


def test_of_concurrent_appends_with_one_unique_value_just_one_lands(tmp_path, monkeypatch):
    index = ShardedIndex.build(tmp_path, *coded([0]), unique_field="code")
    appends = (partial(index.append, *coded(codes)) for codes in ([1, 2], [3, 2], [4]))
    failures = [type(outcome.exception()) for outcome in race(monkeypatch, *appends)]
    assert set(failures[:2]) == {type(None), DuplicateIdError}
    assert (len(index), index.get(index.id_of(4)).text) == (4, "4")
    assert len(os.listdir(tmp_path / "shards")) == 3


def test_a_bad_field_names_its_partition_and_position(tmp_path):
    payloads = bag_of([{"weight": 1}], [None, {"weight": [2]}])
    with pytest.raises(InvalidTypeError, match=r"partition 1: .* position 1 .*'weight'"):
        ShardedIndex.build(tmp_path, bag_of(["a"], ["b", "c"]), payloads, weight_field="weight")
