"""How large a map to ask for.

Address space is free on 64-bit Unix, so one map serves for life. On Windows a map cannot reach past
its file, and LMDB sets the file's length to that of a writable map. So there the file is lengthened
in steps, by those who may write to it, and the room that is left over is given back on closing.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from edlsh_store.errors import EdlshError
from edlsh_store.storage.lmdb.directory import DATA
from edlsh_store.storage.lmdb.metas import open_pages, used_bytes
from edlsh_store.storage.lmdb.pages import DataFile
from edlsh_store.storage.plumbing import windows
from edlsh_store.support.threads import sleep

GENEROUS_MAP = 1 << 40 if sys.maxsize > 1 << 32 and sys.platform != "win32" else 0
HEADROOM = 64 << 20
_MAP_UNIT = 1 << 20
_LENGTH_LOCK = 1
_Result = TypeVar("_Result")


def map_sizes(file_size: int, least_size: int) -> list[int]:
    """Return the sizes to try in turn, of which only the last must be granted."""
    if sys.platform == "win32" and not least_size:
        return [file_size]
    needed = least_size if sys.platform == "win32" else max(least_size, file_size)
    sizes = [max(GENEROUS_MAP, 2 * needed)] if GENEROUS_MAP else []
    headroom = _headroom(needed)
    while headroom >= _MAP_UNIT:
        sizes.append(needed + headroom)
        headroom //= 4
    return [max(file_size, -(-size // _MAP_UNIT) * _MAP_UNIT) for size in (*sizes, needed)]


def is_cramped(used: int, map_size: int) -> bool:
    return map_size - used < _headroom(used) // 2


def _headroom(used: int) -> int:
    return max(HEADROOM, used // 2)


def holding_length(file: DataFile, action: Callable[[], _Result]) -> _Result:
    """Act while no other process can change the file's length, lest a stale one cut data off.

    This is no context manager, since Ctrl-C can stop one of those from cleaning up.
    """
    if sys.platform == "win32":
        try:
            try:
                while not windows.try_lock(file.descriptor, _LENGTH_LOCK):
                    sleep(0.001)
                return action()
            finally:
                _unlock(file)
        except BaseException:
            # Ctrl-C may have landed in the first attempt.
            _unlock(file)
            raise
    else:
        return action()


if sys.platform == "win32":

    def give_back(file: DataFile, least_length: int) -> None:
        """Cut the file to its data. Windows refuses while any other process has it mapped."""

        def cut() -> None:
            # The writer's lock keeps a commit from coming between measuring and cutting.
            if windows.try_lock(file.descriptor):
                used = max(least_length, used_bytes(open_pages(file)))
                if used < file.size():
                    os.truncate(os.path.join(file.directory, DATA), used)

        with suppress(OSError, EdlshError):
            holding_length(file, cut)

    def _unlock(file: DataFile) -> None:
        """Free both locks. A writer's own is safe, since it has another descriptor."""
        windows.unlock(file.descriptor)
        windows.unlock(file.descriptor, _LENGTH_LOCK)
