"""Payloads from bags, series and data frames stay with their strings."""

import os
import uuid

import pytest

from edlsh_store import InvalidTypeError, InvalidValueError
from edlsh_store.dask import ShardedIndex
from tests.sharding.support import bag_of

pd = pytest.importorskip("pandas")
dd = pytest.importorskip("dask.dataframe")

pytestmark = pytest.mark.usefixtures("client")

FRAME = pd.DataFrame(
    {
        "name": ["Oslo", "Bern", "Bonn", "Riga"],
        "country": ["NO", None, "DE", "LV"],
        "people": pd.array([2**60 + 1, 2, None, 4], "Int64"),
        "area": [0.5, 1.5, 2.5, None],
        "capital": [True, True, False, True],
    },
    index=[7, 7, 8, 9],
)


def records_of(index):
    return [index.get(id)[1:] for id in range(len(index))]


def frame_of(partitions):
    return dd.from_pandas(FRAME, npartitions=partitions)


def test_a_bag_of_records_is_computed_once_for_strings_and_payloads(tmp_path):
    def read(names):
        (tmp_path / f"read-{uuid.uuid4()}").touch()
        return [{"name": name, "tags": [len(name)]} for name in names]

    records = bag_of(["a", "bb"], [], ["ccc"]).map_partitions(read)
    index = ShardedIndex.build(tmp_path / "index", records.pluck("name"), records)
    assert len(list(tmp_path.glob("read-*"))) == 3
    assert list(index.append(bag_of(["d"]))) == [3]
    assert list(index.append(bag_of(["e"]), payloads=bag_of([b"5"]))) == [4]
    built = [(name, {"name": name, "tags": [len(name)]}) for name in ("a", "bb", "ccc")]
    assert records_of(index) == [*built, ("d", None), ("e", b"5")]


def test_the_rows_of_a_data_frame_become_dicts_with_none_for_missing_values(tmp_path):
    frame = frame_of(2)
    index = ShardedIndex.build(tmp_path, frame["name"], frame.drop(columns="name"))
    index.append(frame["name"].str.upper(), frame["capital"])
    assert records_of(index) == [
        ("Oslo", {"country": "NO", "people": 2**60 + 1, "area": 0.5, "capital": True}),
        ("Bern", {"country": None, "people": 2, "area": 1.5, "capital": True}),
        ("Bonn", {"country": "DE", "people": None, "area": 2.5, "capital": False}),
        ("Riga", {"country": "LV", "people": 4, "area": None, "capital": True}),
        *(("OSLO", True), ("BERN", True), ("BONN", False), ("RIGA", True)),
    ]


def test_rows_stay_whole_through_parquet_and_a_shuffle(tmp_path):
    numbers = pd.DataFrame({"number": range(60), "unused": 0})
    numbers = numbers.assign(name=numbers.number.astype(str), group=numbers.number % 7)
    dd.from_pandas(numbers, npartitions=6).to_parquet(tmp_path / "table")
    read = dd.read_parquet(tmp_path / "table")
    for name, frame in ("read", read), ("shuffled", read.shuffle("group", ignore_index=True)):
        index = ShardedIndex.build(tmp_path / name, frame["name"], frame[["number", "group"]])
        records = records_of(index)
        assert sorted(int(text) for text, _ in records) == list(range(60))
        assert all(payload["number"] == int(text) for text, payload in records)


@pytest.mark.parametrize(
    ("strings", "payloads", "error", "cause"),
    [
        (bag_of(["a"]), [1], InvalidTypeError, "must be a Dask bag .* not a list"),
        (bag_of(["a"]), frame_of(1), InvalidTypeError, "must be a Dask bag"),
        (frame_of(1)["name"], FRAME, InvalidTypeError, "must be a Dask series or data frame"),
        (bag_of(["a"], ["b"]), bag_of([1, 2]), InvalidValueError, "2 partitions but .* 1"),
        (bag_of(["a"], ["b"]), bag_of([1], []), InvalidValueError, "partition 1: .*more texts"),
        (bag_of(["a"]), bag_of([{1}]), InvalidTypeError, "partition 0: the payload at position 0"),
        (frame_of(1)["name"], frame_of(1).sort_values("name"), InvalidValueError, "different rows"),
    ],
    ids=range(7),
)
def test_payloads_that_do_not_go_with_the_strings_are_refused(
    tmp_path, strings, payloads, error, cause
):
    with pytest.raises(error, match=cause):
        ShardedIndex.build(tmp_path, strings, payloads)
    assert set(os.listdir(tmp_path)) <= {"shards"}
