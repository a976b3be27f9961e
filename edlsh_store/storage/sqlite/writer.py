"""Writing: short SQLite transactions under the store's own writer lock."""

from collections.abc import Callable, Collection, Iterable, Mapping
from sqlite3 import Connection
from typing import TypeVar

from edlsh_store.storage.contract import Area
from edlsh_store.storage.plumbing.writers import Key, StagingWriter
from edlsh_store.storage.sqlite import database
from edlsh_store.storage.sqlite.pool import Link, Pool

_Result = TypeVar("_Result")

# SQLite copies a value twice on the way in, and refuses one of 10^9 bytes.
PART_BYTES = 16 << 20

_NAMED = "WHERE area = ? AND name = ?"


class SqliteWriter(StagingWriter):
    """Holds no transaction between calls: a child that closed one would undo it in the log."""

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool.writer_lock)
        self._pool = pool
        self._link: Link | None = pool.call(self._connect)

    def close(self) -> None:
        # The link outlasts the lock, because it keeps the locked file in place.
        super().close()
        link, self._link = self._link, None
        if link is not None:
            self._pool.call(self._pool.give_back, link)

    def _connect(self) -> Link:
        link = self._pool.borrow()
        if not link.is_durable:
            database.make_durable(link.connection)
            # The first read opens the log.
            link.one_row("SELECT generation FROM head")
            link.is_durable = True
        return link

    def _open_link(self) -> Link:
        self._require_open()
        assert self._link is not None
        return self._link

    def _load_manifest(self) -> bytes | None:
        row: tuple[bytes | None, int] = self._pool.call(
            self._open_link().one_row, "SELECT bytes, EXISTS (SELECT 1 FROM staged) FROM manifest"
        )
        manifest, has_orphans = row
        if has_orphans:
            self._transact(_sweep)
        return manifest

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
            connection.execute("UPDATE head SET generation = generation + 1")

        self._pool.require_in_place()
        self._transact(publish)

    def _transact(self, change: Callable[[Connection], _Result]) -> _Result:
        return self._pool.call(_commit, self._open_link().connection, change)


def _commit(connection: Connection, change: Callable[[Connection], _Result]) -> _Result:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        return change(connection)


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
