"""A program for test_gevent.py, since gevent's patches cannot be undone.

Its arguments say when gevent patches the standard library, and give the URLs of some indexes.
"""

import sys
from _thread import allocate_lock, get_ident
from contextlib import suppress

import gevent
from gevent import monkey
from gevent.event import Event


def patch_if(moment):
    if sys.argv[1] == moment:
        monkey.patch_all()


patch_if("before the import")

from edlsh_store import Index, InvalidValueError, WriterTimeoutError  # noqa: E402
from edlsh_store.access import detached  # noqa: E402
from edlsh_store.support.parallel import run_all  # noqa: E402

PATIENCE = 20


def texts(index):
    return [record.text for record in index]


def begin_request(index, block, *, fail=False):
    """Return a greenlet that waits inside a block after adding, and the event that it waits for."""
    entered, answered = Event(), Event()

    def request():
        with suppress(ConnectionError), block():
            index.add("the request's")
            entered.set()
            answered.wait()
            if fail:
                raise ConnectionError
            return texts(index)

    greenlet = gevent.spawn(request)
    assert entered.wait(PATIENCE)
    return greenlet, answered


def transactions_stay_apart(index):
    for fail in True, False:
        request, answered = begin_request(index, index.transaction, fail=fail)
        assert gevent.spawn(texts, index).get() == texts(index) == []
        others = [gevent.spawn(index.add, f"other {number}") for number in range(5)]
        gevent.sleep(0.01)
        assert not any(other.ready() for other in others)
        answered.set()
        gevent.joinall([request, *others], raise_error=True)
        assert texts(index) == ["the request's"] * (not fail) + [f"other {n}" for n in range(5)]
        index.delete_many([record.id for record in index])


def snapshots_stay_apart(index):
    request, answered = begin_request(index, index.snapshot)
    index.add("later")
    assert gevent.spawn(texts, index).get() == ["the request's", "later"]
    answered.set()
    assert request.get() == []


def an_iterable_that_waits_bars_only_its_own_request(index):
    def slowly():
        gevent.sleep(0.01)
        yield "slow"

    gevent.joinall(
        [gevent.spawn(index.add_many, slowly()), gevent.spawn(index.add, "quick")], raise_error=True
    )
    assert texts(index) == ["slow", "quick"]


def a_wait_for_the_lock_can_end(index):
    request, _ = begin_request(index, index.transaction)
    with Index.open(index._access.store, timeout=0.01, merges="background") as hasty:
        with suppress(WriterTimeoutError):
            hasty.add("timed out")
        with gevent.Timeout(0.01, False):
            index.add("given up")
    request.kill()
    index.add("next")
    assert texts(index) == ["next"]


def a_writer_stays_with_its_request(index):
    def commit():
        with suppress(InvalidValueError):
            writer.commit(writer.manifest())
            return "committed"

    with index._access.store.writer(0) as writer:
        assert gevent.spawn(commit).get() is None
        assert commit() == "committed"


class HeldMerges:
    """Merges that keep their thread, as one that computes does, until they are released."""

    def __init__(self):
        self.threads, self._held, self._merge = [], allocate_lock(), detached.merge
        self._held.acquire()
        detached.merge = self._hold

    def _hold(self, *arguments):
        self.threads.append(get_ident())
        assert self.threads[-1] != MAIN
        with self._held:
            return self._merge(*arguments)

    def begin_one(self, index):
        for _ in range(2):
            index.add_many(map(str, range(100)))
        while not self.threads:
            gevent.sleep(0.001)

    def release(self, index):
        detached.merge = self._merge
        self._held.release()
        assert index._access.merging.merger.settle(PATIENCE)


def merges_hold_up_no_request(index):
    merges = HeldMerges()
    merges.begin_one(index)
    gevent.joinall([gevent.spawn(index.add, "beside") for _ in range(5)], raise_error=True)
    request, answered = begin_request(index, index.transaction)
    gevent.spawn_later(0.01, answered.set)
    merges.release(index)
    request.get()
    assert len(index) == 206
    assert max(segment.strings for segment in index.stats().segments) >= 200


def workers_are_threads():
    helped = allocate_lock()
    helped.acquire()

    def task(_):
        if get_ident() != MAIN:
            with suppress(RuntimeError):
                helped.release()
        elif not helped.acquire(timeout=PATIENCE):
            raise TimeoutError("no other thread took a task")

    run_all(task, range(2), 2)


MAIN = get_ident()
patch_if("before opening")
indexes = [Index.create(url, merges="background", timeout=PATIENCE) for url in sys.argv[2:]]
if sys.argv[1] == "during a merge":
    first = HeldMerges()
    first.begin_one(indexes[0])
    monkey.patch_all()
    first.release(indexes[0])
patch_if("after opening")

for index in indexes:
    for check in (
        transactions_stay_apart,
        snapshots_stay_apart,
        an_iterable_that_waits_bars_only_its_own_request,
        a_wait_for_the_lock_can_end,
        a_writer_stays_with_its_request,
        merges_hold_up_no_request,
    ):
        index.delete_many([record.id for record in index])
        index.compact()
        check(index)
    index.check()
    index.close()
workers_are_threads()
print("all is well")
