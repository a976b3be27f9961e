"""Handles that merge in the background, but end before a long merge could."""

import time
from contextlib import closing

import pytest

from edlsh_store import Index
from edlsh_store.access import background, detached, threads
from edlsh_store.segments import merge_policy
from edlsh_store.storage import open_store
from tests.durability.stalling import settle
from tests.durability.support import PATIENCE, TEXTS, assert_holds

LONG = 500


@pytest.fixture
def store(monkeypatch):
    """An index in which a long merge is due."""
    monkeypatch.setattr(merge_policy, "_QUICK_ROWS", LONG, raising=False)
    with closing(open_store("memory://", "create")) as store:
        with monkeypatch.context() as patch, Index.create(store, merges="background") as index:
            patch.setattr(threads, "start", lambda work: True)
            patch.setattr(background, "_GRACE_SECONDS", 0)
            index.add_many(TEXTS)
            index.add_many(TEXTS)
        yield store


def segments(store):
    with Index.open(store) as index:
        return len(index.stats().segments)


def test_single_adds_stay_in_few_segments_and_waste_no_long_merge(store, monkeypatch):
    def merge_unless_long(workshop, group, *arguments):
        if merge_policy.live_rows(group) > LONG:
            wasted.append(group)
            while True:
                time.sleep(0.001)
                workshop.sink.rest()
        return merge(workshop, group, *arguments)

    wasted, merge = [], detached.merge
    monkeypatch.setattr(detached, "merge", merge_unless_long)
    # However busy the machine, each handle counts as short-lived.
    monkeypatch.setattr(background, "_YOUTH_SECONDS", PATIENCE, raising=False)
    for text in TEXTS[:100]:
        with Index.open(store, merges="background") as index:
            index.add(text)
        assert segments(store) <= 17
    assert not wasted
    with Index.open(store) as index:
        assert_holds(index, [*TEXTS, *TEXTS, *TEXTS[:100]])


def test_a_handle_that_stays_open_does_the_long_merge(store, monkeypatch):
    monkeypatch.setattr(background, "_YOUTH_SECONDS", 0.05, raising=False)
    with Index.open(store, merges="background") as index:
        index.add("one more")
        settle(index)
    assert segments(store) == 1


@pytest.mark.parametrize("batch", [1, 30])
@pytest.mark.parametrize("ending", ["killed", "exiting"])
def test_segments_stay_few_though_no_thread_ever_merges(store, monkeypatch, batch, ending):
    """As when each process ends with `os._exit`, or writes only from an exit handler."""
    monkeypatch.setattr(threads, "start", lambda work: True)
    monkeypatch.setattr(background, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(background, "_exiting", ending == "exiting")
    with Index.open(store, merges="background") as lasting:
        for _ in range(60):
            index = lasting if ending == "exiting" else Index.open(store, merges="background")
            index.add_many(TEXTS[:batch])
            assert segments(store) <= 20
        assert_holds(lasting, [*TEXTS, *TEXTS, *TEXTS[:batch] * 60])


def test_a_first_write_leaves_its_own_crowd_to_the_thread(store, monkeypatch):
    monkeypatch.setattr(threads, "start", lambda work: True)
    monkeypatch.setattr(merge_policy, "_TRIFLE_ROWS", 0)
    with Index.open(store, merges="background") as index, index.transaction():
        for text in TEXTS[:30]:
            index.add(text)
    assert segments(store) == 32
