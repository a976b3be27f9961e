"""Writing: short SQLite transactions under the store's own writer lock."""

import time
from collections.abc import Callable, Collection, Iterable, Mapping
from sqlite3 import Connection
from typing import TypeVar

from edlsh_store.storage.contract import Area
from edlsh_store.storage.plumbing.writers import Key, StagingWriter, overtaken
from edlsh_store.storage.sqlite import database, structure
from edlsh_store.storage.sqlite.pool import Link, Pool

_Result = TypeVar("_Result")

# SQLite copies a value twice on the way in, and refuses one of 10^9 bytes.
PART_BYTES = 16 << 20

_GENERATION = "SELECT max(generation) FROM head"
_NAMED = "WHERE area = ? AND name = ?"


class SqliteWriter(StagingWriter):
    """Holds no transaction between calls, since a forked child would roll an inherited one back."""

    def __init__(self, pool: Pool, timeout: float) -> None:
        super().__init__(pool.writer_lock)
        self._pool = pool
        self._timeout = timeout
        self._began = time.monotonic()
        self._generation: int | None = None
        """The one that this writer began from, or has since made. Each transaction adds one."""
        self._link: Link | None = pool.call(self._connect, timeout=timeout)

    def verify_structure(self) -> None:
        self._require_open()
        structure.verify(self._pool)

    def close(self) -> None:
        # The lock is on the log, which SQLite may delete once the link is given back.
        super().close()
        link, self._link = self._link, None
        if link is not None:
            self._pool.call(self._pool.give_back, link)

    def _connect(self) -> Link:
        link = self._pool.borrow()
        if not link.is_durable:
            database.make_durable(link.connection)
            # The first read opens the log.
            link.one_row(_GENERATION)
            self._pool.connections.anchor()
            link.is_durable = True
        return link

    def _open_link(self) -> Link:
        self._require_open()
        assert self._link is not None
        return self._link

    def _load_manifest(self) -> bytes | None:
        waited = time.monotonic() - self._began
        self._generation, self._manifest, has_orphans = self._pool.call(
            _latest, self._open_link(), timeout=self._timeout, waited=waited
        )
        if has_orphans:
            self._transact(_sweep)
        return self._manifest

    def _read(self, area: Area, name: str) -> bytes | None:
        return self._pool.call(self._open_link().read_blob, area, name)

    def _stage(self, blobs: Mapping[Key, bytes], dropped: Collection[Key]) -> list[Key]:
        def stage(connection: Connection) -> list[Key]:
            for key in dropped:
                if connection.execute(f"DELETE FROM staged {_NAMED}", key).rowcount:
                    _delete(connection, [key])
            in_use = f"SELECT 1 FROM blobs {_NAMED}"
            staged = [key for key in blobs if not connection.execute(in_use, key).fetchall()]
            for key in staged:
                _insert(connection, key, blobs[key])
            connection.executemany("INSERT INTO staged VALUES (?, ?)", staged)
            return staged

        return self._transact(stage)

    def _publish(self, manifest: bytes) -> None:
        def publish(connection: Connection) -> None:
            _delete(connection, [*self._dropped, *self._blobs])
            for key, blob in self._blobs.items():
                _insert(connection, key, blob)
            if self._maybe_staged:
                connection.execute("DELETE FROM staged")
            connection.execute("UPDATE manifest SET bytes = ?", (manifest,))

        self._transact(publish)

    def _transact(self, change: Callable[[Connection], _Result]) -> _Result:
        self._pool.require_in_place()
        connection = self._open_link().connection
        return self._pool.call(self._commit, connection, change, timeout=self._timeout)

    def _commit(self, connection: Connection, change: Callable[[Connection], _Result]) -> _Result:
        assert self._generation is not None
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            advanced = connection.execute(
                "UPDATE head SET generation = generation + 1 "
                "WHERE generation = ? AND (SELECT bytes FROM manifest) IS ?",
                (self._generation, self._manifest),
            )
            if advanced.rowcount != 1:
                raise overtaken(self._pool.path)
            result = change(connection)
        self._generation += 1
        return result


def _latest(link: Link) -> tuple[int, bytes | None, bool]:
    """Return the generation, the manifest, and whether any blobs were left staged."""
    with link.connection:
        # Begun as a write, so that any wait for another program's comes before the work.
        link.connection.execute("BEGIN IMMEDIATE")
        generation, orphans = link.one_row(f"SELECT ({_GENERATION}), EXISTS (SELECT 1 FROM staged)")
        if not isinstance(generation, int):
            raise database.AlteredError("the count of commits is not a number")
        return generation, link.read_manifest(), bool(orphans)


def _insert(connection: Connection, key: Key, blob: bytes) -> None:
    view = memoryview(blob)
    for part, start in enumerate(range(0, len(blob) or 1, PART_BYTES)):
        row = (*key, part, view[start : start + PART_BYTES])
        connection.execute("INSERT INTO blobs VALUES (?, ?, ?, ?)", row)


def _delete(connection: Connection, keys: Iterable[Key]) -> None:
    connection.executemany(f"DELETE FROM blobs {_NAMED}", keys)


def _sweep(connection: Connection) -> None:
    _delete(connection, connection.execute("SELECT area, name FROM staged").fetchall())
    connection.execute("DELETE FROM staged")
