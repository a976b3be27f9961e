"""Builds and appends land whole or not at all."""

import os
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask
import dask.bag
import psutil
import pytest
from distributed.protocol.serialize import serialize, to_serialize

import edlsh_store as edlsh
from edlsh_store.dask import ShardedIndex, building
from edlsh_store.dask.partitions import Partition
from tests.sharding.support import (
    PARTITIONS,
    SETTINGS,
    STRINGS,
    bag_of,
    files_in,
    pairs_of,
    race,
    rows,
    texts_of,
)


@pytest.mark.parametrize("moment", ["reading", "before publishing", "after publishing"])
def test_killing_a_worker_changes_nothing(client, single, tmp_path, moment):
    marker = tmp_path / "killed"

    def die_once():
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        psutil.Process().kill()

    def arm():
        rename = Path.original_rename = Path.rename

        def fatal_rename(draft, shard):
            if moment == "before publishing":
                die_once()
            rename(draft, shard)
            die_once()

        Path.rename = fatal_rename

    def disarm():
        Path.rename = getattr(Path, "original_rename", Path.rename)

    def read(texts):
        for text in texts:
            if moment == "reading" and text == STRINGS[1500]:
                die_once()
            yield text

    client.wait_for_workers(2, timeout=120)
    if moment != "reading":
        client.run(arm)
    try:
        strings = bag_of(*PARTITIONS).map_partitions(read)
        index = ShardedIndex.build(tmp_path / "index", strings, **SETTINGS)
    finally:
        client.wait_for_workers(2, timeout=120)
        client.run(disarm)
    assert marker.exists()
    assert files_in(tmp_path / "index") == ["data.mdb"] * 4 + ["manifest-1.json"]
    found, expected = (each.search_many(STRINGS, 1, recall=1.0) for each in (index, single))
    assert rows(found) == rows(expected)


def test_a_repeated_task_keeps_the_first_shard(client, single, tmp_path):
    build = partial(building._build_shard, tmp_path, 0, single.settings)
    counts = [client.submit(build, texts).result() for texts in (["a", "b"], ["c"], [])]
    assert counts == [2, 2, 2]
    assert files_in(tmp_path) == ["data.mdb"]


def test_a_worker_that_cannot_see_the_directory_says_so(client, single, tmp_path):
    build = partial(building._build_shard, tmp_path / "unmounted", 0, single.settings)
    with pytest.raises(edlsh.StorageError, match="a worker cannot see"):
        client.submit(build, ["a"]).result()


def test_the_input_is_computed_once(client, tmp_path):
    def read(texts):
        (tmp_path / f"read-{uuid.uuid4()}").touch()
        return texts

    ShardedIndex.build(tmp_path / "index", bag_of(["a"], ["b"], ["c"]).map_partitions(read))
    assert len(list(tmp_path.glob("read-*"))) == 3


def test_a_series_builds_in_a_relative_directory(client, tmp_path, monkeypatch):
    pd = pytest.importorskip("pandas")
    from dask.dataframe import from_pandas

    frame = from_pandas(pd.DataFrame({"name": STRINGS[:9]}), npartitions=3)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(edlsh.InvalidTypeError, match="bag or series, not a DataFrame"):
        ShardedIndex.build("index", frame)
    index = ShardedIndex.build("index", frame["name"])
    monkeypatch.chdir(tmp_path / "index")
    assert texts_of(index) == STRINGS[:9]


def test_an_empty_index_answers_and_grows(client, tmp_path):
    index = ShardedIndex.build(tmp_path, dask.bag.from_sequence([]))
    assert len(index) == 0
    assert rows(index.search_many(["a"], 1)) == rows(index.nearest_many(["a"])) == []
    assert index.join(1).compute() == []
    other = ShardedIndex.open(tmp_path)
    assert list(other.append(bag_of(["a"], ["b"]))) == [0, 1]
    assert list(index.append(bag_of([], []))) == []
    assert list(index.append(bag_of(["ab"]))) == [2]
    assert pairs_of(other.join(1).compute()) == [(0, 1, 1), (0, 2, 1), (1, 2, 1)]


