"""A store's connections. Each snapshot or writer borrows one for as long as it is open."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple
from weakref import WeakSet

from edlsh_store.errors import EdlshError
from edlsh_store.storage.contract import Mode
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.locks import WriterLock, timed_out
from edlsh_store.storage.sqlite import database
from edlsh_store.storage.sqlite.connections import Connections
from edlsh_store.support.threads import pause

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

_MOST_IDLE = 16
# Readers wait for SQLite's locks only while a file is being created or recovered.
_READER_PATIENCE = 30.0


class Link:
    """A connection, with the cursor whose unfinished statement holds a read transaction."""

    __slots__ = ("__weakref__", "_owner", "connection", "is_durable", "is_open", "pin")

    def __init__(self, owner: Connections, *, create: bool = False) -> None:
        self.is_open = self.is_durable = False
        self._owner = owner
        self.pin = owner.open(create=create)
        self.is_open = True
        self.connection = self.pin.connection

    def __del__(self) -> None:
        # A snapshot that was dropped instead of closed would otherwise keep its transaction.
        if getattr(self, "is_open", False):
            gate.call(self.close)

    def close(self) -> None:
        if self.is_open:
            self._owner.close(self.pin)
            self.is_open = False

    def one_row(self, query: str, *parameters: object) -> Any:
        rows = self.connection.execute(query, parameters).fetchall()
        if len(rows) != 1:
            raise database.AlteredError(f"{len(rows)} rows stand where one should")
        return rows[0]

    def read_manifest(self) -> bytes | None:
        (manifest,) = self.one_row("SELECT bytes FROM manifest")
        return None if manifest is None else _as_bytes(manifest)

    def read_blob(self, area: str, name: str) -> bytes | None:
        parts = self.connection.execute(
            "SELECT bytes FROM blobs WHERE area = ? AND name = ? ORDER BY part", (area, name)
        ).fetchall()
        return b"".join(_as_bytes(part) for (part,) in parts) if parts else None


def _as_bytes(value: object) -> bytes:
    if not isinstance(value, bytes):
        raise database.AlteredError(f"{type(value).__name__} stands where bytes should")
    return value


class Pool:
    """Links are opened, used and closed only inside `call` or another gated call."""

    def __init__(self, path: str, mode: Mode, *, locking: bool) -> None:
        self.path = path
        self.idle: list[Link] = []
        self.room = _MOST_IDLE
        # Closing any descriptor of the database would drop SQLite's locks on it. The log bears
        # none, and stays in place for as long as any connection is open.
        self.writer_lock = WriterLock(path, f"{path}-wal")
        self.connections = Connections(path, locking=locking)
        self._links: WeakSet[Link] = WeakSet()
        gate.register(self)
        self.call(self._open_first, mode)

    def call(
        self,
        function: Callable[[*_Arguments], _Result],
        *arguments: *_Arguments,
        timeout: float | None = None,
        waited: float = 0.0,
    ) -> _Result:
        """Run a function behind the fork gate, again while SQLite is busy, and translate errors.

        A writer gives its `timeout`, and how much of that it has already `waited`.
        """
        deadline = time.monotonic() + (_READER_PATIENCE if timeout is None else timeout - waited)
        while True:
            try:
                return gate.call(function, *arguments)
            except EdlshError:
                raise
            except database.FAILURES as error:
                if not database.is_busy(error):
                    raise database.translate(error, self.path) from error
                if not time.monotonic() < deadline:
                    if timeout is None:
                        raise database.translate(error, self.path) from error
                    raise timed_out(self.path, timeout) from error
            except OSError as error:
                raise files.os_failure(error, self.path) from error
            pause(0.001)

    def borrow(self) -> Link:
        try:
            return self.idle.pop()
        except IndexError:
            pass
        self.require_in_place()
        link = self._link()
        self.connections.anchor()
        return link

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
        # `Connections.disown` does the closing.
        for link in list(self._links):
            link.is_open = False
        self.idle.clear()

    def _open_first(self, mode: Mode) -> None:
        link = self._link(create=mode == "create")
        try:
            database.prepare(link.connection, self.path, mode)
            self.connections.anchor()
            self._identity = files.identity(self.path)
        except BaseException:
            link.close()
            raise
        self.idle.append(link)

    def _link(self, *, create: bool = False) -> Link:
        link = Link(self.connections, create=create)
        self._links.add(link)
        return link
