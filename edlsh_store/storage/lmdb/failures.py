"""Turns LMDB's errors into the library's."""

import errno
import sys

import lmdb

from edlsh_store.errors import EdlshError, StorageError, StorageFullError
from edlsh_store.storage.plumbing import files

_DAMAGE = (
    lmdb.CorruptedError,
    lmdb.PageNotFoundError,
    lmdb.InvalidError,
    lmdb.IncompatibleError,
    lmdb.NotFoundError,
    lmdb.CursorFullError,
    # LMDB marks a transaction as bad when it meets a page that makes no sense.
    lmdb.BadTxnError,
)
# A full disk, by either of its names; a quota; and a file too large for its file system.
_NO_ROOM_ON_WINDOWS = 39, 112, 1295, 223


class Translating(files.Translating):
    """A context in which errors of LMDB and of the operating system become the library's."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, lmdb.Error):
            raise translate(error, self.path) from error
        super().__exit__(kind, error, traceback)


def wants_too_much(error: lmdb.Error, path: str) -> bool:
    """Tell whether a map was refused for its size. On Windows that takes room on disk too."""
    return isinstance(translate(error, path), StorageFullError)


def translate(error: lmdb.Error, path: str) -> EdlshError:
    if isinstance(error, _DAMAGE):
        return files.damaged(path, str(error))
    if isinstance(error, lmdb.VersionMismatchError):
        return StorageError(f"{path} is in use by an incompatible build of LMDB ({error})")
    code = error_number(error)
    if isinstance(error, lmdb.MemoryError) or code == errno.ENOMEM:
        return StorageFullError(
            f"there is not enough memory or address space to map {path}; "
            "close other indexes, or raise the limit (ulimit -v, on Unix)"
        )
    if isinstance(error, lmdb.ReadersFullError):
        return StorageError(f"too many snapshots of {path} are open at once; close some")
    if isinstance(error, lmdb.LockError) or code in (errno.ENOLCK, errno.ENOTSUP):
        return StorageError(
            f"cannot lock {path} ({error}). Processes that share an index need distinct process "
            "ids, so containers must share a PID namespace; network file systems are unsupported"
        )
    if files.is_out_of_room(code, path):
        return files.full(path)
    if "already open" in str(error):
        return StorageError(
            f"{path} is already open in this process, through the lmdb module or with another "
            "data.mdb; close that first, and never swap the files of an open index"
        )
    return StorageError(f"LMDB failed on {path}: {error}")


def error_number(error: lmdb.Error) -> int:
    """On Windows LMDB passes on the system's codes, whose numbers mean other things as `errno`."""
    code: int = error.code
    if sys.platform == "win32" and code > 0:
        return errno.ENOSPC if code in _NO_ROOM_ON_WINDOWS else OSError(0, "", "", code).errno or 0
    return code
