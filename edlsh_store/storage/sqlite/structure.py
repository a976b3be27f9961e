"""Verifies SQLite's own bookkeeping, and that no commit has dropped out of its log."""

import sqlite3
import struct

from edlsh_store.storage.plumbing import files
from edlsh_store.storage.sqlite import database
from edlsh_store.storage.sqlite.pool import Link, Pool

# The log is a header and then frames, each of which is a header and a page.
_LOG_HEADER_BYTES = 32
_FRAME_HEADER = struct.Struct(">I20x")
_LEAF_HEADER = struct.Struct(">B2xH3xH")
_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_HEAD_PAGE = "SELECT page_size, rootpage FROM pragma_page_size, sqlite_master WHERE name = 'head'"


def verify(pool: Pool) -> None:
    """Verify the latest commit, which is the one that the next write builds on."""
    link = pool.call(pool.borrow)
    try:
        pool.call(_verify_tables, link, pool.path)
        if pool.connections.locking:
            pool.call(_verify_writable, link, pool.path)
        # A frame that is being overwritten can seem to say anything, but not twice.
        if all(pool.call(_has_lost_commits, link, pool.path) for _ in range(2)):
            raise files.damaged(pool.path, "its log is altered, which hides the latest commits")
    finally:
        pool.call(pool.give_back, link)


def _verify_tables(link: Link, path: str) -> None:
    # Pages that the connection remembers would hide what has happened to the file since.
    link.connection.execute("PRAGMA shrink_memory")
    if not database.definitions(link.connection) >= set(database.SCHEMA):
        raise files.damaged(path, "the definition of a table is altered")
    (verdict,) = link.one_row("PRAGMA integrity_check(1)")
    if verdict != "ok":
        raise files.damaged(path, f"SQLite's own check says: {verdict.splitlines()[-1]}")
    kinds = link.connection.execute("SELECT typeof(generation) FROM head").fetchall()
    if kinds != [("integer",), ("null",)]:
        raise files.damaged(path, "its count of commits is altered")


def _verify_writable(link: Link, path: str) -> None:
    """A byte of the header can forbid all writing. SQLite shows that only to a would-be writer."""
    if all(files.can_write(path + ending) for ending in ("", "-wal", "-shm")):
        try:
            link.connection.execute("DELETE FROM staged WHERE 0")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_READONLY:
                raise files.damaged(path, "its header forbids writing") from error
            if not database.is_busy(error):
                raise


def _has_lost_commits(link: Link, path: str) -> bool:
    """Tell whether the log holds generations that SQLite does not show.

    SQLite silently ignores all that follows a damaged frame. Only the very last commit may be
    ignored with good reason: it is still being written, or a crash cut it short.
    """
    logged = _highest_logged_generation(path, *link.one_row(_HEAD_PAGE))
    (shown,) = link.one_row("SELECT max(generation) FROM head")
    return bool(logged > shown + 1)


def _highest_logged_generation(path: str, page_size: int, head_page: int) -> int:
    highest, frame_size = 0, _FRAME_HEADER.size + page_size
    try:
        # Unlike the database and its -shm file, the log bears no locks that closing it would drop.
        with open(f"{path}-wal", "rb") as log:
            log.seek(_LOG_HEADER_BYTES)
            while len(frame := log.read(frame_size)) == frame_size:
                if _FRAME_HEADER.unpack_from(frame) == (head_page,):
                    highest = max(highest, _generation_in(frame[_FRAME_HEADER.size :]))
    except FileNotFoundError:
        pass
    return highest


def _generation_in(page: bytes) -> int:
    """Decode the first row of the table `head`, or return 0 if the page is something else."""
    kind, rows, start = _LEAF_HEADER.unpack_from(page)
    row = page[start : start + 12].ljust(12, b"\0")
    row_size, _, header_size, code = row[:4]
    size = _INTEGER_BYTES.get(code, 0)
    if (kind, rows, header_size, row_size) != (_TABLE_LEAF, 2, 2, 2 + size):
        return 0
    return int.from_bytes(row[4 : 4 + size], "big", signed=True)
