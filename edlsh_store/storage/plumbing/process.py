"""Tells processes apart: this one from its forked children, and the living from the dead."""

import mmap
import os
import sys
from contextlib import suppress
from functools import cache
from typing import Protocol

from edlsh_store.storage.plumbing import windows

_MADV_WIPEONFORK = 18
_UNKNOWN_ADVICE = -1


class Mark(Protocol):
    """Item 0 is true in the process that set it, and false in every child of that process."""

    def __getitem__(self, index: int, /) -> int: ...

    def __setitem__(self, index: int, value: int, /) -> None: ...


class ProcessIdMark:
    """Works everywhere, at the price of asking for the process id each time."""

    def __init__(self) -> None:
        self._process: int | None = None

    def __getitem__(self, index: int, /) -> int:
        return self._process == os.getpid()

    def __setitem__(self, index: int, value: int, /) -> None:
        self._process = os.getpid() if value else None


def _page_wiped_by_fork() -> Mark | None:
    if sys.platform == "linux":
        with suppress(OSError):
            page = mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE)
            page.madvise(_MADV_WIPEONFORK)
            try:
                page.madvise(_UNKNOWN_ADVICE)
            except OSError:
                # Only now is the first success believable: some emulators ignore all advice.
                return page
    return None


def new_mark() -> Mark:
    """Return a mark that is set in this process. A fork clears it, even without Python's hooks.

    Every query looks at it, so where possible that takes no system call.
    """
    mark: Mark = (_page_wiped_by_fork() or ProcessIdMark()) if hasattr(os, "fork") else [0]
    mark[0] = 1
    return mark


@cache
def host() -> str:
    """Name the place within which a process id means one process."""
    if sys.platform == "win32":
        return os.environ.get("COMPUTERNAME", "")
    name = os.uname().nodename
    with suppress(OSError):
        name += f" {os.readlink('/proc/self/ns/pid')}"
    return name.encode(errors="replace").decode()


def has_ended(process: int) -> bool:
    """Tell whether a process of this host is known to be gone."""
    try:
        if sys.platform == "win32":
            return windows.has_ended(process)
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return True
    except PermissionError:
        pass
    return False
