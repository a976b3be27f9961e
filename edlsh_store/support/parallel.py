"""Threads for kernel calls, which release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from edlsh_store.errors import InvalidValueError
from edlsh_store.support import threads
from edlsh_store.support.arguments import Progress, reporter, whole_number

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_WAIT_SECONDS = 0.02
"""On Windows, Ctrl-C does not end a wait for a lock, so the caller waits in steps this long."""


class Pace(NamedTuple):
    """How a long call runs: on how many threads, and whom it tells how far it has come."""

    workers: int
    progress: Progress


def checked_pace(workers: object, progress: Progress | None) -> Pace:
    """Check the arguments of these names. -1 workers means one for every core."""
    count = whole_number("workers", workers, -1, 1024)
    if count == 0:
        raise InvalidValueError("workers must be at least 1, or -1 for every core, not 0")
    return Pace(count if count > 0 else _usable_cores(), reporter(progress))


def _usable_cores() -> int:
    """Count the cores that this process may run on, which `taskset` or a container may limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def idle() -> None:
    """Stands in for a callback that is not wanted."""


def run_all(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: int,
    *,
    hurry: Callable[[], object] = idle,
    chore: Callable[[], object] = idle,
) -> list[Outcome]:
    """Return the outcome of each task, in order. The calling thread is one of the workers.

    If no more threads can be started, those that there are do all the tasks.

    No task is running when this returns or raises. Tasks read the memory map, so they must not
    outlive their caller's snapshot, even if Ctrl-C is pressed again while they wind down. If the
    outcomes are no longer wanted, `hurry` is called to stop the running tasks early.

    While it has helpers, the calling thread does its own `chore` before each task that it takes.
    """
    if workers == 1 or len(tasks) <= 1:
        return [function(task) for task in tasks]
    waiting = deque(enumerate(tasks))
    outcomes: dict[int, Outcome] = {}
    failures: list[BaseException] = []
    # A helper holds its lock while it may run tasks. Thread.join would not do: when interrupted,
    # it can mark a running thread as ended. At the end the caller takes each lock and keeps it, so
    # a helper that starts late does nothing. If interrupted, the caller can take one again.
    locks = [threads.new_reentrant_lock() for _ in range(min(workers, len(tasks)) - 1)]
    joins: list[Callable[[], object]] = []

    def fail(error: BaseException) -> None:
        failures.append(error)
        waiting.clear()
        hurry()

    def work(before_each: Callable[[], object]) -> None:
        while True:
            before_each()
            try:
                position, task = waiting.popleft()
            except IndexError:
                return
            outcomes[position] = function(task)

    def assist(lock: "threading.RLock") -> None:
        if lock.acquire(blocking=False):
            try:
                work(idle)
            except BaseException as error:
                fail(error)
            finally:
                lock.release()

    try:
        for lock in locks:
            if (join := threads.start(partial(assist, lock), "edlsh")) is None:
                break
            joins.append(join)
        work(chore)
    except BaseException as error:
        fail(error)
    while locks:
        try:
            if locks[-1].acquire(timeout=_WAIT_SECONDS):
                locks.pop()
        except BaseException as error:
            fail(error)
    if failures:
        raise failures[0]
    # A helper that is still ending wants the GIL, which would hang a child forked without hooks.
    for join in joins:
        join()
    return [outcomes[position] for position in range(len(tasks))]
