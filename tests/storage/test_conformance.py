"""The built-in backends pass the conformance suite, and broken ones do not."""

import pytest

from edlsh_store.storage import Snapshot, Writer
from edlsh_store.storage.conformance import ServerStoreSuite, StoreSuite
from edlsh_store.storage.memory import MemoryStore
from edlsh_store.storage.plumbing import locks


class BuiltInSuite(ServerStoreSuite):
    def disable_lock(self):
        locks._try_lock = lambda descriptor: True


class TestLmdb(BuiltInSuite):
    def location(self, directory):
        return str(directory / "index")


class TestSqlite(BuiltInSuite):
    def location(self, directory):
        return f"sqlite://{directory}/index.db"


class TestMemory(StoreSuite):
    def location(self, directory):
        return f"memory://{directory}"


class LiveSnapshot(Snapshot):
    """Always shows the latest commit."""

    def __init__(self, store):
        self.store = store

    def manifest(self):
        return MemoryStore.snapshot(self.store).manifest()

    def get(self, area, name):
        return MemoryStore.snapshot(self.store).get(area, name)

    def close(self):
        pass


class ChangingSnapshots(MemoryStore):
    def snapshot(self):
        return LiveSnapshot(self)


class TwoStepWriter(LiveSnapshot, Writer):
    """Publishes the blobs and the manifest one after the other."""

    def __init__(self, store, timeout):
        super().__init__(store)
        self.inner = MemoryStore.writer(store, timeout)

    def put(self, area, name, blob):
        self.inner.put(area, name, blob)

    def drop(self, area, name):
        self.inner.drop(area, name)

    def commit(self, manifest):
        self.inner.commit(self.inner.manifest() or b"0")
        self.inner.close()
        with MemoryStore.writer(self.store, 0) as second:
            second.commit(manifest)

    def close(self):
        self.inner.close()


class TornCommits(MemoryStore):
    def writer(self, timeout):
        return TwoStepWriter(self, timeout)


def test_the_suite_fails_a_commit_that_is_not_atomic():
    with pytest.raises(AssertionError, match="not atomic"):
        StoreSuite().test_a_commit_is_atomic(TornCommits.open("", "create"))


def test_the_suite_fails_snapshots_that_change():
    with pytest.raises(AssertionError):
        StoreSuite().test_a_snapshot_never_changes(ChangingSnapshots.open("", "create"))
