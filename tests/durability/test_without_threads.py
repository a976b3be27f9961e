"""Where a thread cannot or must not be started, the calling thread does its work."""

import sys
import threading
from types import SimpleNamespace

import pytest

from edlsh_store import Index
from edlsh_store.access import detached
from edlsh_store.storage.conformance.forks import exit_code, needs_fork, start_child
from edlsh_store.support.parallel import run_all
from tests.durability.stalling import settle
from tests.durability.support import PATIENCE, TEXTS, assert_holds, run_python

pytestmark = pytest.mark.usefixtures("small")


def allow_threads(monkeypatch, count, failure=RuntimeError):
    permits, start = iter(range(count)), threading.Thread.start

    def start_if_permitted(thread):
        if next(permits, None) is None:
            raise failure("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_permitted)


@pytest.mark.parametrize(
    ("count", "failure"), [(0, RuntimeError), (1, RuntimeError), (0, MemoryError)]
)
def test_workers_and_merges_make_do_with_the_threads_that_there_are(monkeypatch, count, failure):
    allow_threads(monkeypatch, count, failure)
    with Index.create("memory://", merges="background") as index:
        for start in 0, 150:
            index.add_many(TEXTS[start : start + 150], workers=3)
        assert [segment.strings for segment in index.stats().segments] == [300]
        assert_holds(index, TEXTS[:300])
        found = index.search_many(TEXTS, 1, workers=3)
        assert found.id.tolist() == index.search_many(TEXTS, 1).id.tolist()


def test_a_write_that_merges_waits_for_other_writers_no_longer_than_its_timeout(monkeypatch):
    def merge_while_another_begins_to_write(*arguments):
        rivals.append(index._access.store.writer(0))
        return merge(*arguments)

    rivals, merge = [], detached.merge
    allow_threads(monkeypatch, 0)
    with Index.create("memory://", merges="background", timeout=0) as index:
        with monkeypatch.context() as patch:
            patch.setattr(detached, "merge", merge_while_another_begins_to_write)
            index.add_many(TEXTS[:40])
            index.add_many(TEXTS[40:80])
        rivals.pop().close()
        index.add(TEXTS[80])
        assert [segment.strings for segment in index.stats().segments] == [81]


def test_work_goes_on_after_the_main_thread_has_ended():
    """Python 3.12.1 starts no thread from then on."""
    program = """
import atexit, threading
from edlsh_store import Index

def work():
    texts = [f"text {number}" for number in range(2000)]
    with Index.create("memory://", merges="background") as index:
        for _ in range(2):
            index.add_many(texts, workers=2)
        index.compact(workers=2)
        print(len(index.search_many(texts, 0, workers=2).id))

atexit.register(work)
threading.Thread(target=lambda: (threading.main_thread().join(), work())).start()
"""
    assert run_python("-c", program) == "4000\n4000\n"


def test_no_helper_outlives_its_call():
    before = threading.enumerate()
    for _ in range(50):
        run_all(abs, range(4), 4)
        assert set(threading.enumerate()) <= set(before)


@needs_fork
def test_a_child_forked_without_hooks_beside_a_helper_starts_none():
    def child():
        threading.Thread.start = None
        assert run_all(abs, [-1, -2], 2) == [1, 2]

    def task(_):
        if threading.current_thread() is threading.main_thread():
            # Nothing survives such a fork while the helper is asking for the GIL.
            assert waiting.wait(PATIENCE) and not forked.wait(0.05)
            codes.append(exit_code(start_child(child, bare=True)))
            forked.set()
        else:
            waiting.set()
            forked.wait(PATIENCE)

    codes, waiting, forked = [], threading.Event(), threading.Event()
    run_all(task, range(2), 2)
    assert codes == [0]


@pytest.mark.parametrize(
    ("worker", "mule", "has_threads", "hooks", "gets_a_thread"),
    [
        (0, 0, 1, None, False),
        (0, 0, 1, b"False", False),
        (0, 0, 1, True, True),
        (0, 0, 1, b"true", True),
        (0, 1, 1, None, True),
        (1, 0, 1, None, True),
        (1, 0, 0, True, False),
    ],
)
def test_under_uwsgi_a_merge_gets_a_thread_only_where_that_is_safe(
    monkeypatch, worker, mule, has_threads, hooks, gets_a_thread
):
    def merge_and_tell(*arguments):
        in_a_thread.append(threading.current_thread() is not threading.main_thread())
        return merge(*arguments)

    uwsgi = SimpleNamespace(worker_id=lambda: worker, mule_id=lambda: mule, has_threads=has_threads)
    uwsgi.opt = {"py-call-uwsgi-fork-hooks": hooks} if hooks else {}
    in_a_thread, merge = [], detached.merge
    monkeypatch.setitem(sys.modules, "uwsgi", uwsgi)
    monkeypatch.setattr(detached, "merge", merge_and_tell)
    with Index.create("memory://", merges="background") as index:
        index.add_many(TEXTS[:40])
        index.add_many(TEXTS[40:80])
        settle(index)
    assert in_a_thread == [gets_a_thread]
