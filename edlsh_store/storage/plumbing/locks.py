"""The writer's lock: one holder among all threads and processes, with a timeout."""

import os
import sys
import time
import weakref

from edlsh_store.errors import WriterTimeoutError
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.support import threads

_FIRST_PAUSE = 0.0001
_LONGEST_PAUSE = 0.002
# Ctrl-C can stop a writer between leaving the queue and waking the next, so waiters also poll.
_USUAL_SLEEP = 0.05
# With gevent, thousands may wait. Each polls less often, lest they take all the processor's time.
_SLEEP_PER_WAITER = 0.002

if sys.platform == "win32":
    from edlsh_store.storage.plumbing.windows import try_lock as _try_lock
    from edlsh_store.storage.plumbing.windows import unlock as _unlock
else:
    import fcntl

    def _try_lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def timed_out(name: str, timeout: float) -> WriterTimeoutError:
    return WriterTimeoutError(
        f"another writer still held {name} after {timeout:g} seconds; "
        "let it finish, or allow a longer timeout"
    )


class Claim(weakref.ref[object]):
    """A place in the queue for the lock, given up if its owner is garbage collected."""

    __slots__ = ("turn",)
    turn: threads.Bell


class WriterLock:
    """Callers queue in order of arrival, and the first of them polls a lock on `path`.

    The operating system frees that lock when its process dies. Without a path, only this process
    is covered. Each change of state is one list operation and `release` can be repeated, so there
    is no moment at which an exception leaves the lock without an owner who can free it.

    A lock belongs to an open file, which a fork shares. So the file is opened anew for each
    writer, and only the process that opened it ever unlocks it.
    """

    def __init__(self, name: str, path: str | None = None) -> None:
        self._descriptor: int | None = None
        self._opener = 0
        self._name = name
        self.path = path
        self._queue: list[Claim] = []
        gate.register(self)

    def __del__(self) -> None:
        self._close_file()

    def claim(self, owner: object) -> Claim:
        """Make the token by which `owner` acquires and releases the lock."""
        claim = Claim(owner, self.release)
        claim.turn = threads.Bell()
        return claim

    def acquire(self, claim: Claim, timeout: float) -> None:
        """Wait for the lock. The caller must `release` the claim even if this raises."""
        gate.notice_fork()
        deadline = time.monotonic() + timeout
        self._queue.append(claim)
        while not self.is_first(claim):
            longest = max(_USUAL_SLEEP, _SLEEP_PER_WAITER * len(self._queue))
            claim.turn.wait(min(longest, self._time_left(deadline, timeout)))
        if self.path is None:
            return
        pause = _FIRST_PAUSE
        while not self._try_file(self.path):
            threads.pause(min(pause, self._time_left(deadline, timeout)))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def is_first(self, claim: Claim) -> bool:
        """Tell whether a claim heads the queue, and so holds the lock or is the one to poll it."""
        return self._queue[:1] == [claim]

    def release(self, claim: Claim) -> None:
        """Free the lock or leave the queue, whichever applies, if either does."""
        if self._descriptor is not None and self.is_first(claim):
            if self._opener == os.getpid():
                _unlock(self._descriptor)
            self._close_file()
        if claim in self._queue:
            self._queue.remove(claim)
        for successor in self._queue[:1]:
            successor.turn.ring()

    def disown(self, interrupted: bool) -> None:
        # The descriptor shares its lock with the parent's: unlocking it would free the parent's
        # lock, and keeping it would let that lock outlive the parent.
        self._queue.clear()
        self._close_file()

    def _time_left(self, deadline: float, timeout: float) -> float:
        left = deadline - time.monotonic()
        if not left > 0:
            raise timed_out(self._name, timeout)
        return left

    def _try_file(self, path: str) -> bool:
        try:
            if self._descriptor is None:
                with gate.exclusive():
                    self._opener = os.getpid()
                    self._descriptor = os.open(path, os.O_RDONLY)
            return _try_lock(self._descriptor)
        except FileNotFoundError:
            raise files.replaced(self._name) from None
        except OSError as error:
            raise files.os_failure(error, self._name) from error

    def _close_file(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)
