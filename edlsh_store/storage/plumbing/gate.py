"""Keeps `fork` out of calls into LMDB and SQLite.

A child must close the handles that it inherits before it can open its own. That is safe only if
no thread was half-way through a call, so `fork` waits for the calls in progress. It does not wait
for snapshots or writers, which may stay open for as long as they like.
"""

import os
import threading
import time
from collections.abc import Callable
from typing import Protocol, TypeVar, TypeVarTuple
from weakref import WeakSet

from edlsh_store.errors import ClosedError, StorageError

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

# A call that outlasts this is stuck, or is the one in which a signal handler chose to fork.
_FORK_PATIENCE = 60.0


class Heirloom(Protocol):
    """Something that a child process inherits and must not go on using."""

    def disown(self, interrupted: bool) -> None:
        """Let go of the parent's state. `interrupted` says that a call was still in progress."""


lock = threading.RLock()
"""Held to open or close a handle, and across a fork. Never wait for it inside a call."""

calls: set[object] = set()
"""A token for each call in progress. A caller adds its own first, then looks at `forking`."""

forking: list[bool] = []
"""Not empty while a fork is under way."""

heirlooms: WeakSet[Heirloom] = WeakSet()


def call(function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
    """Run a function that no fork may cut in two."""
    thread = threading.get_ident()
    if thread in calls:
        return function(*arguments)
    try:
        calls.add(thread)
        while forking:
            calls.discard(thread)
            with lock:
                calls.add(thread)
        return function(*arguments)
    finally:
        calls.discard(thread)


def register(heirloom: Heirloom) -> None:
    """Have `disown` called in every child, for as long as the object lives."""
    with lock:
        heirlooms.add(heirloom)


def ended(what: str) -> ClosedError:
    """Return the error for using something that was closed, perhaps by a fork."""
    return ClosedError(f"this {what} has ended, or was begun by the parent of this process")


def stranded(path: str) -> StorageError:
    """Return the error for a handle that a child can neither use nor replace."""
    return StorageError(
        f"this process was forked in the middle of a call on {path} and cannot use it; "
        "start it with the 'spawn' method instead"
    )


def _wait_for_calls() -> None:
    forking.append(True)
    deadline = time.monotonic() + _FORK_PATIENCE
    while calls and time.monotonic() < deadline:
        time.sleep(0.0002)


def _disown_all() -> None:
    interrupted = bool(calls)
    calls.clear()
    forking.clear()
    for heirloom in list(heirlooms):
        heirloom.disown(interrupted)


if hasattr(os, "register_at_fork"):
    # The parent's side reopens the gate with built-in methods, which Ctrl-C cannot interrupt.
    # Hooks run in reverse order before a fork, and in order after it.
    os.register_at_fork(
        before=_wait_for_calls, after_in_parent=forking.clear, after_in_child=_disown_all
    )
    os.register_at_fork(
        before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
    )
