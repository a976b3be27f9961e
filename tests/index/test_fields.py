"""Weights, filters and unique values."""

import random

import numpy as np
import pytest

from edlsh_store import DuplicateIdError, Index, InvalidTypeError, InvalidValueError, Record
from tests import oracle
from tests.support import BACKENDS, METHODS, edited, families, location_on
from tools.workload import small_limits

FIELDS = {"weight_field": "weight", "filter_fields": ["zone", "kind"], "unique_field": "code"}
WHERES = [
    None,
    {},
    {"zone": 3},
    {"zone": [0, 1, 2, 99]},
    {"zone": list(range(25))},
    {"zone": []},
    {"kind": 1},
    {"kind": [True, "1"], "zone": [4, 5]},
    {"kind": "nowhere"},
]


def payload_for(rng, code):
    values = {
        "code": code,
        "weight": rng.choice([None, "", "2.5", -1, 0, 7, 7.0, 2**53, 2**53 - 1]),
        "zone": rng.choice([None, *range(30)]),
        "kind": rng.choice([1, True, "1", "é"]),
    }
    return {name: value for name, value in values.items() if value is not None or code % 2}


@pytest.fixture(params=list(zip(METHODS, [*BACKENDS, "memory"], strict=True)), ids=str)
def filled(request, tmp_path):
    """An index of several segments and parts, that has been through upserts, deletes and merges."""
    method, backend = request.param
    rng, texts = random.Random(0), families(1, 1500, "abcdé", [3, 7, 30], size=20)
    with (
        small_limits(scanned_rows=16, part_rows=400, stage_bytes=1 << 16),
        Index.create(location_on(backend, tmp_path), method=method, c=8, **FIELDS) as index,
    ):
        index.add_many(texts[:1000], [payload_for(rng, code) for code in range(1000)])
        for start in range(1000, 1500, 50):
            codes = rng.choices(range(1400), k=50)
            index.upsert_many(texts[start : start + 50], [payload_for(rng, c) for c in codes])
            index.delete_many(rng.sample(range(1000), 10))
        index.check()
        yield index


def test_queries_and_joins_follow_weights_and_filters(filled):
    check_queries(filled)
    check_joins_before_and_after_compacting(filled)


def check_queries(filled):
    records, rng = list(filled), random.Random(2)
    assert {len(records), len({record.payload["code"] for record in records})} == {len(filled)}
    assert all(filled.id_of(record.payload["code"]) == record.id for record in records)
    for where in WHERES * 2:
        query = edited(rng, rng.choice(records).text, rng.randrange(3), "abc")
        exact = {"where": where, "recall": 1.0}
        truth = oracle.search(records, query, where=where)
        within = [match for match in truth if match.distance <= 2]
        assert filled.search(query, 2, **exact) == within
        assert filled.search(query, 2, limit=4, **exact) == within[:4]
        assert all(match in within for match in filled.search(query, 2, where=where))
        assert filled.nearest(query, 3, **exact) == truth[:3]
        assert (filled.near(query, 2, 1.0, **exact) in within) == bool(within)
        tied = [match for match in truth if match.distance <= truth[:3][-1].distance]
        assert filled.nearest(query, 3, ties=True, **exact) == tied
        assert filled.nearest_many([query], 3, ties=True, **exact).id.tolist() == [
            match.id for match in tied
        ]
        alike = oracle.search(records, query, min_similarity=0.6, where=where)[:5]
        found = filled.search_many([query], min_similarity=0.6, limit=5, **exact)
        assert oracle.rows(found) == [(0, match.id, match.distance) for match in alike]


def check_joins_before_and_after_compacting(filled):
    records = list(filled)
    asked = [{"same": ["zone"]}, {"where": {"zone": [1, 2, 3]}, "same": ["kind"]}]
    asked += [{"where": {"zone": [4, 5]}}, {"same": ["zone", "kind"], "where": {"kind": "é"}}]
    for options in asked:
        truth = oracle.join(records, 2, **options)
        assert oracle.joined(filled, 2, recall=1.0, **options) == truth != []
    filled.compact()
    assert list(filled) == records
    assert oracle.joined(filled, 2, recall=1.0, workers=2, **asked[-1]) == truth


@pytest.fixture
def index():
    with Index.create("memory://", **FIELDS) as made:
        made.add("first", {"code": "a"})
        yield made


