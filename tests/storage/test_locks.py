"""The writer's lock as other programs see it, and what happens if it fails."""

import os
import sqlite3
import threading
import time
from contextlib import closing, contextmanager

import pytest

from edlsh_store import Index
from edlsh_store.errors import StorageError, WriterTimeoutError
from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import commit, latest
from tests.children import die_after, paused_child, succeeds_in_child
from tests.storage.support import native

only_lmdb = pytest.mark.parametrize("scheme", ["lmdb"])
only_sqlite = pytest.mark.parametrize("scheme", ["sqlite"])


@contextmanager
def locked_as_release_1_does(scheme, path):
    import fcntl

    descriptor = os.open(path if scheme == "lmdb" else f"{path}-wal", os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no flock")
def test_writers_of_every_release_exclude_each_other(store, scheme, path):
    with (
        store.writer(0),
        pytest.raises(BlockingIOError),
        locked_as_release_1_does(scheme, path),
    ):
        pass
    with locked_as_release_1_does(scheme, path), pytest.raises(WriterTimeoutError):
        store.writer(0.01)
    commit(store, b"one")
    assert latest(store) == (b"one",)


@only_lmdb
@pytest.mark.parametrize("mode", ["read", "write"])
def test_opening_and_reading_never_take_lmdbs_write_lock(store, url, mode):
    """Where that lock is a POSIX semaphore, a writer that was killed holds it for ever."""

    def hold(pause):
        with native(store).begin(write=True):
            pause()

    def read():
        # Sooner than the holder is killed, which would free the lock.
        die_after(30)
        with closing(open_store(url, mode)) as other, other.snapshot() as snapshot:
            snapshot.verify_structure()
            assert latest(other, "a") == (b"one", b"1")

    commit(store, b"one", {"a": b"1"})
    with paused_child(hold):
        assert succeeds_in_child(read)


@only_sqlite
@pytest.mark.parametrize("began", ["before", "during"])
def test_another_sqlite_client_that_writes_costs_only_the_timeout(url, path, began):
    def add():
        with index.transaction():
            index.add("refused")
            other.execute("BEGIN IMMEDIATE")

    with (
        Index.create(url, timeout=0.1) as index,
        closing(sqlite3.connect(path, isolation_level=None)) as other,
    ):
        if began == "before":
            other.execute("BEGIN IMMEDIATE")
        start = time.monotonic()
        with pytest.raises(WriterTimeoutError, match=r"after 0\.1 seconds"):
            add()
        assert 0.1 <= time.monotonic() - start < 10
        other.execute("ROLLBACK")
        index.add("stored")
        assert [record.text for record in index] == ["stored"]


@only_sqlite
def test_a_writer_outwaits_another_sqlite_client(store, path):
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        other.execute("CREATE TABLE theirs (x)")
        finishing = threading.Timer(0.1, other.commit)
        finishing.start()
        with store.writer(float("inf")) as writer:
            writer.commit(b"one")
        finishing.join()
    with store.snapshot() as snapshot:
        snapshot.verify_structure()
        assert snapshot.manifest() == b"one"


def test_a_memory_commit_refuses_a_state_that_it_did_not_start_from():
    store = open_store("memory://", "create")
    with store.writer(0) as writer:
        queue = store._contents.lock._queue
        claim = queue.pop()
        commit(store, b"rival")
        queue.append(claim)
        with pytest.raises(StorageError, match="refused"):
            writer.commit(b"late")
    assert latest(store) == (b"rival",)
