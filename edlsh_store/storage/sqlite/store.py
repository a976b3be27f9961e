"""A handle on a SQLite store."""

from typing import Self

from edlsh_store.storage.contract import Mode, Snapshot, Store, Writer
from edlsh_store.storage.plumbing import files
from edlsh_store.storage.plumbing.writers import require_writable, store_closed
from edlsh_store.storage.sqlite import database
from edlsh_store.storage.sqlite.pool import Pool
from edlsh_store.storage.sqlite.snapshot import SqliteSnapshot
from edlsh_store.storage.sqlite.writer import SqliteWriter


class SqliteStore(Store):
    """The store in the file `sqlite:///absolute/path` or `sqlite://relative/path`."""

    def __init__(self, path: str, mode: Mode) -> None:
        self._path = path = files.resolve(path)
        self._mode = mode
        with files.Translating(path):
            database.find(path, mode)
            locking = database.uses_locks(path, mode)
        self._pool = Pool(path, mode, locking=locking)
        if mode == "read" and not locking:
            files.warn_unlocked(path)

    @classmethod
    def open(cls, address: str, mode: Mode) -> Self:
        return cls(files.path_in_url(address), mode)

    def snapshot(self) -> Snapshot:
        if not self._pool.room:
            raise store_closed(self._path)
        return SqliteSnapshot(self._pool)

    def writer(self, timeout: float) -> Writer:
        if not self._pool.room:
            raise store_closed(self._path)
        require_writable(self._mode, self._path)
        return SqliteWriter(self._pool).start(timeout)

    def close(self) -> None:
        self._pool.close()

    def url(self) -> str:
        return f"sqlite://{self._path}"
