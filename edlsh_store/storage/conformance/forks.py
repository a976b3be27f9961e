"""Forked children that report their failures and cannot hang a suite."""

import ctypes
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable

import pytest

from edlsh_store.storage.conformance.helpers import PATIENCE

_NO_FORK = "Windows has no fork"
needs_fork = pytest.mark.skipif(sys.platform == "win32", reason=_NO_FORK)

_LONGER_THAN_A_FORK = 1.0


def bare_fork() -> int:
    """Fork as a server written in C does: without running any of Python's hooks."""
    fork, interval = ctypes.PyDLL(None).fork, sys.getswitchinterval()
    # If another thread asked for the GIL during the fork, the child would wait for it for ever.
    # The sleep serves those that are waiting, and later ones are now slow to ask.
    sys.setswitchinterval(_LONGER_THAN_A_FORK)
    try:
        time.sleep(2 * interval)
        child: int = fork()
    finally:
        sys.setswitchinterval(interval)
    return child


def start_child(function: Callable[[], object], *, bare: bool = False) -> int:
    """Run a function in a forked child, whose exit code is 0 unless it raises."""
    if sys.platform == "win32":
        pytest.skip(_NO_FORK)
    child = bare_fork() if bare else os.fork()
    if child == 0:
        code = 1
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(int(PATIENCE))
            function()
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)
    return child


def exit_code(child: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
