"""Ctrl-C and progress callbacks stop long calls, and leave the index as it was."""

import inspect
import itertools
import random
import signal
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from edlsh_store import Index, InvalidValueError, StorageError
from edlsh_store.segments import merge_policy
from tests.children import HAS_FORK, isolated
from tests.durability.support import TEXTS, assert_holds, assert_no_stray_blobs
from tests.signals import press_ctrl_c


def interrupt_when_busy(handler=signal.default_int_handler):
    """Send a real SIGINT once the process has computed for a moment, however busy the machine."""

    def wait(start):
        while time.process_time() < start + 0.1:
            time.sleep(0.005)
        press_ctrl_c()

    signal.signal(signal.SIGINT, handler)
    thread = threading.Thread(target=wait, args=[time.process_time()])
    thread.start()
    return thread


def test_ctrl_c_leaves_the_last_commit_intact_and_the_index_usable(index, small):
    calls = [
        lambda: index.add_many(itertools.cycle(TEXTS)),
        lambda: index.add_many(itertools.cycle(TEXTS), workers=2),
        lambda: index.search("ab" * 50_000, 100_000),
        lambda: index.search_many(TEXTS * 50, 70, limit=1, workers=2),
        lambda: list(index.join(70, workers=2)),
    ]

    def child():
        for call in calls:
            sender = interrupt_when_busy()
            # The traceback stays alive, as at an interactive prompt.
            with pytest.raises(KeyboardInterrupt) as kept:
                while True:
                    call()
            sender.join()
            assert index.delete(index.add("usable"))
            assert_holds(index, TEXTS)
            del kept
        assert_no_stray_blobs(index)

    isolated(child)


@pytest.fixture(scope="module")
def slow_index():
    """Rotations of one long string. No filter tells them apart, so a scan takes minutes."""
    text = "".join(random.Random(0).choices("ACGT", k=100_000))
    with Index.create("memory://", method="exact", max_radius=0) as index:
        index.add_many(text[shift:] + text[:shift] for shift in range(0, 100_000, 250))
        yield index


@pytest.mark.parametrize(
    "call",
    [
        lambda index, query: index.search(query, 100_000),
        lambda index, query: index.search_many([query] * 4, 100_000),
        lambda index, query: next(index.join(100_000)),
        lambda index, query: index.search_many([query] * 4, 100_000, workers=2),
        lambda index, query: next(index.join(100_000, workers=2)),
    ],
    ids=["search", "batch", "join", "batch-with-workers", "join-with-workers"],
)
def test_ctrl_c_stops_a_scan_in_the_middle(slow_index, call):
    def child():
        query = slow_index.get(0).text[::-1]
        interrupt_when_busy()
        # Kills a scan that runs on. It counts processor time, so a busy machine does no harm.
        if HAS_FORK:
            signal.setitimer(signal.ITIMER_PROF, 20)
        with pytest.raises(KeyboardInterrupt):
            call(slow_index, query)
        assert slow_index.delete(slow_index.add("usable"))

    isolated(child)


@contextmanager
def interrupt_at_call(number, modules):
    """Raise as these modules enter their nth function, which is where Python delivers signals."""
    remaining, tracer = itertools.count(number, -1), sys.gettrace()

    def trace(frame, event, argument):
        is_watched = frame.f_globals.get("__name__", "").startswith(modules)
        # A generator may be resumed by a finalizer, which would swallow the exception.
        is_generator = frame.f_code.co_flags & inspect.CO_GENERATOR
        if is_watched and not is_generator and next(remaining) == 0:
            raise KeyboardInterrupt

    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(tracer)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_at_any_step_of_a_write_frees_the_lock_though_its_traceback_is_kept(url):
    modules = "contextlib", "edlsh_store.access", "edlsh_store.storage"
    with Index.create(url, timeout=0) as index:
        for number in itertools.count():
            try:
                with interrupt_at_call(number, modules):
                    index.add("interrupted")
                break
            except KeyboardInterrupt:
                with index.transaction():
                    assert index.delete_many([record.id for record in index]) <= 1
        assert number > 20
        index.check()


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_at_the_edge_of_a_transaction_does_not_leave_it_open(url):
    modules = "contextlib", "edlsh_store.access"
    with Index.create(url, timeout=0) as index, Index.open(url) as observer:
        for number in itertools.count():
            try:
                with interrupt_at_call(number, modules), index.transaction():
                    index.add("interrupted")
                break
            except KeyboardInterrupt:
                assert index.add("saved by the handler") in observer
        assert number > 10


