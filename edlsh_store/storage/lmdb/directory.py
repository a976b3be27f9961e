"""The files of an LMDB store: making them, and telling them from anything else."""

import enum
import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

import lmdb

from edlsh_store.storage.contract import AREAS
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.files import damaged, foreign, missing
from edlsh_store.storage.plumbing.locks import WriterLock

DATA = "data.mdb"
# Closing any descriptor of this file drops the process's locks on it. Only LMDB may open it.
READERS = "lock.mdb"
_DRAFT = "data.mdb.new"
_WINDOWS_LOCK = "writer.lock"
_HARMLESS = {READERS, _DRAFT, _WINDOWS_LOCK, "lost+found"}

ENGINE = 0
"""LMDB 0.9. Left unsaid, an environment variable could pick an engine with other files."""

_CREATION_TIMEOUT = 60.0
_MAGIC = struct.pack("=II", 0xBEEFC0DE, 1)
_MAGIC_OFFSET = struct.calcsize("P") + 8
_SMALLEST_FILE = 2 * 4096


class Access(enum.IntEnum):
    """What a handle can do. Each level serves those below it."""

    UNLOCKED = 0
    READ = 1
    WRITE = 2


def permitted_access(path: str) -> Access:
    readers = os.path.join(path, READERS)
    if not files.can_write(readers if os.path.exists(readers) else path):
        return Access.UNLOCKED
    return Access.WRITE if files.can_write(os.path.join(path, DATA)) else Access.READ


def writer_lock(path: str) -> WriterLock:
    """Return a lock on the directory itself, which nobody can mistake for a stale lock file."""
    return WriterLock(path, os.path.join(path, _WINDOWS_LOCK) if sys.platform == "win32" else path)


def find(path: str, *, create: bool) -> None:
    """Make sure that the directory has a data file, without disturbing anything foreign."""
    if os.path.isfile(os.path.join(path, DATA)):
        return
    try:
        names = set(os.listdir(path))
    except FileNotFoundError:
        if not create:
            raise missing(path, "the path does not exist") from None
        files.make_directory(path)
        names = set()
    except NotADirectoryError:
        reason = "it is a file, or lies under one, and an index at a plain path is a directory"
        raise foreign(path, f"{reason} (a SQLite index is opened as sqlite://{path})") from None
    if os.path.isfile(os.path.join(path, DATA)):
        return
    if others := sorted(names - _HARMLESS):
        raise foreign(path, f"the directory holds other files, such as {others[0]!r}")
    if not create:
        raise missing(path, f"{DATA} is missing" if names else "the directory is empty")
    _create(path)


def _create(path: str) -> None:
    if sys.platform == "win32":
        Path(path, _WINDOWS_LOCK).touch()
    lock = writer_lock(path)
    claim = lock.claim(lock)
    try:
        lock.acquire(claim, _CREATION_TIMEOUT)
        if not os.path.exists(os.path.join(path, DATA)):
            with gate.lock:
                _write_empty_store(Path(path))
    finally:
        lock.release(claim)


def _write_empty_store(path: Path) -> None:
    # The file gets its name only when whole, so an empty or partial one is always damage.
    draft = path / _DRAFT
    draft.unlink(missing_ok=True)
    try:
        with (
            lmdb.open(
                str(draft),
                map_size=1 << 20,
                subdir=False,
                lock=False,
                mode=0o666,
                max_dbs=len(AREAS),
                lib_version=ENGINE,
            ) as handle,
            handle.begin(write=True) as transaction,
        ):
            for area in AREAS:
                handle.open_db(area.encode(), txn=transaction)
        # A lock file left from an earlier index may still be in use, and describes other data.
        (path / READERS).unlink(missing_ok=True)
        (path / READERS).touch()
        draft.replace(path / DATA)
    finally:
        with suppress(OSError):
            draft.unlink()
    files.sync_directory(str(path))


def check_header(path: str) -> None:
    """Refuse a data file that LMDB would misread, or would silently start afresh."""
    with open(os.path.join(path, DATA), "rb") as file:
        start = file.read(_SMALLEST_FILE)
    if not start:
        raise damaged(path, f"{DATA} is empty")
    magic = start[_MAGIC_OFFSET : _MAGIC_OFFSET + len(_MAGIC)]
    if not _MAGIC.startswith(magic) or (not magic and any(start[:8])):
        raise foreign(path, f"{DATA} is not an LMDB 0.9 file")
    if len(start) < _SMALLEST_FILE:
        raise damaged(path, f"{DATA} is truncated to {len(start):,} bytes")


def check_contents(path: str, handle: lmdb.Environment) -> None:
    """Refuse a truncated file, whose missing pages would raise SIGBUS, and a foreign database."""
    # The transaction keeps writers from reusing the pages that are examined.
    with handle.begin() as transaction:
        expected = (handle.info()["last_pgno"] + 1) * handle.stat()["psize"]
        found = os.path.getsize(os.path.join(path, DATA))
        if found < expected and not _is_whole(path):
            raise damaged(path, f"{DATA} is truncated to {found:,} of {expected:,} bytes")
        is_ours = handle.stat()["entries"] == len(AREAS) and all(
            transaction.get(area.encode()) is not None for area in AREAS
        )
    if not is_ours:
        raise foreign(path, "it is an LMDB database of some other program")


def _is_whole(path: str) -> bool:
    # A sound file is short too if its last pages were freed before they were ever written.
    from lmdb import verify

    try:
        return not verify.verify(path)  # type: ignore[no-untyped-call]
    except verify.VerifyError:
        return False