def test_an_upsert_keeps_the_id_and_the_last_of_a_batch_wins(index):
    assert index.upsert("changed", {"code": "a", "weight": 2}) == 0
    payloads = [{"code": code} for code in ("b", "a", 1, "b", "1")]
    assert index.upsert_many(list("vwxyz"), payloads) == [1, 0, 2, 1, 3]
    assert [record.text for record in index] == ["w", "y", "x", "z"]
    assert [index.id_of(value) for value in ("a", 1, np.int32(1), "1", "c")] == [0, 2, 2, 3, None]
    index.update(0, "renamed", {"code": "c"})
    index.delete(1)
    assert [index.id_of(value) for value in "abc"] == [None, None, 0]
    assert index.add("again", {"code": "b"}) == 4


@pytest.mark.parametrize(
    ("payload", "error", "field"),
    [
        *(({"code": 9, "weight": w}, InvalidValueError, "weight") for w in ("x", "nan", "1,5")),
        *(({"code": 9, "weight": w}, InvalidValueError, "weight") for w in ("1e999", np.nan)),
        *(({"code": 9, "weight": w}, InvalidTypeError, "weight") for w in (True, [1], b"1")),
        *(({"code": 9, "zone": value}, InvalidTypeError, "zone") for value in (1.5, ["a"], b"")),
        *(({"code": value}, InvalidTypeError, "code") for value in (True, 1.0, [1])),
        *((p, InvalidValueError, "code") for p in (None, 7, {}, {"code": None}, {"code": ""})),
        *(({"code": value}, DuplicateIdError, "code") for value in ("a", 8)),
    ],
)
def test_a_bad_field_names_itself_and_its_record_and_stores_nothing(index, payload, error, field):
    with pytest.raises(error, match=f"position 1 .*'{field}'") as caught:
        index.add_many(["fine", "bad"], [{"code": 8}, payload])
    assert caught.value.position == 1
    assert len(index) == 1
    other = index.add("fine", {"code": 8})
    with pytest.raises(error, match=f"'{field}'"):
        index.add("bad", payload)
    if payload != {"code": 8}:
        with pytest.raises(error, match=f"'{field}'"):
            index.update(other, "bad", payload)
    assert list(index) == [Record(0, "first", {"code": "a"}), Record(1, "fine", {"code": 8})]


def test_a_unique_value_is_refused_across_the_parts_of_one_call(index):
    with (
        small_limits(scanned_rows=16, part_rows=10, stage_bytes=1 << 16),
        pytest.raises(DuplicateIdError, match="position 45 has int 3 "),
    ):
        index.add_many(["x"] * 46, [{"code": code} for code in (*range(45), 3)])
    with pytest.raises(InvalidValueError, match="position 0 has no value"):
        index.add_many(["no payloads"])
    assert len(index) == 1


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda i: i.search("x", 1, where={"city": "a"}), InvalidValueError, "'city'.*'zone'"),
        (lambda i: i.search("x", 1, where={"code": "a"}), InvalidValueError, "'code'"),
        (lambda i: i.nearest("x", where={"zone": None}), InvalidTypeError, "'zone'"),
        (lambda i: i.nearest("x", where="zone"), InvalidTypeError, "where"),
        (lambda i: i.join(1, same=["city"]), InvalidValueError, "same.*'city'"),
        (lambda i: i.search("x"), InvalidTypeError, "radius.*min_similarity"),
        (lambda i: i.search("x", min_similarity=85), InvalidValueError, "85% is 0.85"),
        (lambda i: i.search("x", min_similarity=np.nan), InvalidValueError, "min_similarity"),
        (lambda i: i.search("x", 1, metric=["osa"]), InvalidValueError, "metric"),
        (lambda i: i.nearest("x", ties=1), InvalidTypeError, "ties"),
        (lambda i: i.clusters(1, linkage="ward"), InvalidValueError, "linkage"),
        (lambda i: i.id_of(1.0), InvalidTypeError, "'code'"),
        (lambda i: Index.create("memory://").id_of(1), InvalidValueError, "unique_field"),
        (lambda i: Index.create("memory://").upsert("x", {}), InvalidValueError, "unique_field"),
    ],
)
def test_bad_options_are_named(index, call, error, words):
    with pytest.raises(error, match=words):
        call(index)


@pytest.mark.parametrize("least", [0.85, np.float32(0.85), 17 / 20, 1 - 3 / 20])
def test_17_of_20_meets_85_percent(index, least):
    index.add("a" * 20, {"code": 1})
    assert len(index.search("a" * 17, min_similarity=least)) == 1
    assert index.search("a" * 17, min_similarity=0.850001) == []
