"""onefile://directory keeps a small index in one file, and replaces it at each commit."""

import fcntl
import os
import time
from pathlib import Path

import msgpack

from edlsh_store import IndexNotFoundError, ReadOnlyError, WriterTimeoutError
from edlsh_store.storage import Snapshot, Store, Writer


class OneFileSnapshot(Snapshot):
    def __init__(self, directory):
        try:
            self._manifest, self._blobs = msgpack.unpackb((directory / "state").read_bytes())
        except FileNotFoundError:
            self._manifest, self._blobs = None, {}

    def manifest(self):
        return self._manifest

    def get(self, area, name):
        return self._blobs.get(f"{area}/{name}")

    def close(self):
        pass


class OneFileWriter(OneFileSnapshot, Writer):
    def __init__(self, directory, timeout):
        self._directory = directory
        self._process = os.getpid()
        # The kernel frees this lock when the last process that has the file open dies.
        self._lock = (directory / "lock").open("wb")
        try:
            self._wait_for_lock(time.monotonic() + timeout)
            super().__init__(directory)
        except BaseException:
            self._lock.close()
            raise

    def _wait_for_lock(self, deadline):
        while True:
            try:
                return fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise WriterTimeoutError(f"another writer holds {self._directory}") from None
                time.sleep(0.001)

    def put(self, area, name, blob):
        self._blobs[f"{area}/{name}"] = blob

    def drop(self, area, name):
        self._blobs.pop(f"{area}/{name}", None)

    def commit(self, manifest):
        draft = self._directory / "draft"
        draft.write_bytes(msgpack.packb([manifest, self._blobs]))
        sync(draft)
        draft.replace(self._directory / "state")  # Readers see all of the commit, or none.
        sync(self._directory)

    def close(self):
        # A forked child shares the lock: only the process that took it may free it.
        if not self._lock.closed and os.getpid() == self._process:
            fcntl.flock(self._lock, fcntl.LOCK_UN)
        self._lock.close()


class OneFileStore(Store):
    def __init__(self, directory, mode):
        self._directory = directory
        self._mode = mode

    @classmethod
    def open(cls, address, mode):
        directory = Path(address).resolve()
        if mode == "create":
            directory.mkdir(exist_ok=True)
            sync(directory.parent)
        elif not directory.is_dir():
            raise IndexNotFoundError(f"there is no index at {directory}")
        return cls(directory, mode)

    def snapshot(self):
        return OneFileSnapshot(self._directory)

    def writer(self, timeout):
        if self._mode in ("read", "immutable"):
            raise ReadOnlyError(f"{self._directory} was opened read-only")
        return OneFileWriter(self._directory, timeout)

    def close(self):
        pass

    def url(self):
        return f"onefile://{self._directory}"


def sync(path):
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
