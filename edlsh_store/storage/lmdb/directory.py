"""The files of an LMDB store: making them, and telling them from anything else."""

import enum
import os
import sys
from contextlib import suppress
from pathlib import Path

import lmdb

from edlsh_store.storage.contract import AREAS
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.files import foreign, missing
from edlsh_store.storage.plumbing.locks import WriterLock

DATA = "data.mdb"
# Closing any descriptor of this file drops the process's locks on it. Only LMDB may open it.
READERS = "lock.mdb"
_DRAFT = "data.mdb.new"
_CREATION_LOCK = "writer.lock"
_HARMLESS = {READERS, _DRAFT, _CREATION_LOCK, "lost+found"}

ENGINE = 0
"""LMDB 0.9. Left unsaid, an environment variable could pick an engine with other files."""

_CREATION_TIMEOUT = 60.0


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


def locked_path(path: str) -> str:
    """Return what writers lock: the directory itself, which nobody mistakes for a stale lock.

    Windows locks only files. There it is the data file, which cannot be replaced while open.
    """
    return os.path.join(path, DATA) if sys.platform == "win32" else path


def find(path: str, *, create: bool) -> None:
    """Make sure that the directory has a data file, without disturbing anything foreign."""
    if os.path.isfile(os.path.join(path, DATA)):
        return
    try:
        names = set(os.listdir(path))
    except (FileNotFoundError, NotADirectoryError):
        if os.path.isfile(path):
            reason = "it is a file, and an index at a plain path is a directory"
            hint = f"a SQLite index is opened as sqlite://{path}"
            raise foreign(path, f"{reason} ({hint})") from None
        files.refuse_under_a_file(path)
        if not create:
            raise missing(path, "the path does not exist") from None
        files.make_directory(path)
        names = set()
    if os.path.isfile(os.path.join(path, DATA)):
        return
    if others := sorted(names - _HARMLESS):
        raise foreign(path, f"the directory holds other files, such as {others[0]!r}")
    if not create:
        raise missing(path, f"{DATA} is missing" if names else "the directory is empty")
    _create(path)


def _create(path: str) -> None:
    locked = path
    if sys.platform == "win32":
        locked = os.path.join(path, _CREATION_LOCK)
        Path(locked).touch()
    lock = WriterLock(path, locked)
    claim = lock.claim(lock)
    try:
        lock.acquire(claim, _CREATION_TIMEOUT)
        if not os.path.exists(os.path.join(path, DATA)):
            with gate.exclusive():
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
