"""Makes a forked child let go of its parent's locks and handles before it uses any.

Safety does not rest on Python's fork hooks, which a server written in C may skip. Every way into
a backend first looks at `settled`, and a child that finds it false disowns what it inherited.

Disowning closes handles, which is possible only if no thread was half-way through a call into LMDB
or SQLite. Where the hooks do run, `fork` therefore waits for the calls in progress, though not for
snapshots or writers. A child that was forked during a call refuses to use those handles.
"""

import atexit
import os
import threading
import time
from collections.abc import Callable
from typing import Protocol, TypeVar, TypeVarTuple
from weakref import WeakSet

from edlsh_store.errors import ClosedError, StorageError
from edlsh_store.storage.plumbing.process import new_mark
from edlsh_store.support.threads import Holding, new_reentrant_lock, sleep, thread_id

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

# A call that outlasts this is stuck, or is the one in which a signal handler chose to fork.
_FORK_PATIENCE = 60.0


class Inheritable(Protocol):
    """Something that a child process inherits and must not go on using."""

    def disown(self, interrupted: bool) -> None:
        """Let go of the parent's state. `interrupted` says that a call was still in progress."""


settled = new_mark()
"""`settled[0]` is false in a child until `notice_fork` has disowned all that it inherited."""

calls: set[object] = set()
"""A token for each call in progress. A caller looks at `settled`, adds one, looks at `forking`."""

forking: list[bool] = []
"""Not empty while a fork is under way."""

_lock = new_reentrant_lock()
_holding = Holding(_lock)
_inheritables: WeakSet[Inheritable] = WeakSet()
# By process id, because an inherited lock may be held by a thread that the child does not have.
_settling_locks: dict[int, threading.RLock] = {}
_settling: set[int] = set()


def notice_fork() -> None:
    """Disown whatever this process has inherited, unless it has done so."""
    if settled[0]:
        return
    process = os.getpid()
    with Holding(_settling_locks.setdefault(process, new_reentrant_lock())):
        # A finalizer that runs during the disowning comes back here, in the same thread.
        if settled[0] or process in _settling:
            return
        try:
            _settling.add(process)
            _disown_all()
            settled[0] = 1
        finally:
            _settling.clear()


def exclusive() -> Holding:
    """Return the lock to hold while opening or closing a handle. Never wait for it in a call."""
    notice_fork()
    return _holding


def call(function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
    """Run a function that a fork must wait for. It must never give way to another greenlet."""
    if not settled[0]:
        notice_fork()
    thread = thread_id()
    if thread in calls:
        return function(*arguments)
    try:
        calls.add(thread)
        while forking:
            calls.discard(thread)
            with _holding:
                calls.add(thread)
        return function(*arguments)
    finally:
        calls.discard(thread)


def register(inheritable: Inheritable) -> None:
    """Have `disown` called in every child, for as long as the object lives."""
    with exclusive():
        _inheritables.add(inheritable)


def abandon(handle: object) -> None:
    """Keep a native handle from ever being closed, even by the interpreter's exit."""
    import ctypes

    ctypes.pythonapi.Py_IncRef(ctypes.py_object(handle))


def ended(what: str) -> ClosedError:
    """Return the error for using something that was closed, perhaps by a fork."""
    return ClosedError(f"this {what} has ended, or was begun by the parent of this process")


def stranded(path: str) -> StorageError:
    """Return the error for a handle that a child can neither use nor replace."""
    return StorageError(
        f"this process was forked while another thread was using an index, and cannot use {path}; "
        "start it with the 'spawn' method, or fork before starting threads"
    )


def _disown_all() -> None:
    if not _lock.acquire(blocking=False):
        # A thread of the parent was opening or closing a handle, which counts as a call.
        calls.add(_lock)
    _lock._at_fork_reinit()  # type: ignore[attr-defined]
    forking.clear()
    interrupted = bool(calls)
    for inheritable in list(_inheritables):
        inheritable.disown(interrupted)
    calls.clear()


def _wait_for_calls() -> None:
    forking.append(True)
    deadline = time.monotonic() + _FORK_PATIENCE
    while calls and time.monotonic() < deadline:
        sleep(0.0002)


if hasattr(os, "register_at_fork"):
    # The parent's side reopens the gate with built-in methods, which Ctrl-C cannot interrupt.
    # Hooks run in reverse order before a fork, and in order after it.
    os.register_at_fork(before=_wait_for_calls, after_in_parent=forking.clear)
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release)
    os.register_at_fork(before=notice_fork, after_in_child=notice_fork)
    # Otherwise a child that never used an index would close its parent's handles in any order.
    atexit.register(notice_fork)
