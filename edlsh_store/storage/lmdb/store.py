"""A handle on an LMDB store."""

from typing import Self

from edlsh_store.errors import InvalidValueError
from edlsh_store.storage.contract import Mode, Store, Writer
from edlsh_store.storage.lmdb import directory
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.environment import acquire
from edlsh_store.storage.lmdb.failures import Translating
from edlsh_store.storage.lmdb.snapshot import Reader
from edlsh_store.storage.lmdb.writer import LmdbWriter
from edlsh_store.storage.plumbing import files
from edlsh_store.storage.plumbing.writers import require_writable, store_closed


class LmdbStore(Reader, Store):
    """The store in a directory, named by a plain path or as `lmdb://path`."""

    def __init__(self, path: str, mode: Mode) -> None:
        self._path = path = files.resolve(path)
        self._mode = mode
        if path != path.encode(errors="replace").decode():
            raise InvalidValueError(f"LMDB cannot open {path!r}, whose name is not valid UTF-8")
        with Translating(path):
            directory.find(path, create=mode == "create")
            # Even a reader opens the file writable if it may. A later store of this process can
            # then write at once, where otherwise it would wait for the reader's snapshots to close.
            wanted = Access.UNLOCKED if mode == "immutable" else directory.permitted_access(path)
            needed = Access.WRITE if mode in ("create", "write") else min(wanted, Access.READ)
            if wanted < needed:
                raise files.unwritable(path)
            environment = acquire(path, self, needed, wanted)
        super().__init__(environment)
        if mode == "read" and environment.access is Access.UNLOCKED:
            files.warn_unlocked(path)

    @classmethod
    def open(cls, address: str, mode: Mode) -> Self:
        return cls(files.path_in_url(address), mode)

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
