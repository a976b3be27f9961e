"""A handle on a SQLite store."""

from typing import Self

from edlsh_store.storage.contract import Mode, Snapshot, Store, Writer
from edlsh_store.storage.plumbing import files
from edlsh_store.storage.plumbing.gate import calls, forking, settled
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
        pool = self._pool
        if not pool.room:
            raise store_closed(self._path)
        snapshot = SqliteSnapshot()
        # Every query pays for this, so the usual case does without `Pool.call`.
        if settled[0]:
            try:
                calls.add(snapshot)
                if not forking:
                    snapshot.begin(pool)
                    return snapshot
            except (OSError, *database.FAILURES):
                # `Pool.call` tries again: it waits if SQLite is busy, and translates other errors.
                pass
            finally:
                calls.discard(snapshot)
        pool.call(snapshot.begin, pool)
        return snapshot

    def writer(self, timeout: float) -> Writer:
        if not self._pool.room:
            raise store_closed(self._path)
        require_writable(self._mode, self._path)
        return SqliteWriter(self._pool, timeout).start(timeout)

    def close(self) -> None:
        self._pool.close()

    def url(self) -> str:
        return f"sqlite://{self._path}"
