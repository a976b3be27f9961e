"""Opens and closes a store's connections so that a forked child can close its copies harmlessly.

A child must close them. SQLite counts locks for each file in the process's memory, so while one
inherited connection is open, new ones believe that they hold the parent's locks, and take none.

But the last connection to close tries to lock the whole file, and if it can, it copies the log that
it knows into the file and deletes the log by name. In a child, that name may by then belong to a
newer log with other commits. So each store keeps an anchor: a connection that is opened read-only,
and so can never get that lock. A child closes the anchor last. The parent closes it before its last
other connection, which then tidies up as usual.
"""

import os
import sqlite3
from contextlib import suppress

from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.sqlite import database
from edlsh_store.support.threads import Holding, new_reentrant_lock

# Held here so that the garbage collector never closes connections, in an order of its own.
_in_use: set["Connections"] = set()
_abandoned: list["Connections"] = []


class Connections:
    """Used only in gated calls. Each connection is known by a cursor, which is closed with it."""

    def __init__(self, path: str, *, locking: bool) -> None:
        self._path = path
        self.locking = locking
        self._process = os.getpid()
        self._cursors: set[sqlite3.Cursor] = set()
        self._anchor: sqlite3.Connection | None = None
        self._is_anchored = False
        self._changing = Holding(new_reentrant_lock())
        gate.register(self)

    def open(self, *, create: bool = False) -> sqlite3.Cursor:
        if _abandoned:
            raise gate.stranded(self._path)
        # Even a reader asks for write access, without which it could not remove the log on closing.
        mode = ("rwc" if create else "rw") if self.locking else "ro&immutable=1"
        cursor = database.connect(self._path, mode).cursor()
        try:
            with self._changing:
                _in_use.add(self)
                self._cursors.add(cursor)
            return cursor
        except BaseException:
            self.close(cursor)
            raise

    def anchor(self) -> None:
        """Have the anchor lock the file for reading, which lasts only once the file has a log."""
        if self.locking and not self._is_anchored:
            with self._changing:
                self._anchor = self._anchor or database.connect(self._path, "ro")
                self._anchor.execute("PRAGMA schema_version").fetchall()
                [(journal,)] = self._anchor.execute("PRAGMA journal_mode")
                self._is_anchored = journal == "wal"

    def close(self, cursor: sqlite3.Cursor) -> None:
        # A child leaves it to `disown`, which a finalizer can interrupt to call this.
        if self._process == os.getpid():
            with self._changing:
                if self._cursors == {cursor}:
                    self._close_anchor()
                self._close(cursor)

    def disown(self, interrupted: bool) -> None:
        if interrupted:
            # A missing thread may hold SQLite's mutexes, or be half-way through a commit.
            _abandoned.append(self)
            gate.abandon(self)
        elif self not in _abandoned:
            for cursor in list(self._cursors):
                self._close(cursor)
            self._close_anchor()
            self._process = os.getpid()

    def _close(self, cursor: sqlite3.Cursor) -> None:
        # An unfinished statement would keep the connection open. Ctrl-C may have closed both.
        with suppress(sqlite3.ProgrammingError):
            cursor.close()
        cursor.connection.close()
        self._cursors.discard(cursor)
        if not self._cursors:
            _in_use.discard(self)

    def _close_anchor(self) -> None:
        self._is_anchored = False
        anchor, self._anchor = self._anchor, None
        if anchor is not None:
            anchor.close()
