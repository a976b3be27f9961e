"""A handle on an LMDB store."""

from typing import Self

from edlsh_store.errors import InvalidValueError
from edlsh_store.storage.contract import Mode, Snapshot, Store, Writer
from edlsh_store.storage.lmdb import directory
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.environment import Environment, acquire
from edlsh_store.storage.lmdb.failures import Translating
from edlsh_store.storage.lmdb.snapshot import take_snapshot
from edlsh_store.storage.lmdb.writer import LmdbWriter
from edlsh_store.storage.plumbing import files
from edlsh_store.storage.plumbing.writers import require_writable, store_closed


class LmdbStore(Store):
    """The store in a directory, named by a plain path or as `lmdb://path`."""

    def __init__(self, path: str, mode: Mode) -> None:
        self._path = path = files.resolve(path)
        self._mode = mode
        if path != path.encode(errors="replace").decode():
            raise InvalidValueError(f"LMDB cannot open {path!r}, whose name is not valid UTF-8")
        with Translating(path):
            directory.find(path, create=mode == "create")
            # A reader takes all the access it is allowed, so that a later store of this process
            # can write without the map being replaced under open snapshots.
            wanted = Access.UNLOCKED if mode == "immutable" else directory.permitted_access(path)
            needed = Access.WRITE if mode in ("create", "write") else min(wanted, Access.READ)
            if wanted < needed:
                raise files.unwritable(path)
            environment = acquire(path, self, needed, wanted)
        self._environment: Environment | None = environment
        if mode == "read" and environment.access is Access.UNLOCKED:
            files.warn_unlocked(path)

    @classmethod
    def open(cls, address: str, mode: Mode) -> Self:
        return cls(files.path_in_url(address), mode)

    def snapshot(self) -> Snapshot:
        environment = self._environment
        if environment is None:
            raise store_closed(self._path)
        return take_snapshot(environment)

    def writer(self, timeout: float) -> Writer:
        environment = self._environment
        if environment is None:
            raise store_closed(self._path)
        require_writable(self._mode, self._path)
        return LmdbWriter(environment).start(timeout)

    def close(self) -> None:
        environment, self._environment = self._environment, None
        if environment is not None:
            environment.release(self)

    def url(self) -> str:
        return f"lmdb://{self._path}"
