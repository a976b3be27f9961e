"""Threads for kernel calls, which release the GIL."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from edlsh_store.arguments import whole_number
from edlsh_store.errors import InvalidValueError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def worker_count(workers: object) -> int:
    """Check a `workers` argument, in which -1 means every core."""
    count = whole_number("workers", workers, -1, 1024)
    if count == 0:
        raise InvalidValueError("workers must be at least 1, or -1 for every core, not 0")
    return count if count > 0 else os.cpu_count() or 1


def run_all(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: int,
    hurry: Callable[[], object] = lambda: None,
) -> list[Outcome]:
    """Return the outcome of each task, in order.

    No task is running when this returns or raises. Tasks read the memory map, so they must not
    outlive their caller's snapshot, even if Ctrl-C is pressed again while they wind down. If the
    outcomes are no longer wanted, `hurry` is called to stop the running tasks early.
    """
    if workers == 1 or len(tasks) <= 1:
        return [function(task) for task in tasks]
    # Imported here because it loads logging, which a process that only queries does not need.
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers, thread_name_prefix="edlsh")
    try:
        return list(pool.map(function, tasks))
    except BaseException:
        hurry()
        raise
    finally:
        interrupt = None
        while True:
            try:
                pool.shutdown(cancel_futures=True)
                break
            except KeyboardInterrupt as again:
                interrupt = again
        if interrupt is not None:
            raise interrupt
