"""Starts merging threads, in a process where that is safe.

A fork that skips Python's hooks copies the GIL along with its record of waiting threads. If there
was one, the child deadlocks as soon as two threads of its own compete for the GIL.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress

NAME = "edlsh-merges"

_owners: list[int] = []
"""A process id for each thread that is running, or was when this process was forked."""


def start(work: Callable[[], object]) -> bool:
    """Do `work` in a new thread, or tell that this process cannot have one."""
    process = os.getpid()
    if any(owner != process for owner in _owners[:]):
        return False

    def run() -> None:
        try:
            work()
        finally:
            with suppress(ValueError):
                _owners.remove(process)

    _owners.append(process)
    try:
        threading.Thread(target=run, name=NAME, daemon=True).start()
    except RuntimeError:
        # The system has no thread to give, or the interpreter is ending.
        _owners.remove(process)
        return False
    return True


if hasattr(os, "register_at_fork"):
    # Where this hook runs, Python has also given the child a new GIL.
    os.register_at_fork(after_in_child=_owners.clear)
