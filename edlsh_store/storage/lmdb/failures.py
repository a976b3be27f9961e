"""Turns LMDB's errors into the library's."""

import errno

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


class Translating(files.Translating):
    """A context in which errors of LMDB and of the operating system become the library's."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, lmdb.Error):
            raise translate(error, self.path) from error
        super().__exit__(kind, error, traceback)


def translate(error: lmdb.Error, path: str) -> EdlshError:
    if isinstance(error, _DAMAGE):
        return files.damaged(path, str(error))
    if isinstance(error, lmdb.VersionMismatchError):
        return StorageError(f"{path} is in use by an incompatible build of LMDB ({error})")
    if isinstance(error, lmdb.MemoryError):
        return StorageFullError(
            f"there is not enough memory or address space to map {path}; "
            "raise the limit (ulimit -v), or close other indexes"
        )
    if isinstance(error, lmdb.ReadersFullError):
        return StorageError(f"too many snapshots of {path} are open at once; close some")
    if isinstance(error, lmdb.LockError) or error.code in (errno.ENOLCK, errno.ENOTSUP):
        return StorageError(
            f"cannot lock {path} ({error}). Processes that share an index need distinct process "
            "ids, so containers must share a PID namespace; network file systems are unsupported"
        )
    if files.is_out_of_room(error.code, path):
        return files.full(path)
    if "already open" in str(error):
        return StorageError(
            f"{path} is already open in this process, through the lmdb module or with another "
            "data.mdb; close that first, and never swap the files of an open index"
        )
    return StorageError(f"LMDB failed on {path}: {error}")
