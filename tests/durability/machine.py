"""A state machine that makes any changes to an index, and the same to a dict."""

import random
import tempfile
from contextlib import ExitStack, closing
from itertools import count as counter

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
)

from edlsh_store import DuplicateIdError, Index, InvalidTypeError, Record, UnknownIdError
from edlsh_store.storage import open_store
from tests.durability.support import assert_no_stray_blobs
from tests.support import BACKENDS, METHODS, families, location_on

PART_ROWS = 48
PART_BYTES = 6000
POOL = ["", "a", "e\u0301", "é", *families(0, 96, "abcdé😀", [4, 9, 14, 26], size=3)]
FIELDS = {"weight_field": "weight", "filter_fields": ["zone"], "unique_field": "code"}

pooled = st.sampled_from(POOL)
texts = pooled | st.text("abé\0", max_size=5)
payloads = st.none() | st.integers(0, 9) | st.just({"k": [b"x" * 2500]})
own_ids = st.integers(0, 150) | st.integers(2**62, 2**62 + 3)
seeds = st.integers(0, 999)
modes = st.sampled_from(["inline", "background"])


class Abort(Exception):
    pass


class Changes(RuleBasedStateMachine):
    def __init__(self, backend, reached, stall):
        super().__init__()
        self.backend, self.reached, self.stall = backend, reached, stall
        self.holding = self.has_held = False
        self.codes = counter()
        self.cleanup = ExitStack()
        self.directory = self.cleanup.enter_context(tempfile.TemporaryDirectory())
        self.records, self.next_id = {}, 0
        # For each open transaction, the state from before it.
        self.transactions = []
        self.frozen = None
        self.backups = self.generation = 0

    @initialize(method=st.sampled_from(METHODS), seed=seeds, merges=modes, fields=st.booleans())
    def create(self, method, seed, merges, fields):
        self.url, self.merges, self.fields = (
            location_on(self.backend, self.directory),
            merges,
            fields,
        )
        settings = {"method": method, "max_radius": 2, "recall": 0.8, "seed": seed}
        self.index = Index.create(self.url, merges=merges, **settings, **(FIELDS if fields else {}))
        self.observer = self.cleanup.enter_context(Index.open(self.url, readonly=True))
        self.add_many(40, seed, None, own=False)

    def teardown(self):
        self.stall.release()
        with self.cleanup:
            while self.transactions:
                self.end_transaction(commit=False)
            if self.frozen:
                self.toggle_snapshot()
            if hasattr(self, "index"):
                self.index.close()

    def remember(self, id, text, payload):
        self.records[id] = Record(id, text, payload)
        self.next_id = max(self.next_id, id + 1)

    def some_id(self, seed):
        return random.Random(seed).choice([*self.records, self.next_id])

    def dressed(self, payload, code=None):
        """Give a payload the fields of the index, if it has any, and by default a fresh code."""
        if not self.fields:
            return payload
        number = next(self.codes)
        weight, zone = [None, 1, 2.5, "7"][number % 4], [None, 0, 1, "1", True][number % 5]
        code = number if code is None else code
        return {"code": code, "weight": weight, "zone": zone, "rest": payload}

    def holders(self):
        return {record.payload["code"]: id for id, record in self.records.items()}

    def where(self, seed):
        return [None, {"zone": 1}, {"zone": [0, "1"]}][seed % 3] if self.fields else None

    @rule(text=texts, payload=payloads, id=st.none() | own_ids)
    def add(self, text, payload, id):
        payload = self.dressed(payload)
        if id in self.records:
            with pytest.raises(DuplicateIdError):
                self.index.add(text, payload, id=id)
        else:
            expected = self.next_id if id is None else id
            assert self.index.add(text, payload, id=id) == expected
            self.remember(expected, text, payload)

    @rule(
        count=st.sampled_from([0, 3, 12, 20, 70, 120]),
        seed=seeds,
        payload=payloads,
        own=st.booleans(),
    )
    def add_many(self, count, seed, payload, own):
        rng = random.Random(seed)
        added = rng.choices(POOL, k=count)
        values = [self.dressed(payload if rng.random() < 0.2 else None) for _ in added]
        ids = list(range(self.next_id, self.next_id + count))
        if own:
            ids = rng.sample(sorted(set(range(len(self.records) + 150)) - {*self.records}), count)
        assert list(self.index.add_many(iter(added), values, ids=ids if own else None)) == ids
        for record in zip(ids, added, values, strict=True):
            self.remember(*record)

    @rule(duplicate=st.booleans())
    def fail_after_the_first_segment(self, duplicate):
        ids = list(range(self.next_id, self.next_id + PART_ROWS + 9))
        added = POOL[: len(ids)]
        if duplicate:
            ids[-1] = next(iter(self.records), ids[0])
        else:
            added[-1] = None
        with pytest.raises(DuplicateIdError if duplicate else InvalidTypeError):
            self.index.add_many(added, [self.dressed(None) for _ in ids], ids=ids)

    @precondition(lambda self: self.fields)
    @rule(count=st.sampled_from([1, 8, 60]), seed=seeds, payload=payloads)
    def upsert_many(self, count, seed, payload):
        rng, holders = random.Random(seed), self.holders()
        codes = rng.choices([*holders, *(next(self.codes) for _ in range(count))], k=count)
        added, values = rng.choices(POOL, k=count), [self.dressed(None, code) for code in codes]
        values[0]["rest"] = payload
        ids = self.index.upsert_many(added, values)
        for id, text, value in zip(ids, added, values, strict=True):
            self.reached["replaced"] += value["code"] in holders
            assert id == holders.setdefault(value["code"], self.next_id)
            self.remember(id, text, value)
        with pytest.raises(DuplicateIdError):
            self.index.add(added[0], values[0])

    @rule(seed=seeds, text=texts, payload=payloads)
    def update(self, seed, text, payload):
        payload = self.dressed(payload)
        if (id := self.some_id(seed)) in self.records:
            self.index.update(id, text, payload)
            self.remember(id, text, payload)
            assert self.index.get(id) == self.records[id]
        else:
            with pytest.raises(UnknownIdError):
                self.index.update(id, text, payload)

    @rule(seed=seeds)
    def delete(self, seed):
        id = self.some_id(seed)
        assert self.index.delete(id) == (self.records.pop(id, None) is not None)
        assert id not in self.index

    @rule(seed=seeds, share=st.sampled_from([0.1, 0.4, 0.5, 0.8, 1]))
    def delete_many(self, seed, share):
        ids = random.Random(seed).sample(list(self.records), int(share * len(self.records)))
        assert self.index.delete_many([*ids, *ids[:2], self.next_id]) == len(ids)
        for id in ids:
            del self.records[id]

    @rule()
    def compact(self):
        self.index.compact()
        assert self.index.stats().deleted == 0

    @precondition(lambda self: len(self.transactions) < 3)
    @rule(depth=st.integers(1, 2))
    def begin_transactions(self, depth):
        for _ in range(depth):
            block = self.index.transaction()
            block.__enter__()
            self.transactions.append((block, dict(self.records), self.next_id))

    @precondition(lambda self: self.transactions)
    @rule(commit=st.booleans())
    def end_transaction(self, commit):
        block, records, next_id = self.transactions.pop()
        if records != self.records:
            depth = "nested" if self.transactions else "outer"
            self.reached[f"{depth} {'commit' if commit else 'abort'}"] += 1
        if commit:
            block.__exit__(None, None, None)
        else:
            assert not block.__exit__(Abort, Abort(), None)
            self.records, self.next_id = records, next_id

    @precondition(lambda self: self.transactions)
    @rule(seed=seeds, commit=st.booleans())
    def change_much_and_end_transaction(self, seed, commit):
        self.delete_many(seed, 0.5)
        self.add_many(20, seed, seed, own=True)
        self.end_transaction(commit)

    @rule()
    def toggle_snapshot(self):
        if self.frozen:
            block, self.frozen = self.frozen[0], None
            block.__exit__(None, None, None)
        else:
            block = self.observer.snapshot()
            block.__enter__()
            self.frozen = block, dict(self.committed)

    @precondition(lambda self: self.merges == "background")
    @rule()
    def toggle_holding_a_merge(self):
        """Make the next calls fall between a merge's build and its last commit."""
        self.reached["held merge"] += self.holding and self.stall.reached.is_set()
        (self.stall.release if self.holding else self.stall.arm)()
        self.holding, self.has_held = not self.holding, True

    @precondition(lambda self: not self.transactions)
    @rule(merges=modes)
    def reopen(self, merges):
        self.index.close()
        if self.holding:
            self.toggle_holding_a_merge()
        self.index, self.merges = Index.open(self.url, merges=merges), merges
        self.index.check()

    @rule(backend=st.sampled_from(BACKENDS), query=pooled)
    def backup(self, backend, query):
        self.backups += 1
        url = location_on(backend, self.directory, f"backup{self.backups}")
        with ExitStack() as stack:
            if backend == "memory":
                url = stack.enter_context(closing(open_store(url, "create")))
            stack.enter_context(self.index.snapshot())
            self.index.backup(url)
            copy = stack.enter_context(Index.open(url))
            assert list(copy) == sorted(self.records.values())
            assert copy.search(query, 2) == self.index.search(query, 2)
            assert_no_stray_blobs(copy)
