"""Merges in the background: what goes on beside one, and every way in which one can end."""

import gc
import os
import runpy
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from edlsh_store import (
    DamagedIndexError,
    Index,
    InvalidValueError,
    StorageFullError,
    WriterTimeoutError,
)
from edlsh_store.access import background, detached
from edlsh_store.segments import journal
from tests.children import (
    KILLED,
    die,
    exit_code,
    needs_fork,
    partner,
    start_child,
    succeeds_in_child,
)
from tests.durability.stalling import Stall, merging_threads, settle
from tests.durability.support import (
    PATIENCE,
    TEXTS,
    assert_holds,
    assert_no_stray_blobs,
    on_disk,
    run_python,
)
from tools.workload import legacy_index

pytestmark = pytest.mark.usefixtures("small")

PROJECT = Path(__file__).parents[2]
MERGED = TEXTS[:260]


@pytest.fixture
def stall(monkeypatch):
    stall = Stall(monkeypatch)
    yield stall
    stall.release()


def claims(index):
    with index._access.store.snapshot() as snapshot:
        return list(journal.Journal(snapshot).claims.values())


def sizes(index):
    return sorted(segment.strings for segment in index.stats().segments)


def mid_merge(location, stall, *, resting=True, **settings):
    """Return an index of `MERGED` whose merge reuses one part, and has stored all its blobs."""
    index = Index.create(location, merges="background", exist_ok=True, **settings)
    stall.arm(resting=resting)
    with index.transaction():
        for start, stop in (0, 170), (170, 215), (215, 260):
            index.add_many(TEXTS[start:stop], [{"code": code} for code in range(start, stop)])
    assert stall.reached.wait(PATIENCE)
    [claim] = claims(index)
    assert claim.steps > 0
    return index


def assert_tidy(index, texts):
    assert_holds(index, texts)
    assert_no_stray_blobs(index)


def test_merges_is_checked_and_not_stored(url):
    for call in Index.create, Index.open:
        with pytest.raises(InvalidValueError, match="merges must be one of 'inline', 'background'"):
            call(url, merges="later")
    with Index.create(url, merges="background"), Index.open(url) as inline:
        inline.add_many(TEXTS[:50])
        inline.add_many(TEXTS[50:100])
        assert sizes(inline) == [100]


def test_writes_and_small_merges_go_on_beside_a_long_merge(url, stall):
    with mid_merge(url, stall, timeout=0) as index:
        for text in TEXTS[260:300]:
            index.add(text)
        deadline = time.monotonic() + PATIENCE
        while len(sizes(index)) > 3 + 8:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert sizes(index)[-3:] == [45, 45, 170]
        stall.release()
        settle(index)
        assert sizes(index)[-1] == 260
        assert_tidy(index, TEXTS[:300])
        for thread in merging_threads():
            thread.join(PATIENCE)
        assert not merging_threads()


def test_a_merge_keeps_the_deletes_updates_and_upserts_made_meanwhile(url, stall):
    with mid_merge(url, stall, unique_field="code") as index:
        # From the part that is reused, from one that is copied, and all of another.
        index.delete_many([3, 180, *range(215, 260)])
        for id in 5, 185:
            index.update(id, "updated", {"code": id})
            assert index.upsert("upserted", {"code": id + 1}) == id + 1
        index.add("in the place of a deleted one", {"code": 220}, id=180)
        expected = list(index)
        stall.release()
        settle(index)
        assert sizes(index)[-1] == 260 - 47 - 4
        assert list(index) == expected
        assert [index.id_of(code) for code in (3, 180, 186, 220)] == [None, None, 186, 180]
        index.check()
        assert_no_stray_blobs(index)


@pytest.mark.parametrize("deleted", [range(170), range(100, 260), range(260)], ids=str)
def test_a_merge_whose_sources_are_mostly_deleted_leaves_nothing(url, stall, deleted):
    with mid_merge(url, stall, resting=False, method="lsh") as index:
        index.delete_many(deleted)
        stall.release()
        settle(index)
        assert [record.id for record in index] == sorted({*range(260)} - {*deleted})
        index.check()
        assert_no_stray_blobs(index)


def test_a_merge_stores_shared_functions_that_were_dropped_meanwhile(url, stall, monkeypatch):
    with Index.create(url, method="lsh", merges="background") as index:
        index.add_many(TEXTS[:17])
        assert any(name.area == "functions" for name in index._manifest().blobs())
        stall.arm(resting=False)
        for start in range(17, 81, 16):
            index.add_many(TEXTS[start : start + 16])
        assert stall.reached.wait(PATIENCE)
        index.delete_many(range(17))
        assert not any(name.area == "functions" for name in index._manifest().blobs())
        stall.release()
        settle(index)
        assert any(name.area == "functions" for name in index._manifest().blobs())
        index.check()
        assert_no_stray_blobs(index)


