import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from edlsh_store.errors import ClosedError, StorageError
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance import forks
from edlsh_store.storage.conformance.helpers import (
    advance,
    commit,
    latest,
    read,
    whole_generation,
)
from edlsh_store.storage.plumbing import gate, process
from tests.children import exit_code, needs_fork, start_child, succeeds_in_child

pytestmark = needs_fork


@pytest.mark.parametrize("bare", [False, True])
def test_what_a_child_inherits_is_closed(store, small_buffer, bare):
    def child():
        uses = [snapshot.manifest, snapshot.version, lambda: read(snapshot, "old")]
        for use in [*uses, writer.manifest, lambda: writer.commit(b"child")]:
            with pytest.raises(ClosedError, match="parent"):
                use()
        snapshot.close()
        writer.close()
        assert latest(store, "old", "staged") == (b"one", b"1", None)
        store.close()

    commit(store, b"one", {"old": b"1"})
    with store.snapshot() as snapshot, store.writer(0) as writer:
        writer.put("strings", "staged", bytes(20_000))
        assert exit_code(forks.start_child(child, bare=bare)) == 0
        writer.commit(b"two")
        assert snapshot.manifest() == b"one"
    assert latest(store, "staged") == (b"two", bytes(20_000))


def test_a_child_does_not_keep_a_dead_parents_lock(store):
    reading, writing = os.pipe()

    def linger():
        os.close(writing)
        os.read(reading, 1)

    def die_while_writing():
        with store.writer(0):
            start_child(linger)
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        assert exit_code(start_child(die_while_writing)) == -signal.SIGKILL
        with store.writer(5) as writer:
            assert writer.manifest() is None
    finally:
        os.close(writing)
        os.close(reading)


def test_a_child_outlives_its_parents_handle(store):
    (from_child, to_parent), (from_parent, to_child) = os.pipe(), os.pipe()

    def child():
        commit(store, b"one")
        os.write(to_parent, b".")
        os.read(from_parent, 1)
        commit(store, b"two")

    process = start_child(child)
    os.close(to_parent)
    os.read(from_child, 1)
    store.close()
    os.write(to_child, b".")
    assert exit_code(process) == 0
    for descriptor in (from_child, from_parent, to_child):
        os.close(descriptor)
    reopened = store.open(store.url().split("://")[1], "read")
    assert latest(reopened) == (b"two",)


def test_forking_beside_busy_threads(store, small_buffer):
    def write():
        with store.writer(30) as writer:
            advance(writer)

    def repeat(function, *arguments):
        while not done.wait(0.001):
            function(*arguments)

    def child():
        whole_generation(store)
        write()
        store.close()

    done = threading.Event()
    with ThreadPoolExecutor(3) as pool:
        busy = [pool.submit(repeat, whole_generation, store) for _ in range(2)]
        busy.append(pool.submit(repeat, write))
        try:
            assert all(succeeds_in_child(child) for _ in range(20))
        finally:
            done.set()
    assert [future.exception() for future in busy] == [None] * 3
    assert whole_generation(store) >= 20


def test_a_fork_inside_a_call_strands_only_the_child(store, monkeypatch):
    def child():
        with pytest.raises(StorageError, match="spawn"):
            store.snapshot()
        store.close()

    monkeypatch.setattr(gate, "_FORK_PATIENCE", 0.01)
    assert gate.call(succeeds_in_child, child)
    assert latest(store) == (None,)


def test_a_bare_fork_inside_a_call_strands_only_the_child(store, url):
    def child():
        for use in (store.snapshot, lambda: open_store(url, "write")):
            with pytest.raises(StorageError, match="spawn"):
                use()
        store.close()

    assert exit_code(gate.call(lambda: forks.start_child(child, bare=True))) == 0
    commit(store, b"one")
    assert latest(store) == (b"one",)


def test_an_idle_bare_child_does_not_keep_the_lock_of_a_parent_that_dies_later(store):
    reading, writing = os.pipe()

    def linger():
        os.close(writing)
        os.read(reading, 1)

    def die_while_writing():
        commit(store, b"one")
        forks.start_child(linger, bare=True)
        with store.writer(0):
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        assert exit_code(start_child(die_while_writing)) == -signal.SIGKILL
        with store.writer(1) as writer:
            assert writer.manifest() == b"one"
    finally:
        os.close(writing)
        os.close(reading)


@pytest.mark.parametrize("make", [process.new_mark, process.ProcessIdMark])
def test_a_mark_is_set_only_in_the_process_that_set_it(make):
    def child():
        assert not mark[0]
        mark[0] = 1
        assert mark[0]

    mark = make()
    mark[0] = 1
    assert exit_code(forks.start_child(child, bare=True)) == 0
    assert mark[0]
