"""Notices that this process is a forked child, even if the fork ran none of Python's hooks.

Every query asks, so where the system can say so without a system call, it does.
"""

import mmap
import os
import sys
from contextlib import suppress
from typing import Protocol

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
    """Return a mark that is set in this process."""
    mark: Mark = (_page_wiped_by_fork() or ProcessIdMark()) if hasattr(os, "fork") else [0]
    mark[0] = 1
    return mark
