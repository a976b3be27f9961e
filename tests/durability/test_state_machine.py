"""Any sequence of calls agrees with a dict and a naive distance."""

import random
import tempfile
import unicodedata
from collections import Counter
from contextlib import ExitStack, closing
from functools import cache, partial
from itertools import combinations

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from edlsh_store import DuplicateIdError, Index, InvalidTypeError, Match, Record, UnknownIdError
from edlsh_store.segments import batch, draft
from edlsh_store.storage import open_store
from tests.durability.support import assert_no_stray_blobs
from tests.support import BACKENDS, METHODS, families, location_on, naive_distance
from tools.workload import small_limits

PART_ROWS = 48
PART_BYTES = 6000
POOL = ["", "a", "e\u0301", "é", *families(0, 96, "abcdé😀", [4, 9, 14, 26], size=3)]
STATES = {
    *("lsh", "pieces", "scan", "merge", "tombstones", "row cap", "byte cap", "stale snapshot"),
    *("outer commit", "outer abort", "nested commit", "nested abort"),
}

pooled = st.sampled_from(POOL)
texts = pooled | st.text("abé\0", max_size=5)
payloads = st.none() | st.integers(0, 9) | st.just({"k": [b"x" * 2500]})
own_ids = st.integers(0, 150) | st.integers(2**62, 2**62 + 3)
seeds = st.integers(0, 999)
radii = st.integers(0, 3)


@cache
def distance(a, b):
    return naive_distance(unicodedata.normalize("NFC", a), unicodedata.normalize("NFC", b))


class Abort(Exception):
    pass


class Machine(RuleBasedStateMachine):
    def __init__(self, backend, reached):
        super().__init__()
        self.backend, self.reached = backend, reached
        self.cleanup = ExitStack()
        self.directory = self.cleanup.enter_context(tempfile.TemporaryDirectory())
        self.records, self.next_id = {}, 0
        # For each open transaction, the state from before it.
        self.transactions = []
        self.frozen = None
        self.backups = self.generation = 0

    @initialize(method=st.sampled_from(METHODS), seed=seeds)
    def create(self, method, seed):
        self.url = location_on(self.backend, self.directory)
        self.index = Index.create(self.url, method=method, max_radius=2, recall=0.8, seed=seed)
        self.observer = self.cleanup.enter_context(Index.open(self.url, readonly=True))
        self.add_many(40, seed, None, own=False)

    def teardown(self):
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

    def truth(self, query, records=None):
        matches = (
            Match(id, text, distance(query, text), payload)
            for id, text, payload in (self.records if records is None else records).values()
        )
        return sorted(matches, key=lambda match: (match.distance, match.id))

    @rule(text=texts, payload=payloads, id=st.none() | own_ids)
    def add(self, text, payload, id):
        if id in self.records:
            with pytest.raises(DuplicateIdError):
                self.index.add(text, payload, id=id)
        else:
            expected = self.next_id if id is None else id
            assert self.index.add(text, payload, id=id) == expected
            self.remember(expected, text, payload)

    @rule(
        count=st.sampled_from([0, 3, 12, 20, 70]), seed=seeds, payload=payloads, own=st.booleans()
    )
    def add_many(self, count, seed, payload, own):
        rng = random.Random(seed)
        added = rng.choices(POOL, k=count)
        values = [payload if rng.random() < 0.2 else None for _ in added]
        ids = list(range(self.next_id, self.next_id + count))
        if own:
            ids = rng.sample(sorted(set(range(len(self.records) + 100)) - {*self.records}), count)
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
            self.index.add_many(added, ids=ids)

    @rule(seed=seeds, text=texts, payload=payloads)
    def update(self, seed, text, payload):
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

    @rule(seed=seeds, share=st.sampled_from([0.1, 0.5, 0.8, 1]))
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

    @precondition(lambda self: not self.transactions)
    @rule()
    def reopen(self):
        self.index.close()
        self.index = Index.open(self.url)
        self.index.check()

    @rule(backend=st.sampled_from(BACKENDS), query=pooled)
    def backup(self, backend, query):
        self.backups += 1
        url = location_on(backend, self.directory, f"backup{self.backups}")
        with ExitStack() as stack:
            if backend == "memory":
                url = stack.enter_context(closing(open_store(url, "create")))
            self.index.backup(url)
            copy = stack.enter_context(Index.open(url))
            assert list(copy) == sorted(self.records.values())
            assert copy.search(query, 2) == self.index.search(query, 2)
            assert_no_stray_blobs(copy)

    @rule(query=texts, radius=radii, k=st.integers(1, 6))
    def search(self, query, radius, k):
        truth = self.truth(query)
        within = [match for match in truth if match.distance <= radius]
        assert self.index.search(query, radius, recall=1.0) == within
        assert self.index.search(query, radius, recall=1.0, limit=k) == within[:k]
        assert self.index.nearest(query, k, recall=1.0) == truth[:k]
        found = self.index.search(query, radius)
        assert found == [match for match in within if match.distance == 0 or match in found]
        closest = self.index.nearest(query, k)
        assert len(closest) == min(k, len(truth))
        assert closest == [match for match in truth if match in closest]

    @rule(radius=radii)
    def join(self, radius):
        found = [
            pair
            for columns in self.index.join(radius, recall=1.0)
            for pair in zip(*(column.tolist() for column in columns), strict=True)
        ]
        pairs = combinations(sorted(self.records.values()), 2)
        measured = ((a.id, b.id, distance(a.text, b.text)) for a, b in pairs)
        assert sorted(found) == [pair for pair in measured if pair[2] <= radius]

    @property
    def committed(self):
        return self.transactions[0][1] if self.transactions else self.records

    @invariant()
    def each_handle_sees_its_state(self):
        observed = self.frozen[1] if self.frozen else self.committed
        self.reached["stale snapshot"] += observed != self.committed
        for index, records in (self.index, self.records), (self.observer, observed):
            assert list(index) == sorted(records.values())
            assert len(index) == len(records)
            query = POOL[len(records) % len(POOL)]
            within = [match for match in self.truth(query, records) if match.distance <= 2]
            assert index.search(query, 2, recall=1.0) == within
            self.reached.update(step.kind for step in index.explain(query, 1).steps)

    @invariant()
    def segments_keep_their_caps(self):
        for segment in self.index.stats().segments:
            assert segment.strings + segment.deleted <= 3 * PART_ROWS
            self.reached["tombstones"] += segment.deleted

    @invariant()
    def a_commit_leaves_only_listed_blobs(self):
        # What an aborted write staged stays until the next writer, so look only after commits.
        if not self.transactions and (latest := self.index.stats().generation) != self.generation:
            self.generation = latest
            self.index.check()
            assert_no_stray_blobs(self.index)


