"""Bad input gets an error that names its cause, and changes nothing."""

from contextlib import contextmanager

import msgpack
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from edlsh_store import (
    ClosedError,
    DuplicateIdError,
    EdlshError,
    Index,
    IndexExistsError,
    ReadOnlyError,
    Record,
)
from edlsh_store.intake.columns import CHUNK


@contextmanager
def refused(kind, match):
    with pytest.raises(kind, match=match) as caught:
        yield caught
    assert isinstance(caught.value, EdlshError)


def nested(levels):
    payload = 0
    for _ in range(levels):
        payload = [payload]
    return payload


@pytest.mark.parametrize(
    ("settings", "kind", "cause"),
    [
        ({"max_raduis": 2}, TypeError, "max_raduis"),
        ({"max_radius": 65}, ValueError, "max_radius must be from 0 to 64"),
        ({"max_radius": 2.0}, TypeError, "max_radius"),
        ({"recall": 0}, ValueError, "recall"),
        ({"recall": float("nan")}, ValueError, "recall"),
        ({"method": "fast"}, ValueError, "'auto', 'lsh'"),
        ({"normalize": "nfc"}, ValueError, "'NFC'"),
        ({"casefold": "no"}, TypeError, "casefold"),
        ({"seed": -1}, ValueError, "seed"),
        ({"c": 10**400}, ValueError, "c must be finite"),
        ({"c": 0.5}, ValueError, "c must"),
        ({"timeout": -1}, ValueError, "timeout"),
        ({"method": "paper", "expected_size": 10**6}, ValueError, "repetitions.*GiB"),
    ],
)
def test_a_bad_setting_leaves_nothing_behind(tmp_path, settings, kind, cause):
    with refused(kind, cause):
        Index.create(tmp_path / "index", **settings)
    assert list(tmp_path.iterdir()) == []


def test_exist_ok_holds_only_given_settings_against_the_stored(tmp_path):
    with Index.create(tmp_path, max_radius=1, casefold=True) as index:
        index.add("Kept")
    with pytest.raises(IndexExistsError, match="exist_ok"):
        Index.create(tmp_path)
    with refused(ValueError, "max_radius=1, not 3"):
        Index.create(tmp_path, exist_ok=True, max_radius=3)
    with Index.create(tmp_path, exist_ok=True, casefold=True) as index:
        assert index.settings.max_radius == 1
        assert index.search("KEPT", 0)[0].text == "Kept"


@pytest.mark.parametrize("bad", [None, np.nan, pd.NA, b"x", 7, "\udc80", "x" * 100_001], ids=type)
def test_a_bad_text_is_named_by_position(index, bad):
    texts = ["fine"] * (CHUNK + 5) + [bad]
    for call in index.add_many, lambda queries: index.search_many(queries, 1):
        with refused((TypeError, ValueError), f"position {CHUNK + 5}") as caught:
            call(texts)
        assert caught.value.position == CHUNK + 5
    for call in index.add, index.nearest:
        with refused((TypeError, ValueError), "the (text|query)"):
            call(bad)
    assert len(index) == 0


@pytest.mark.parametrize(
    "batch",
    ["word", b"word", {"a": 1}, 7, None, pd.DataFrame({"a": ["x"]}), pa.table({"a": ["x"]})],
    ids=type,
)
def test_a_batch_must_be_one_column(index, batch):
    with refused(TypeError, "texts must be"):
        index.add_many(batch)


@pytest.mark.parametrize("count", [0, 2, CHUNK, CHUNK + 2])
@pytest.mark.parametrize("column", ["payloads", "ids"])
def test_columns_must_be_of_one_length(index, column, count):
    for texts, others in (count, count + 1), (count + 1, count):
        with refused(ValueError, f"end after {count:,}"):
            index.add_many(["x"] * texts, **{column: range(others)})
    assert len(index) == 0


def test_payloads_come_back(index):
    payloads = [
        *(None, False, 0, "", b"\xff", -(2**63), 2**64 - 1, 0.1, [], {1: {b"k": [None]}}),
        *(msgpack.ExtType(5, b"x"), msgpack.Timestamp(1, 2), nested(100), b"x" * (2**20 - 5)),
    ]
    index.add_many(["x"] * len(payloads), payloads)
    assert [match.payload for match in index.search("x", 0)] == payloads
    assert index.get(index.add("y", (np.int64(1), np.float32(0.5), np.True_))).payload == [
        1,
        0.5,
        1,
    ]


def test_payloads_are_packed_as_they_come_and_large_ones_in_small_chunks(index):
    def reusing():
        payload = {}
        for number in range(40):
            payload.update(number=number, padding=bytes(1_000_000))
            yield payload

    reports = []
    index.add_many(["x"] * 40, reusing(), progress=lambda done, total: reports.append(done))
    assert [record.payload["number"] for record in index] == list(range(40))
    assert reports[0] < 20


