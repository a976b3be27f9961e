"""The SQLite file: making it, telling it from anything else, and connecting to it."""

import errno
import os
import sqlite3
from pathlib import Path
from urllib.parse import quote

from edlsh_store.errors import EdlshError, StorageError
from edlsh_store.storage.contract import Mode
from edlsh_store.storage.plumbing import files

_APPLICATION_ID = int.from_bytes(b"EDLS")

# SQLite ignores Ctrl-C while it waits for a lock, so it waits briefly, and `Pool.call` tries again.
_BUSY_TIMEOUT = 0.02
_LOG_LIMIT = 64 << 20

# `head` has two rows so that a reader can fetch one and leave its statement unfinished. The
# manifest is kept apart so that doing so reads one small page.
SCHEMA = (
    "CREATE TABLE head (generation INTEGER)",
    "CREATE TABLE manifest (bytes BLOB)",
    "CREATE TABLE blobs (area TEXT, name TEXT, part INTEGER, bytes BLOB, UNIQUE(area, name, part))",
    "CREATE TABLE staged (area TEXT, name TEXT, PRIMARY KEY (area, name)) WITHOUT ROWID",
)
_FIRST_CONTENTS = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    "INSERT INTO head VALUES (0), (NULL)",
    "INSERT INTO manifest VALUES (NULL)",
)

FAILURES = sqlite3.Error, UnicodeDecodeError
"""What `sqlite3` raises. It cannot decode an error message that quotes damaged text."""


class AlteredError(sqlite3.DatabaseError):
    """The tables hold something that no writer puts there."""


def find(path: str, mode: Mode) -> None:
    """Make sure that a file is at the path, or can be put there."""
    if os.path.isdir(path):
        raise files.foreign(path, "it is a directory (an LMDB index is opened by its plain path)")
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        files.refuse_under_a_file(path)
        if mode != "create":
            raise files.missing(path, "the file does not exist") from None
        files.make_directory(os.path.dirname(path))


def uses_locks(path: str, mode: Mode) -> bool:
    """Tell whether to go through the log and the table of readers, which lie beside the file."""
    file_is_writable = files.can_write(path) or not os.path.exists(path)
    # A user who may only read the file would leave behind a log that its owner cannot write.
    can_make_log = file_is_writable and files.can_write(os.path.dirname(path))
    # A log that exists may hold commits, which reading without locks would miss.
    has_log = os.path.exists(f"{path}-wal")
    if mode in ("read", "immutable"):
        return has_log or (can_make_log and mode == "read")
    if not (can_make_log or (has_log and file_is_writable)):
        raise files.unwritable(path)
    return True


def connect(path: str, mode: str) -> sqlite3.Connection:
    """Connect in one of the modes of SQLite's URIs."""
    return sqlite3.connect(
        f"file:{quote(os.fsencode(path))}?mode={mode}",
        uri=True,
        timeout=_BUSY_TIMEOUT,
        isolation_level=None,
        check_same_thread=False,
    )


def make_durable(connection: sqlite3.Connection) -> None:
    """Set a connection up for writing."""
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA secure_delete = OFF").fetchall()
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_LIMIT}").fetchall()


def prepare(connection: sqlite3.Connection, path: str, mode: Mode) -> None:
    """Check that the file is a store, or under "create" make an empty file into one."""
    if _is_blank(connection, path):
        if mode != "create":
            raise files.missing(path, "the file is empty")
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if _is_blank(connection, path):
                for statement in SCHEMA + _FIRST_CONTENTS:
                    connection.execute(statement)
        files.sync_directory(os.path.dirname(path))
    if mode in ("create", "write"):
        _use_log(connection, path)
        # Only a connection that has read through the log removes it on closing.
        connection.execute("PRAGMA schema_version").fetchall()
    _check_length(connection, path)


def definitions(connection: sqlite3.Connection) -> set[object]:
    """Return the statements that made the file's tables."""
    return {sql for (sql,) in connection.execute("SELECT sql FROM sqlite_master").fetchall()}


def _is_blank(connection: sqlite3.Connection, path: str) -> bool:
    [(owner, tables)] = connection.execute(
        "SELECT application_id, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id"
    )
    if owner != _APPLICATION_ID and (owner or tables):
        if definitions(connection) >= set(SCHEMA):
            raise files.damaged(path, "its header is altered")
        raise files.foreign(path, "it is a SQLite database of some other program")
    # SQLite takes a file of one byte for an empty one, and would overwrite it.
    if not owner and os.path.getsize(path) == 1:
        raise files.foreign(path, "it is not a SQLite database")
    return not owner


def _use_log(connection: sqlite3.Connection, path: str) -> None:
    [(journal,)] = connection.execute("PRAGMA journal_mode = WAL")
    if journal != "wal":
        raise StorageError(f"{path} is on a file system that cannot hold SQLite's shared log")


def _check_length(connection: sqlite3.Connection, path: str) -> None:
    # SQLite notices missing pages, but reads the missing end of the last one as zeros. A write
    # that ran out of room leaves such a page too, and then the log holds the whole of it.
    [(page_size,)] = connection.execute("PRAGMA page_size")
    size = os.path.getsize(path)
    log = Path(f"{path}-wal")
    if size % page_size and not (log.exists() and log.stat().st_size):
        raise files.damaged(path, f"the file is truncated to {size:,} bytes")


def _primary_code(error: Exception) -> int:
    # The sqlite3 module's own errors have no code. Its OperationalError means undecodable text.
    is_damage = isinstance(error, AlteredError | UnicodeDecodeError | sqlite3.OperationalError)
    code: int = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR if is_damage else 0)
    return code & 0xFF


def is_busy(error: Exception) -> bool:
    return _primary_code(error) == sqlite3.SQLITE_BUSY


def translate(error: Exception, path: str) -> EdlshError:
    """Return the library's error for one of `FAILURES`."""
    code = _primary_code(error)
    if code == sqlite3.SQLITE_NOTADB:
        return files.foreign(path, "it is not a SQLite database, or its header is damaged")
    if code == sqlite3.SQLITE_CORRUPT:
        return files.damaged(path, f"the file is truncated or altered ({error})")
    if code in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG):
        return files.damaged(path, f"its tables were altered ({error})")
    if code == sqlite3.SQLITE_READONLY:
        return files.unwritable(path)
    if code == sqlite3.SQLITE_FULL or (
        code == sqlite3.SQLITE_IOERR and files.is_out_of_room(errno.EIO, path)
    ):
        return files.full(path)
    return StorageError(f"SQLite failed on {path}: {error}")