@pytest.mark.parametrize("honours_claims", [True, False])
def test_an_inline_writer_races_a_merge(url, stall, monkeypatch, honours_claims):
    """Release 1.0.0 knows nothing of claims."""
    with mid_merge(url, stall, resting=False) as index, Index.open(url) as inline:
        with monkeypatch.context() as patch:
            if not honours_claims:
                patch.setattr(journal.Journal, "claimed", lambda self: set())
            inline.add_many(TEXTS[260:300])
        assert (sizes(index) == [40, 45, 45, 170]) == honours_claims
        stall.release()
        settle(index)
        assert_tidy(index, TEXTS[:300])


def test_closing_stops_a_merge_and_clears_up(url, stall):
    index = mid_merge(url, stall)
    with Index.open(url) as observer:
        index.close()
        assert sizes(observer) == [45, 45, 170]
        assert_tidy(observer, MERGED)


def test_closing_inside_a_transaction_leaves_the_clearing_up_to_the_next_write(url, stall):
    index = mid_merge(url, stall)
    with Index.open(url) as other:
        with other.transaction():
            index.close()
        assert claims(other)
        assert not other.delete(999)
        assert_tidy(other, MERGED)


def test_a_dropped_index_is_collected_and_its_merge_clears_up(url, stall):
    index = mid_merge(url, stall)
    with Index.open(url) as observer:
        watch, threads = weakref.ref(index), merging_threads()
        del index
        gc.collect()
        assert watch() is None
        for thread in threads:
            thread.join(PATIENCE)
        assert_tidy(observer, MERGED)


def run_program(url, ending):
    program = f"""
import atexit, ctypes, os, sys
import pytest
atexit.register(lambda: os.getpid() == parent and index.add(TEXTS[len(index)]))
from tests.durability.test_background import *
from tools.workload import legacy_index, small_limits
limits, parent = small_limits(scanned_rows=16, part_rows=200, stage_bytes=20_000), os.getpid()
limits.__enter__()
stall = Stall(pytest.MonkeyPatch())
{ending}
"""
    run_python("-c", program, url)


@on_disk
def test_the_end_of_the_interpreter_stops_a_merge_and_later_handlers_still_write(url):
    run_program(url, "index = mid_merge(sys.argv[1], stall)")
    with Index.open(url) as index:
        assert_tidy(index, TEXTS[:261])


def write_in_child(index):
    for start in 260, 280, 300, 320:
        index.add_many(TEXTS[start : start + 20])
    settle(index)
    assert sizes(index) == [45, 45, 80, 170]
    index.close()


def fork_bare_under_a_merge(url, stall, fork):
    index = mid_merge(url, stall, resting=False)
    # No program survives such a fork while another thread is asking for the GIL.
    time.sleep(0.1)
    if (child := fork()) == 0:
        signal.alarm(40)
        write_in_child(index)
        sys.exit()
    assert exit_code(child) == 0
    stall.release()
    settle(index)
    assert sizes(index)[-1] >= 260
    return index


@needs_fork
@on_disk
def test_a_child_forked_without_hooks_merges_by_itself_and_leaves_its_parent_alone(url):
    fork = "ctypes.PyDLL(None).fork"
    run_program(url, f"index = fork_bare_under_a_merge(sys.argv[1], stall, {fork})")
    with Index.open(url) as index:
        assert_tidy(index, TEXTS[:341])


@needs_fork
@on_disk
def test_a_forked_child_merges_by_itself_and_leaves_its_parent_alone(url, stall):
    with mid_merge(url, stall, resting=False) as index:
        assert succeeds_in_child(partial(write_in_child, index))
        stall.release()
        settle(index)
        assert sizes(index)[-1] >= 260
        assert_tidy(index, TEXTS[:340])


@on_disk
def test_the_next_write_clears_up_after_a_killed_merge(url):
    def killed():
        index = mid_merge(url, Stall(pytest.MonkeyPatch()))
        die()
        index.close()

    with Index.create(url) as index:
        assert exit_code(start_child(killed)) == KILLED
        assert claims(index)
        index.add(TEXTS[260])
        assert_tidy(index, TEXTS[:261])


@on_disk
def test_a_silent_merge_is_swept_and_notices(url, monkeypatch):
    def silent(parent):
        stall = Stall(pytest.MonkeyPatch())
        with mid_merge(url, stall, resting=False) as index:
            parent.send("silent")
            parent.recv()
            stall.release()
            settle(index)
            assert sizes(index) == [260]

    with Index.create(url) as index:
        with partner(silent) as child:
            child.recv()
            index.delete(999)
            assert claims(index)
            monkeypatch.setattr(journal, "SILENCE_SECONDS", -1)
            index.delete(999)
            assert_tidy(index, MERGED)
            child.send("go on")
        assert_tidy(index, MERGED)


@pytest.mark.parametrize("failure", [StorageFullError, DamagedIndexError, MemoryError])
def test_a_failure_reaches_the_next_write_which_is_not_made(url, monkeypatch, failure):
    def fail(*arguments):
        raise failure("as planned")

    with Index.create(url, merges="background") as index:
        with monkeypatch.context() as patch:
            patch.setattr(detached, "build_rungs", fail)
            index.add_many(TEXTS[:130])
            index.add_many(TEXTS[130:260], [bytes(100)] * 130)
            settle(index)
        assert_tidy(index, MERGED)
        with pytest.raises(failure, match="as planned") as raised:
            index.add("refused")
        assert "background merge" in raised.value.__notes__[0]
        index.add(TEXTS[260])
        settle(index)
        assert sizes(index) == [261]
        assert_tidy(index, TEXTS[:261])