def test_a_series_may_have_any_labels_but_dates_do_not_turn_into_numbers(index):
    labels = ["columns", "to_pylist"]
    assert list(index.add_many(pd.Series(labels, index=labels))) == [0, 1]
    with refused(TypeError, "datetime64"):
        index.add_many(["a"], np.array(["2020-01-01"], "M8[ns]"))


def test_a_path_that_lmdb_cannot_name_is_refused(tmp_path):
    with refused(ValueError, "UTF-8"):
        Index.create(tmp_path / "\udcff")
    assert list(tmp_path.iterdir()) == []


def test_a_transaction_serves_one_block(index):
    block = index.transaction()
    with block:
        index.add("once")
    with pytest.raises(ClosedError, match="one block"), block:
        index.add("twice")
    assert len(index) == 1


def test_payloads_that_would_not_come_back_are_refused(index):
    looped = []
    looped += [looped, looped]
    for payload, cause in [
        ({1, 2}, "set"),
        ({(1, 2): 3}, "tuple as a key"),
        (2**64, "64 bits"),
        ("\ud800", "surrogate"),
        (b"x" * 2**20, "1 MiB"),
        (nested(101), "100 levels"),
        (nested(5000), "100 levels"),
        (looped, "100 levels"),
    ]:
        with refused((TypeError, ValueError), f"payload at position 1.*{cause}"):
            index.add_many(["a", "b"], [1, payload])
    assert len(index) == 0


def test_ids_are_never_reused_and_never_doubled(index):
    assert list(index.add_many(["a", "b"])) == [0, 1]
    assert index.delete(1)
    assert not index.delete(1)
    assert index.add("c") == 2
    assert list(index.add_many(["d", "e"], ids=np.array([90, 7]))) == [90, 7]
    assert index.add("f") == 91
    for ids in [5, 5], [5, 7]:
        with pytest.raises(DuplicateIdError, match=f"id {ids[1]} ") as caught:
            index.add_many(["x", "y"], ids=ids)
        assert caught.value.position == 1
    for id in -1, 2**63, 1.0, True, "1":
        with refused((TypeError, ValueError), "id must"):
            index.add("x", id=id)
    for id in 1, -1, 2**70:
        assert id not in index
        for call in index.get, lambda id: index.update(id, "x"):
            with refused(KeyError, f"^no record has the id {id}$"):
                call(id)
    index.add("last", id=2**63 - 1)
    with refused(ValueError, "no id is left"):
        index.add("one more")
    assert [record.id for record in index] == [0, 2, 7, 90, 91, 2**63 - 1]
    assert index.get(2**63 - 1) == Record(2**63 - 1, "last", None)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda index: index.search("a", -1), "radius"),
        (lambda index: index.search("a", 1.0), "radius"),
        (lambda index: index.search("a", True), "radius"),
        (lambda index: index.search("a", 1, recall=1.5), "recall"),
        (lambda index: index.search("a", 1, limit=0), "limit"),
        (lambda index: index.nearest("a", 0), "k must"),
        (lambda index: index.nearest("a", max_distance=-1), "max_distance"),
        (lambda index: index.near("a", 1, 0.9), "c must"),
        (lambda index: index.join(-1), "radius"),
        (lambda index: index.clusters(1, workers=0), "workers"),
        (lambda index: index.check(progress=True), "progress"),
        (lambda index: Index("path"), "Index.create"),
        (lambda index: Index.open(7), "location"),
    ],
)
def test_bad_arguments_are_named(index, call, cause):
    with refused((TypeError, ValueError), cause):
        call(index)


@pytest.mark.filterwarnings("error")
def test_numpy_scalars_serve_as_arguments(index):
    index.add("a")
    assert len(index.search("b", np.int8(1), recall=np.float32(0.5))) == 1


def test_huge_arguments_mean_no_bound(index):
    index.add_many(["a", "bbbb"])
    assert len(index.search("", 10**30, limit=10**30)) == 2
    assert len(index.nearest("", 10**30, max_distance=10**30, c=1e300)) == 2
    assert index.near("zzzz", 4, 1e300).distance == 4


def test_read_only_and_closed_handles_say_so(tmp_path):
    Index.create(tmp_path).close()
    with Index.open(tmp_path, readonly=True) as index:
        for write in lambda: index.add("a"), lambda: index.delete(0), index.compact:
            with pytest.raises(ReadOnlyError):
                write()
    index.close()
    for call in lambda: index.search("a", 1), lambda: len(index), lambda: next(index.join(1)):
        with pytest.raises(ClosedError):
            call()
