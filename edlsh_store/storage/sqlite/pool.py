"""A store's connections. Each snapshot or writer borrows one for as long as it is open."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple
from weakref import WeakSet

from edlsh_store.errors import EdlshError
from edlsh_store.storage.contract import Mode
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.locks import WriterLock
from edlsh_store.storage.sqlite import database

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

_MOST_IDLE = 16


class Link:
    """A connection, with the cursor whose unfinished statement holds a read transaction."""

    __slots__ = ("__weakref__", "connection", "is_durable", "is_open", "pin")

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self.pin = connection.cursor()
        self.is_durable = False
        self.is_open = True

    def __del__(self) -> None:
        # A connection is part of a reference cycle, and would hold its files until a collection.
        if self.is_open:
            gate.call(self.close)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.pin.close()
            self.connection.close()

    def one_row(self, query: str) -> Any:
        return self.connection.execute(query).fetchall()[0]

    def read_blob(self, area: str, name: str) -> bytes | None:
        parts = self.connection.execute(
            "SELECT bytes FROM blobs WHERE area = ? AND name = ? ORDER BY part", (area, name)
        ).fetchall()
        return b"".join(part for (part,) in parts) if parts else None


class Pool:
    """Links are opened, used and closed only inside `call` or another gated call."""

    def __init__(self, path: str, mode: Mode, *, locking: bool) -> None:
        self.path = path
        self.idle: list[Link] = []
        self.room = _MOST_IDLE
        # Closing any descriptor of the database would drop SQLite's locks on it. The log bears
        # none, and stays in place for as long as any connection is open.
        self.writer_lock = WriterLock(path, f"{path}-wal", keep_open=False)
        self._locking = locking
        self._links: WeakSet[Link] = WeakSet()
        self._stranded: list[Link] = []
        gate.register(self)
        self.call(self._open_first, mode)

    def call(self, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        """Run a function behind the fork gate, and translate its errors."""
        try:
            return gate.call(function, *arguments)
        except EdlshError:
            raise
        except sqlite3.Error as error:
            raise database.translate(error, self.path) from error
        except OSError as error:
            raise files.os_failure(error, self.path) from error

    def borrow(self) -> Link:
        try:
            return self.idle.pop()
        except IndexError:
            pass
        if self._stranded:
            raise gate.stranded(self.path)
        self.require_in_place()
        return self._link(database.connect(self.path, locking=self._locking))

    def require_in_place(self) -> None:
        files.require_still(self.path, self._identity)

    def give_back(self, link: Link) -> None:
        if link.is_open and len(self.idle) < self.room and not link.connection.in_transaction:
            self.idle.append(link)
        else:
            link.close()

    def close(self) -> None:
        """Close the idle links now, and the others as they come back."""
        self.room = 0
        idle, self.idle = self.idle, []
        with suppress(IndexError):
            while True:
                self.call(idle.pop().close)

    def disown(self, interrupted: bool) -> None:
        # While any inherited connection is open, SQLite believes that this process holds the
        # parent's file locks, and a new connection would go without its own.
        for link in list(self._links):
            if interrupted:
                link.is_open = False
                self._stranded.append(link)
            link.close()
        self.idle.clear()

    def _open_first(self, mode: Mode) -> None:
        link = self._link(
            database.connect(self.path, locking=self._locking, create=mode == "create")
        )
        try:
            database.prepare(link.connection, self.path, mode)
            self._identity = files.identity(self.path)
        except BaseException:
            link.close()
            raise
        self.idle.append(link)

    def _link(self, connection: sqlite3.Connection) -> Link:
        link = Link(connection)
        self._links.add(link)
        return link
