"""Reading: a snapshot is one SQLite read transaction."""

import sqlite3
from collections.abc import Hashable

from edlsh_store.storage.contract import Area, Snapshot
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.gate import calls, forking
from edlsh_store.storage.sqlite import database
from edlsh_store.storage.sqlite.pool import Link, Pool


class SqliteSnapshot(Snapshot):
    """A transaction lasts while any statement is unfinished, so one statement does for three.

    It reads the first of two rows, the generation, to begin, and the second to end.
    """

    __slots__ = ("_generation", "_link", "_pool")
    _generation: tuple[int]

    # Every query pays for opening and closing, so both spell out `Pool.call` for the usual case.
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._link: Link | None = None
        try:
            calls.add(self)
            if not forking:
                self._begin()
                return
        except sqlite3.Error as error:
            raise database.translate(error, pool.path) from error
        finally:
            calls.discard(self)
        pool.call(self._begin)

    def manifest(self) -> bytes | None:
        return self._pool.call(self._manifest)

    def get(self, area: Area, name: str) -> bytes | None:
        return self._pool.call(self._get, area, name)

    def version(self) -> Hashable:
        if self._link is None or not self._link.is_open:
            raise gate.ended("snapshot")
        return self._generation

    def close(self) -> None:
        try:
            calls.add(self)
            if not forking:
                self._end()
                return
        except sqlite3.Error as error:
            raise database.translate(error, self._pool.path) from error
        finally:
            calls.discard(self)
        self._pool.call(self._end)

    def _begin(self) -> None:
        link = self._pool.borrow()
        try:
            self._generation = link.pin.execute("SELECT generation FROM head").fetchone()
            self._link = link
        except BaseException:
            link.close()
            raise

    def _end(self) -> None:
        link, self._link = self._link, None
        if link is not None and link.is_open:
            link.pin.fetchone()
            self._pool.give_back(link)

    def _open_link(self) -> Link:
        if self._link is None or not self._link.is_open:
            raise gate.ended("snapshot")
        return self._link

    def _manifest(self) -> bytes | None:
        manifest: bytes | None = self._open_link().one_row("SELECT bytes FROM manifest")[0]
        return manifest

    def _get(self, area: Area, name: str) -> bytes | None:
        link = self._open_link()
        staged = "SELECT 1 FROM staged WHERE area = ? AND name = ?"
        if link.connection.execute(staged, (area, name)).fetchall():
            return None
        return link.read_blob(area, name)
