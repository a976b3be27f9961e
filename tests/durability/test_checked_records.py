"""A flipped bit in a blob too large to verify for each query never comes back as a record."""

import random
from collections import Counter

import pytest

from edlsh_store import DamagedIndexError, Index, Record, UnknownIdError
from edlsh_store.segments import blobs
from edlsh_store.segments.strings import split_sections
from tests import oracle
from tools.damage import HeapStore, kind_of
from tools.workload import legacy_index

TEXTS = ["", "a", "Ab", "abc", "Straße", "東京", "abcdefgh", "x" * 33, "Ab" * 70, "ab" * 130]


def records_with(ids):
    payloads = [{"code": n, "more": "é" * (n * n % 50)} for n in range(len(TEXTS))]
    return list(map(Record, ids, TEXTS, payloads))


def outcomes_of_calls(index, records):
    """A call is wrong if it gives anything that was not stored. It may leave a record out."""
    by_id = {record.id: record for record in records}

    def is_true(query, id, distance):
        return (
            id in by_id
            and distance == oracle.measure("levenshtein", query, by_id[id].text.casefold())[0]
        )

    calls = [
        lambda: all(by_id.get(m.id) == (m.id, m.text, m.payload) for m in index.search("ab", 999)),
        lambda: all(by_id.get(m.id) == (m.id, m.text, m.payload) for m in index.complete("", k=99)),
        lambda: all(is_true("ab", *row[1:]) for row in oracle.rows(index.search_many(["ab"], 999))),
        lambda: all(found.id in by_id for found in index.find("ab", 1)),
        *(lambda record=record: index.get(record.id) == record for record in records),
        *(lambda r=r: index.id_of(r.payload["code"]) in (r.id, None) for r in records),
    ]
    for call in calls:
        try:
            yield "right" if call() else "wrong"
        except (DamagedIndexError, UnknownIdError) as error:
            yield type(error).__name__


def outcomes_of_flips(create, ids, flips):
    store, records, rng = HeapStore({}), records_with(ids), random.Random(ids[0])
    create(store, casefold=True, unique_field="code").add_many(
        TEXTS, [r.payload for r in records], ids=ids
    )
    sound, outcomes = store.blobs, Counter()
    [strings], [field] = (
        [name for name in sound if kind_of(name) == kind] for kind in ("strings", "field")
    )
    sections = split_sections(memoryview(sound[strings]), create is not legacy_index)
    sizes = [len(sound[strings]) - sum(map(len, sections)), *map(len, sections)]
    spans = [(strings, sum(sizes[:at]), size) for at, size in enumerate(sizes) if size]
    for _ in range(flips):
        # Each section is hit as often, however small it is.
        name, start, size = rng.choice([*spans, (field, 0, len(sound[field]))])
        flipped = bytearray(sound[name])
        flipped[start + rng.randrange(size)] ^= 1 << rng.randrange(8)
        store.blobs = sound | {name: bytes(flipped)}
        outcomes.update(set(outcomes_of_calls(Index.open(store), records)))
    return outcomes


@pytest.fixture(autouse=True)
def every_blob_counts_as_large(monkeypatch):
    monkeypatch.setattr(blobs, "_ALWAYS_VERIFIED_BYTES", 0)


@pytest.mark.parametrize(
    "ids", [range(70, 80), range(2**63 - 1, 0, -(2**63) // 10)], ids=["near", "far"]
)
def test_no_flipped_bit_gives_a_wrong_record(ids):
    outcomes = outcomes_of_flips(Index.create, list(ids), 500)
    assert outcomes["wrong"] == 0
    assert outcomes["DamagedIndexError"] > 250


def test_the_same_flips_do_where_records_have_no_checks():
    assert outcomes_of_flips(legacy_index, list(range(10)), 60)["wrong"] > 5