def test_an_interrupt_at_any_step_never_lets_a_transaction_commit_half_a_change(monkeypatch):
    before, interrupted = TEXTS[:8], 0
    monkeypatch.setattr(merge_policy, "_MOST_TINY_SEGMENTS", 3)
    for number in itertools.count():
        index = Index.create("memory://")
        index.add_many(before[:4])
        with suppress(StorageError), index.transaction():
            try:
                with interrupt_at_call(number, ("edlsh_store.segments", "edlsh_store.storage")):
                    index.update(0, "updated")
                    index.add_many(before[4:])
            except KeyboardInterrupt:
                interrupted += 1
            index.check()
        index.check()
        assert_no_stray_blobs(index)
        states = before[:4], ["updated", *before[1:4]], ["updated", *before[1:]]
        assert [record.text for record in index] in states
        if interrupted == number:
            break
    assert interrupted > 100


class Stop(Exception):
    pass


def long_calls(index, target):
    return {
        "add_many": lambda **options: index.add_many(TEXTS * 4, **options),
        "search_many": lambda **options: index.search_many(TEXTS, 1, workers=2, **options),
        "nearest_many": lambda **options: index.nearest_many(TEXTS, 3, **options),
        "join": lambda **options: list(index.join(1, **options)),
        "clusters": lambda **options: index.clusters(1, **options),
        "check": index.check,
        "backup": lambda **options: index.backup(target, **options),
        "compact": index.compact,
    }


def test_progress_climbs_to_its_total(index, tmp_path):
    for name, call in long_calls(index, tmp_path / "copy").items():
        index.delete(index.add_many(["makes", "work"])[0])
        reports = []
        call(progress=lambda done, total, reports=reports: reports.append((done, total)))
        done, totals = zip(*reports, strict=True)
        assert list(done) == sorted(done), name
        assert set(totals) == {done[-1]} != {0}, name


def test_raising_from_progress_stops_the_call_and_changes_nothing(index, tmp_path):
    def stop(done, total):
        raise Stop

    index.add("another segment")
    before = index.stats()
    for name, call in long_calls(index, tmp_path / "copy").items():
        with pytest.raises(Stop):
            call(progress=stop)
        assert index.stats() == before, name
    index.add("usable")
    assert_holds(index, [*TEXTS, "another segment", "usable"])
    assert_no_stray_blobs(index)


def test_a_write_may_read_but_not_write_from_its_callback_or_iterable(index):
    with pytest.raises(InvalidValueError, match="callback"):
        index.add_many(["outer"], progress=lambda *_: index.add("inner"))
    with index.transaction():
        with pytest.raises(InvalidValueError, match="callback"):
            index.search_many(TEXTS, 1, progress=lambda *_: index.delete(0))
        index.add_many(record.text for record in index)
    assert_holds(index, TEXTS * 2)


def test_a_signal_handler_cannot_write_under_a_query_of_a_transaction(slow_index):
    def child():
        with slow_index.transaction():
            query = slow_index.get(0).text[::-1]
            interrupt_when_busy(lambda *_: slow_index.delete(1))
            with pytest.raises(ValueError, match="cannot be written"):
                slow_index.nearest(query)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        assert 1 in slow_index

    isolated(child)
