"""The sharded index against a single one, on a real cluster of worker processes."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Barrier

import dask
import dask.bag
import dask.dataframe
import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster
from distributed.protocol.serialize import serialize, to_serialize

import edlsh_store as edlsh
from edlsh_store import Index, Matches, Pairs
from edlsh_store.dask import ShardedIndex, building
from edlsh_store.dask import index as sharding
from tests.support import families

STRINGS = [*families(1, 2400, "abcdé", range(6, 14)), "", "E\u0301COLE"]
PARTITIONS = [STRINGS[:700], [], STRINGS[700:701], STRINGS[701:2000], STRINGS[2000:]]
QUERIES = [*STRINGS[::40], "", "école", "z" * 30, "abcabcabcabcabcabc"]
SETTINGS = {"max_radius": 2, "casefold": True}

MANIFEST = """{
 "magic": "edlsh-sharded-index",
 "format_version": 1,
 "settings": {
  "max_radius": 2, "recall": 0.99, "method": "auto", "normalize": "NFC", "casefold": true,
  "seed": 0, "bytes_per_string": 2048, "c": 2.0, "expected_size": null,
  "max_plan_bytes": 4294967296
 },
 "shards": [
  {"path": "shards/0123456789abcdef/0", "first_id": 0, "strings": 2},
  {"path": "shards/0123456789abcdef/2", "first_id": 2, "strings": 1}
 ]
}"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            local_directory=str(tmp_path_factory.mktemp("workers")),
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def single():
    with Index.create("memory://", **SETTINGS) as index:
        index.add_many(STRINGS)
        yield index


@pytest.fixture(scope="module")
def sharded(client, tmp_path_factory):
    return ShardedIndex.build(tmp_path_factory.mktemp("sharded"), bag_of(*PARTITIONS), **SETTINGS)


@pytest.fixture
def pinned(tmp_path):
    """A directory of format 1, made without the code under test."""
    for number, texts in (0, ["Oslo", "Bern"]), (2, ["Bonn"]):
        with Index.create(tmp_path / f"shards/0123456789abcdef/{number}", **SETTINGS) as shard:
            shard.add_many(texts)
    (tmp_path / "manifest-1.json").write_text(MANIFEST)
    return tmp_path


def bag_of(*partitions):
    return dask.bag.from_sequence(partitions, partition_size=1).flatten()


def rows(columns):
    assert all(column.dtype == np.int64 for column in columns)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def pairs_of(batches):
    return sorted(pair for batch in batches for pair in rows(batch))


def texts_of(index):
    return [index.get(id).text for id in range(len(index))]


def files_in(directory):
    return sorted(path.name for path in directory.rglob("*") if path.is_file())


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
    asked, ask_all = [], sharding.ask_all

    def recording(manifest, question, texts, limit):
        asked.append((question.keywords.get("radius"), texts))
        return ask_all(manifest, question, texts, limit)

    monkeypatch.setattr(sharding, "ask_all", recording)
    sharded.nearest_many(["écoles", "écolezz", "z" * 30], recall=1.0)
    assert asked[1:] == [(2, ["écolezz", "z" * 30]), (None, ["z" * 30])]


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

    def summarise(batches):
        for left, right, _ in batches:
            # A task that had gathered its batches first would have closed its shards by now.
            reading = any(str(tmp_path) in file.path for file in psutil.Process().open_files())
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
        f"cpathlib\nPosixPath\n(V{pinned}\ntRsb."
    )
    index = pickle.loads(released.encode("latin-1"))
    assert texts_of(index) == ["Oslo", "Bern", "Bonn"]
    assert b"cedlsh_store.dask\nShardedIndex\n" in pickle.dumps(index, 2)


@pytest.mark.parametrize("kind", [iter, np.array, pd.Series, pa.array, lambda queries: []])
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


@pytest.mark.parametrize("moment", ["reading", "before publishing", "after publishing"])
def test_killing_a_worker_changes_nothing(client, single, tmp_path, moment):
    marker = tmp_path / "killed"

    def die_once():
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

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

    client.wait_for_workers(2)
    if moment != "reading":
        client.run(arm)
    try:
        strings = bag_of(*PARTITIONS).map_partitions(read)
        index = ShardedIndex.build(tmp_path / "index", strings, **SETTINGS)
    finally:
        client.wait_for_workers(2)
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
    frame = dask.dataframe.from_pandas(pd.DataFrame({"name": STRINGS[:9]}), npartitions=3)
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