def tour(machine, method):
    """Visit each kind of state once. Hypothesis's own walks differ between its releases."""
    machine.create(method, 1)
    steps = [machine.toggle_snapshot, partial(machine.add_many, 70, 2, None, own=False)]
    steps.append(partial(machine.add, "alone", None, None))
    for seed, commit in enumerate([True, False]):
        steps += [
            partial(machine.begin_transactions, 2),
            partial(machine.change_much_and_end_transaction, seed, commit),
            partial(machine.add_many, 20, seed, {"k": [b"x" * 2500]}, own=False),
            partial(machine.delete, seed),
            partial(machine.end_transaction, commit),
        ]
    try:
        for step in (*steps, machine.compact, machine.reopen):
            step()
            machine.each_handle_sees_its_state()
            machine.segments_keep_their_caps()
            machine.a_commit_leaves_only_listed_blobs()
    finally:
        machine.teardown()


def test_any_calls_agree_with_a_dict(backend, monkeypatch):
    reached = Counter()

    def count(label, owner, name):
        original = getattr(owner, name)

        def counted(*arguments):
            if result := original(*arguments):
                reached[label(*arguments)] += 1
            return result

        monkeypatch.setattr(owner, name, counted)

    def cap(records, *limits):
        if records.size > PART_BYTES:
            return "byte cap"
        return "row cap" if len(records) > PART_ROWS else "within caps"

    count(lambda *_: "merge", draft, "next_inline_merge")
    count(cap, batch, "_cut_to_fit")
    budget = settings(
        max_examples=20,
        stateful_step_count=30,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    with small_limits(scanned_rows=8, part_rows=PART_ROWS, part_bytes=PART_BYTES, stage_bytes=8000):
        for method in METHODS:
            tour(Machine(backend, reached), method)
        assert set(+reached) >= STATES
        run_state_machine_as_test(lambda: Machine(backend, reached), settings=budget)