def test_a_damaged_journal_stops_no_write(url):
    with Index.create(url) as index:
        with index._access.store.writer(1) as writer:
            writer.put("meta", "merges.1", b"not what was stored")
            writer.commit(writer.manifest())
        index.add(TEXTS[0])
        assert_tidy(index, TEXTS[:1])


def test_writes_pause_longer_as_merging_falls_behind(stall, monkeypatch):
    pauses = []
    with mid_merge("memory://", stall, resting=False) as index:
        with monkeypatch.context() as patch:
            patch.setattr(background.time, "sleep", pauses.append)
            for text in TEXTS[260:500]:
                index.add(text)
        stall.release()
    assert 200 < len(pauses) < 220
    assert pauses == sorted(pauses)
    assert pauses[0] < 0.001
    assert 0.01 < pauses[-1] == pauses[-10] < 0.1


def test_a_merge_gets_through_a_long_queue_of_writers(monkeypatch):
    def write():
        while not merged.is_set():
            assert time.monotonic() < deadline
            with index.transaction():
                index.add("in the queue")
                time.sleep(0.002)
            if sizes(index)[-1] > 1:
                merged.set()

    monkeypatch.setattr(background, "_SHORTEST_ATTEMPT", 0.005)
    monkeypatch.setattr(background, "_LONGEST_ATTEMPT", 0.005)
    merged, deadline = threading.Event(), time.monotonic() + 10
    with Index.create("memory://", merges="background") as index, ThreadPoolExecutor(20) as pool:
        for writer in [pool.submit(write) for _ in range(20)]:
            writer.result()


def test_a_long_transaction_keeps_its_own_segments_few():
    with Index.create("memory://", merges="background") as index, index.transaction():
        for text in TEXTS[:300]:
            index.add(text)
            assert len(sizes(index)) <= 20


def test_another_writer_still_times_a_write_out(url, stall):
    with mid_merge(url, stall, timeout=0.01) as index, Index.open(url) as other:
        with other.transaction(), pytest.raises(WriterTimeoutError):
            stall.release()
            index.add("late")
        settle(index)
        assert_tidy(index, MERGED)


def test_compaction_takes_over_from_a_merge(url, stall):
    with mid_merge(url, stall) as index:
        index.delete(index.add("deleted"))
        index.compact()
        assert sizes(index) == [260]
        assert_tidy(index, MERGED)


@pytest.mark.parametrize("merges", ["inline", "background"])
def test_others_write_during_a_compaction_but_wait_to_compact(url, merges):
    def meanwhile(done, total):
        if claims(other):
            assert other.stats().format_version == 1
            other.delete(len(deleted))
            deleted.append(other.add("meanwhile"))
            with pytest.raises(WriterTimeoutError, match="compacting"):
                other.compact()
            with pytest.raises(InvalidValueError, match="callback"):
                index.add("from the callback")

    deleted = []
    with legacy_index(url, merges=merges) as index, Index.open(url, timeout=0) as other:
        other.add_many(TEXTS[:80])
        other.add_many(TEXTS[80:90])
        index.compact(progress=meanwhile)
        assert sizes(index)[-1] == 90 - len(deleted) < 90
        assert [record.id for record in index] == [*range(len(deleted), 90), *deleted]
        assert index.stats().format_version == 3
        index.check()
        assert_no_stray_blobs(index)


def test_a_compaction_takes_over_from_a_silent_one_on_another_host(index, url, monkeypatch):
    index.delete(0)
    with index._access.store.writer(1) as writer, monkeypatch.context() as patch:
        patch.setattr(journal, "host", lambda: "another host")
        patch.setitem(journal.running, "token", index)
        left = journal.Journal(writer)
        left.begin("token", [entry.name for entry in index._manifest().segments], compacting=True)
        left.record(writer, "token", ())
        left.save(writer)
        writer.commit(writer.manifest())
    with Index.open(url, timeout=0) as other:
        with pytest.raises(WriterTimeoutError, match="compacting"):
            other.compact()
        monkeypatch.setattr(journal, "COMPACTION_SILENCE_SECONDS", -1)
        other.compact()
        assert other.stats().deleted == 0
        assert_no_stray_blobs(other)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no flock, which it uses")
def test_a_plugin_of_the_first_release_serves(tmp_path, stall):
    plugin = runpy.run_path(PROJECT / "docs" / "example-plugin" / "edlsh_onefile.py")
    store = plugin["OneFileStore"].open(str(tmp_path / "index"), "create")
    with mid_merge(store, stall) as index:
        index.update(200, TEXTS[200])
        stall.release()
        settle(index)
        assert sizes(index) == [1, 259]
        assert_holds(index, MERGED)
        assert set(store.snapshot()._blobs) == set(map(str, index._manifest().blobs()))
