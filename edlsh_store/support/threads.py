"""Threads, locks and waiting that work the same with and without gevent.

gevent runs many greenlets in one thread, and may replace the standard library's threads, locks and
`sleep` with its own at any time: gunicorn does so after it has loaded the application. So the
library always takes the originals, tells callers apart itself, and lets a thread's other greenlets
run whenever one must wait for another. It never loads gevent by itself.
"""

import _thread
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from itertools import starmap
from types import ModuleType
from typing import TYPE_CHECKING, Any

_POLL_SECONDS = 0.001
# On Windows, gevent warns of any shorter wait.
_SHORTEST_GEVENT_WAIT = 0.001


def _original(module: ModuleType, name: str) -> Any:
    """Return an attribute of a standard module, as it was before gevent replaced it."""
    get_original = getattr(sys.modules.get("gevent.monkey"), "get_original", None)
    return get_original(module.__name__, name) if get_original else getattr(module, name)


thread_id: Callable[[], int] = _original(_thread, "get_ident")
"""Numbers the system's thread, which all of its greenlets share."""

new_reentrant_lock: Callable[[], threading.RLock] = _original(_thread, "RLock")
"""Makes a lock that excludes other threads, but not the other greenlets of the holder's."""

_this_thread = _original(_thread, "_local")()

_owners: list[int] = []
"""A process id for each thread of ours that is running, or was when this process was forked."""


def new_lock() -> threading.Lock:
    """Make a lock. If a greenlet may have to wait long for it, use `acquire`."""
    lock: threading.Lock = _original(_thread, "allocate_lock")()
    return lock


class Holding:
    """Holds a lock for a `with` block. Ctrl-C cannot leave it held, wherever it lands.

    A bare lock has that property only up to CPython 3.13. Version 3.14 looks for signals between
    a built-in `__enter__` and the block (python/cpython#148874), but not after unpacking.
    """

    __slots__ = ("__exit__", "_acquire")

    def __init__(self, lock: "threading.Lock | threading.RLock") -> None:
        # The lock's own, since a function in Python could be interrupted as it begins.
        self.__exit__ = lock.__exit__  # type: ignore[method-assign,assignment]
        self._acquire = lock.acquire

    def __enter__(self) -> None:
        [_] = starmap(self._acquire, [()])

    if TYPE_CHECKING:

        def __exit__(self, *raised: object) -> None: ...


def caller() -> object:
    """Return a token for the running thread or, under gevent, greenlet. No other ever gets it.

    Greenlets that no scheduler runs count as their thread: they are parts of one task.
    """
    if "gevent" in sys.modules or "eventlet" in sys.modules:
        current = getattr(sys.modules.get("greenlet"), "getcurrent", None)
        if current and (greenlet := current()).parent is not None:
            return greenlet.__dict__.setdefault("_edlsh_caller", object())
    try:
        return _this_thread.token
    except AttributeError:
        return _this_thread.__dict__.setdefault("token", object())


def shares_thread() -> bool:
    """Tell whether gevent could run other greenlets in this thread while the caller waits."""
    find_hub = getattr(sys.modules.get("gevent._hub_local"), "get_hub_if_exists", None)
    hub = find_hub() if find_hub else None
    # A finalizer may run in the hub, which is the scheduler, and cannot give way to itself.
    return hub is not None and hub is not sys.modules["greenlet"].getcurrent()


def sleep(seconds: float) -> None:
    """Stop the whole thread. This is for code that no other greenlet may enter meanwhile."""
    _original(time, "sleep")(seconds)


def pause(seconds: float) -> None:
    """Stop the caller, and let any other greenlets of its thread run."""
    if shares_thread():
        sys.modules["gevent"].sleep(max(seconds, _SHORTEST_GEVENT_WAIT))
    else:
        sleep(seconds)


def acquire(lock: threading.Lock, timeout: float) -> bool:
    """Wait for a lock, and tell whether it came in time. Greenlets poll, so keep the wait short."""
    if not shares_thread():
        return lock.acquire(timeout=timeout)
    deadline = time.monotonic() + timeout
    while not lock.acquire(blocking=False):
        if (left := deadline - time.monotonic()) <= 0:
            return False
        pause(min(_POLL_SECONDS, left))
    return True


class Bell:
    """One caller waits for it, and any thread may ring it. A wait may also end for no reason."""

    __slots__ = ("_quiet", "_wake")

    def __init__(self) -> None:
        self._quiet = new_lock()
        self._wake: Callable[[], object] | None = None

    def wait(self, timeout: float) -> None:
        if not shares_thread():
            self._quiet.acquire(timeout=timeout)
            return
        event, loop = import_module("gevent.event").Event(), sys.modules["gevent"].get_hub().loop
        self._wake = partial(loop.run_callback_threadsafe, event.set)
        if not self._quiet.acquire(blocking=False):
            event.wait(max(timeout, _SHORTEST_GEVENT_WAIT))

    def ring(self) -> None:
        with suppress(RuntimeError):
            self._quiet.release()
        if self._wake is not None:
            self._wake()


class _Thread(threading.Thread):
    def _delete(self) -> None:
        # If gevent patches `threading` while this runs, the thread cannot find its own record.
        with suppress(KeyError):
            super()._delete()  # type: ignore[misc]


def start(work: Callable[[], object], name: str) -> Callable[[], object] | None:
    """Do `work` in a new thread of the system, and return a function that waits for its end.

    Returns None if there can be no thread. A fork that skips Python's hooks copies the GIL along
    with its record of waiting threads. If there was one, the child deadlocks as soon as two threads
    of its own compete for the GIL, so such a child gets none.
    """
    process = os.getpid()
    if any(owner != process for owner in _owners[:]):
        return None

    def run() -> None:
        try:
            work()
        finally:
            with suppress(ValueError):
                _owners.remove(process)

    _owners.append(process)
    try:
        return _launch(run, name)
    except (RuntimeError, MemoryError):
        # The system has no thread to give, or the interpreter is ending.
        _owners.remove(process)
        return None


def _launch(run: Callable[[], object], name: str) -> Callable[[], object]:
    start_new_thread = _original(_thread, "start_new_thread")
    if start_new_thread is _thread.start_new_thread:
        thread = _Thread(target=run, name=name, daemon=True)
        thread.start()
        return thread.join
    # A `Thread` would be a greenlet, and would hold up all the others for as long as it computes.
    running = new_lock()
    running.acquire()

    def run_and_tell() -> None:
        try:
            run()
        finally:
            running.release()

    start_new_thread(run_and_tell, ())
    return running.acquire


if hasattr(os, "register_at_fork"):
    # Where this hook runs, Python has also given the child a new GIL.
    os.register_at_fork(after_in_child=_owners.clear)
