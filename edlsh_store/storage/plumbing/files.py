"""File-system chores and errors shared by the backends that keep an index on disk."""

import errno
import os
import re
import shutil
import sys
import warnings
from pathlib import Path

from edlsh_store.errors import (
    DamagedIndexError,
    EdlshError,
    IndexNotFoundError,
    InvalidValueError,
    NotAnIndexError,
    ReadOnlyError,
    StorageError,
    StorageFullError,
)
from edlsh_store.storage.plumbing import windows

_NO_ROOM = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}
_NEARLY_FULL = 4 << 20
_PACKAGE = str(Path(__file__).parents[2]) + os.sep


def path_in_url(address: str) -> str:
    """Return the path that follows `scheme://`. Any number of leading slashes means the root."""
    if sys.platform == "win32":
        return re.sub(r"^/+(?=[A-Za-z]:)", "", address)
    return re.sub(r"^/+", "/", address)


def resolve(path: str) -> str:
    """Return a name for the path that survives a change of directory or of a symbolic link."""
    if not path or "\0" in path:
        raise InvalidValueError(f"{path!r} is not a usable path for an index")
    with Translating(path):
        return os.path.realpath(path)


def refuse_under_a_file(path: str) -> None:
    """Call this for a missing path: Windows reports one that passes through a file as missing."""
    if any(parent.is_file() for parent in Path(path).parents):
        raise foreign(path, "it lies under a file")


def identity(file: str | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino


def require_still(path: str, known: tuple[int, int]) -> None:
    """Raise unless a path leads to the file that it once did. Writes to any other would be lost."""
    try:
        is_same = identity(path) == known
    except OSError:
        is_same = False
    if not is_same:
        raise replaced(path)


def can_write(path: str) -> bool:
    if sys.platform == "win32" and windows.denies_writing(path):
        return False
    # Elsewhere the file must not be opened, since closing it would drop this process's locks on it.
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def sync_directory(path: str) -> None:
    """Make the names in a directory durable, where the platform can."""
    if sys.platform == "win32" or not os.access(path, os.R_OK):
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    finally:
        os.close(descriptor)


def make_directory(path: str) -> None:
    """Create a directory and its missing parents, durably."""
    if not os.path.isdir(path):
        parent = os.path.dirname(path)
        if parent != path:
            make_directory(parent)
        os.makedirs(path, exist_ok=True)
        sync_directory(parent)


def is_out_of_room(code: int, path: str) -> bool:
    """Tell whether a write failed for want of space. A short write is reported as plain EIO."""
    if code != errno.EIO:
        return code in _NO_ROOM
    try:
        if sys.platform != "win32":
            import resource

            # Any limit counts: it can refuse a write at a far offset while the file is still short.
            if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
                return True
        return shutil.disk_usage(path).free < _NEARLY_FULL
    except OSError:
        return False


def full(path: str) -> StorageFullError:
    return StorageFullError(
        f"there is no room to write to {path}: the disk is full, or a quota or file size limit "
        "was reached. The last commit is intact; make room and try again"
    )


def missing(path: str, reason: str) -> IndexNotFoundError:
    return IndexNotFoundError(f"there is no index at {path}: {reason}. Index.create makes one")


def foreign(path: str, reason: str) -> NotAnIndexError:
    return NotAnIndexError(f"{path} is not an index: {reason}. Choose another path")


def damaged(path: str, reason: str) -> DamagedIndexError:
    return DamagedIndexError(f"the index at {path} is damaged: {reason}. Restore it from a backup")


def unwritable(path: str) -> ReadOnlyError:
    return ReadOnlyError(
        f"this process may not write to {path}; open it with readonly=True, "
        "or make the index's directory and files writable"
    )


def replaced(path: str) -> StorageError:
    return StorageError(f"{path} was moved, removed or replaced while open; open it again")


def os_failure(error: OSError, path: str) -> StorageError:
    """Return the library's error for one from the operating system."""
    if error.errno in _NO_ROOM:
        return full(path)
    return StorageError(f"cannot use {path}: {error}")


class Translating:
    """A context in which errors of the operating system become the library's."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, OSError) and not isinstance(error, EdlshError):
            raise os_failure(error, self.path) from error


def warn_unlocked(path: str) -> None:
    """Warn that reading goes without locks, blaming the first caller outside the library."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        f"{path} is read-only to this process, so it is read without locks. That is safe only if "
        "nobody writes to the index while it is open. Pass immutable=True to Index.open to "
        "confirm that, or make the index's directory and files writable",
        RuntimeWarning,
        stacklevel=level,
    )