def test_concurrent_appends_all_land(client, pinned, monkeypatch):
    index, inputs = ShardedIndex.open(pinned), [["a"], ["b", "c"], ["d", "e", "f"]]
    outcomes = race(monkeypatch, *(partial(index.append, bag_of(texts)) for texts in inputs))
    assert [[index.get(id).text for id in ids.result()] for ids in outcomes] == inputs
    assert len(index) == 9


def test_pure_delayed_calls_do_not_share_tasks_between_shards_or_batches(client, tmp_path):
    strings = bag_of(["a", "b"], ["c"]).persist()
    twice = dask.bag.concat([strings, strings])
    with dask.config.set(delayed_pure=True), ThreadPoolExecutor(4) as pool:
        first, second = (ShardedIndex.build(tmp_path / name, twice) for name in "12")
        appended = list(pool.map(first.append, [strings] * 4))
    assert sorted(ids[0] for ids in appended) == [6, 9, 12, 15]
    assert (texts_of(first), texts_of(second)) == (list("abc" * 6), list("abc" * 2))


@pytest.mark.parametrize("lost", ["shards/*/1", "shards/*/1/data.mdb", "shards/0123*/2"])
def test_no_manifest_is_published_without_its_shards(client, pinned, monkeypatch, lost):
    index, gather = ShardedIndex.open(pinned), client.gather

    def gather_and_lose(futures):
        counts = gather(futures)
        [path] = pinned.glob(lost)
        (shutil.rmtree if path.is_dir() else os.unlink)(path)
        return counts

    monkeypatch.setattr(client, "gather", gather_and_lose)
    with pytest.raises((edlsh.StorageError, edlsh.DamagedIndexError), match=r"finds 0|is missing"):
        index.append(bag_of(["a"], ["b"]))
    assert sorted(os.listdir(pinned)) == ["manifest-1.json", "shards"]
    assert os.listdir(pinned / "shards") == ["0123456789abcdef"]


def test_one_of_two_concurrent_builds_wins(client, tmp_path, monkeypatch):
    builds = (partial(ShardedIndex.build, tmp_path, bag_of([text])) for text in "ab")
    failures = {type(outcome.exception()) for outcome in race(monkeypatch, *builds)}
    assert failures == {type(None), edlsh.IndexExistsError}
    assert files_in(tmp_path) == ["data.mdb", "manifest-1.json"]


def test_a_bad_string_names_its_partition_and_changes_nothing(client, tmp_path):
    bad = bag_of(["a"], ["b", "c", None])
    with pytest.raises(edlsh.InvalidTypeError, match="partition 1: the text at position 2") as info:
        ShardedIndex.build(tmp_path, bad)
    assert info.value.position == 2
    with pytest.raises(edlsh.IndexNotFoundError, match="has not finished"):
        ShardedIndex.open(tmp_path)
    index = ShardedIndex.build(tmp_path, bag_of(["x"]))
    with pytest.raises(edlsh.InvalidTypeError, match="partition 1"):
        index.append(bad)
    assert texts_of(index) == ["x"]


@pytest.mark.parametrize(
    ("strings", "settings", "error"),
    [
        (["a"], {}, edlsh.InvalidTypeError),
        (bag_of(["a"]), {"max_radius": -1}, edlsh.InvalidValueError),
        (bag_of(["a"]), {"exist_ok": True}, edlsh.InvalidTypeError),
        (bag_of(["a"]), {"method": "paper", "expected_size": 10**12}, edlsh.InvalidValueError),
    ],
)
def test_a_refused_build_makes_nothing(client, tmp_path, strings, settings, error):
    with pytest.raises(error):
        ShardedIndex.build(tmp_path / "index", strings, **settings)
    assert os.listdir(tmp_path) == []


def test_a_partition_moves_between_workers_whole():
    _, frames = serialize(to_serialize(Partition(STRINGS)))
    assert len(frames) == 1