def race(monkeypatch, *calls):
    """Run the calls so that each has read the manifest before any commits."""
    barrier, commit = Barrier(len(calls)), building.commit

    def together(*arguments):
        barrier.wait(120)
        return commit(*arguments)

    monkeypatch.setattr(building, "commit", together)
    with ThreadPoolExecutor(len(calls)) as pool:
        return [pool.submit(call) for call in calls]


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


def test_unusable_directories_are_refused(pinned):
    with pytest.raises(edlsh.IndexExistsError):
        ShardedIndex.build(pinned, bag_of(["a"]))
    with pytest.raises(edlsh.IndexNotFoundError):
        ShardedIndex.open(pinned / "absent")
    for directory, error in [
        (pinned / "manifest-1.json", edlsh.NotAnIndexError),
        (pinned / "shards/0123456789abcdef/0", edlsh.NotAnIndexError),
        ("memory://", edlsh.InvalidValueError),
        (None, edlsh.InvalidTypeError),
    ]:
        for call in ShardedIndex.open, partial(ShardedIndex.build, strings=bag_of(["a"])):
            with pytest.raises(error):
                call(directory)


def test_format_1_is_read_and_written(client, pinned):
    assert texts_of(ShardedIndex.open(pinned)) == ["Oslo", "Bern", "Bonn"]
    ShardedIndex.build(pinned / "new", bag_of(["Oslo", "Bern"], [], ["Bonn"]), **SETTINGS)
    [batch] = os.listdir(pinned / "new/shards")
    written = (pinned / "new/manifest-1.json").read_text().replace(batch, "0123456789abcdef")
    assert json.loads(written) == json.loads(MANIFEST)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (MANIFEST, "[]", edlsh.NotAnIndexError),
        ("edlsh-sharded-index", "other", edlsh.NotAnIndexError),
        ('"format_version": 1', '"format_version": 3', edlsh.FormatVersionError),
        (MANIFEST, MANIFEST[:100], edlsh.DamagedIndexError),
        ('"shards":', '"parts":', edlsh.DamagedIndexError),
        ('"first_id": 2', '"first_id": 3', edlsh.DamagedIndexError),
        ('"strings": 1', '"strings": 2', edlsh.DamagedIndexError),
        ('"casefold": true', '"casefold": false', edlsh.DamagedIndexError),
        ("cdef/2", "cdef/1", edlsh.DamagedIndexError),
        ("cdef/2", "cdef/0/../2", edlsh.DamagedIndexError),
    ],
    ids=range(10),
)
def test_an_altered_manifest_is_refused(pinned, old, new, error):
    (pinned / "manifest-1.json").write_text(MANIFEST.replace(old, new))
    with pytest.raises(error):
        ShardedIndex.open(pinned).get(2)


def test_a_shard_lost_after_opening_is_named(client, pinned):
    index = ShardedIndex.open(pinned)
    shutil.rmtree(pinned / "shards/0123456789abcdef/2")
    for call in partial(index.search_many, ["a"], 1), index.join(1).compute:
        with pytest.raises(edlsh.DamagedIndexError, match="cdef/2 is missing"):
            call()


@pytest.mark.parametrize(
    ("prelude", "message"),
    [("", "no current Dask client"), ("sys.modules['distributed'] = None", "edlsh-store[dask]")],
)
def test_a_missing_client_or_install_gives_the_remedy(pinned, prelude, message):
    script = (
        f"import sys\n{prelude}\nfrom edlsh_store.dask import ShardedIndex\n"
        "ShardedIndex.open(sys.argv[1]).search_many(['a'], 1)"
    )
    run = subprocess.run([sys.executable, "-c", script, pinned], capture_output=True, text=True)
    assert message in run.stderr.splitlines()[-1]


def test_a_partition_moves_between_workers_whole():
    _, frames = serialize(to_serialize(building._Partition(STRINGS)))
    assert len(frames) == 1
