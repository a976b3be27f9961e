"""Forked children that report their failures, and cannot hang the tests."""

import os
import signal
import traceback
import warnings
from contextlib import contextmanager


def fork():
    """Fork a child that is killed if it hangs. It must end inside `exiting`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(40)
    return child


@contextmanager
def exiting():
    """If the block forks, end the child as it leaves: with status 0 unless it raised."""
    parent, status = os.getpid(), 1
    try:
        yield
        status = 0
    finally:
        if os.getpid() != parent:
            if status:
                traceback.print_exc()
            os._exit(status)


def exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def succeeded(child):
    return exit_code(child) == 0


def start_child(function):
    with exiting():
        if (child := fork()) == 0:
            function()
    return child


def succeeds_in_child(function):
    return succeeded(start_child(function))
