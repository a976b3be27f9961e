"""Any sequence of calls agrees with a dict and brute force."""

import unicodedata
from collections import Counter
from functools import cache, partial

import hypothesis
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule, run_state_machine_as_test

from edlsh_store.access import background
from edlsh_store.segments import batch, draft, sources
from tests import oracle
from tests.durability.machine import PART_BYTES, PART_ROWS, POOL, Changes, seeds, texts
from tests.durability.stalling import Stall, settle
from tests.durability.support import PATIENCE, assert_no_stray_blobs
from tests.support import BACKENDS, METHODS
from tools.workload import small_limits

STATES = {
    *("lsh", "pieces", "scan", "merge", "tombstones", "row cap", "byte cap", "stale snapshot"),
    *("outer commit", "outer abort", "nested commit", "nested abort"),
    *("parts", "eviction", "replaced", "held merge", "deletes carried over"),
}


radii = st.integers(0, 3)
nfc = cache(partial(unicodedata.normalize, "NFC"))


class Machine(Changes):
    @rule(query=texts, radius=radii, k=st.integers(1, 6), seed=seeds)
    def search(self, query, radius, k, seed):
        where = self.where(seed)
        search, nearest = (
            partial(call, where=where) for call in (self.index.search, self.index.nearest)
        )
        truth = oracle.search(self.records.values(), query, where=where, key=nfc)
        within = [match for match in truth if match.distance <= radius]
        assert search(query, radius, recall=1.0) == within
        assert search(query, radius, recall=1.0, limit=k) == within[:k]
        assert nearest(query, k, recall=1.0) == truth[:k]
        found = search(query, radius)
        assert found == [match for match in within if match.distance == 0 or match in found]
        closest = nearest(query, k)
        assert len(closest) == min(k, len(truth))
        assert closest == [match for match in truth if match in closest]

    @rule(radius=radii, seed=seeds)
    def join(self, radius, seed):
        only = {"where": self.where(seed), "same": ["zone"] if self.fields and seed % 2 else ()}
        truth = oracle.join(self.records.values(), radius, key=nfc, **only)
        assert oracle.joined(self.index, radius, recall=1.0, **only) == truth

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
            where = self.where(len(records))
            within = oracle.search(records.values(), query, 2, where=where, key=nfc)
            assert index.search(query, 2, recall=1.0, where=where) == within
            self.reached.update(step.kind for step in index.explain(query, 1).steps)

    @invariant()
    def unique_values_lead_to_their_records(self):
        if self.fields:
            holders = self.holders()
            for code in range(len(holders) % 9, next(self.codes), 9):
                assert self.index.id_of(code) == holders.get(code)

    @invariant()
    def segments_keep_their_caps(self):
        for segment in self.index.stats().segments:
            assert segment.strings + segment.deleted <= 3 * PART_ROWS
            self.reached["tombstones"] += segment.deleted
        self.reached["parts"] += any(len(e.parts) > 1 for e in self.index._manifest().segments)

    @invariant()
    def a_commit_leaves_only_listed_blobs(self):
        if self.transactions or self.holding:
            return
        if self.merges == "background":
            settle(self.index)
        # What an aborted write staged stays until the next writer, so look only after commits.
        if self.has_held:
            self.has_held = self.index.delete(self.next_id)
        if (latest := self.index.stats().generation) != self.generation:
            self.generation = latest
            self.index.check()
            assert_no_stray_blobs(self.index)


def tour(machine, method, merges, fields):
    """Visit each kind of state once. Hypothesis's own walks differ between its releases."""
    machine.create(method, 1, merges, fields)
    steps = [machine.toggle_snapshot]
    if merges == "background":
        steps += [
            partial(machine.delete_many, 1, 0.1),
            machine.toggle_holding_a_merge,
            partial(machine.add_many, 30, 2, None, own=False),
            lambda: machine.stall.reached.wait(PATIENCE),
            partial(machine.delete_many, 3, 0.1),
            machine.toggle_holding_a_merge,
        ]
    else:
        steps += [
            partial(machine.add_many, 120, 2, None, own=False),
            partial(machine.delete_many, 3, 0.4),
        ]
    steps.append(
        partial(machine.upsert_many, 8, 4, None)
        if fields
        else partial(machine.add, "alone", None, None)
    )
    for seed, commit in enumerate([True, False]):
        steps += [
            partial(machine.begin_transactions, 2),
            partial(machine.change_much_and_end_transaction, seed, commit),
            partial(machine.add_many, 20, seed, {"k": [b"x" * 2500]}, own=False),
            partial(machine.delete, seed),
            partial(machine.end_transaction, commit),
        ]
    try:
        for step in (*steps, machine.compact, partial(machine.reopen, merges)):
            step()
            machine.each_handle_sees_its_state()
            machine.unique_values_lead_to_their_records()
            machine.segments_keep_their_caps()
            machine.a_commit_leaves_only_listed_blobs()
    finally:
        machine.teardown()


def test_any_calls_agree_with_a_dict(backend, monkeypatch):
    reached, stall = Counter(), Stall(monkeypatch)
    monkeypatch.setattr(background, "_GRACE_SECONDS", 0)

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
    count(lambda *_: "eviction", draft, "next_eviction")
    count(lambda *_: "deletes carried over", sources, "without")
    count(cap, batch, "_cut_to_fit")
    budget = settings(
        max_examples=5,
        stateful_step_count=30,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    with small_limits(scanned_rows=8, part_rows=PART_ROWS, part_bytes=PART_BYTES, stage_bytes=8000):
        for number, method in enumerate(METHODS):
            merges = "background" if number % 2 else "inline"
            tour(Machine(backend, reached, stall), method, merges, fields=number < 2)
        assert set(+reached) >= STATES
        # Each backend takes walks of its own.
        walks = hypothesis.seed(BACKENDS.index(backend))(lambda: Machine(backend, reached, stall))
        run_state_machine_as_test(walks, settings=budget)
