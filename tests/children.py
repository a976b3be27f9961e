"""Children that report their failures, and cannot hang the tests.

They are forked where there is fork. Elsewhere they are spawned, and get a copy of their function:
each store or index that it refers to is opened again, and the package's limits are as patched here.
"""

import ctypes
import faulthandler
import importlib
import io
import multiprocessing
import os
import pickle
import signal
import sys
import traceback
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

from edlsh_store import Index
from edlsh_store.storage import Store, open_store

HAS_FORK = hasattr(os, "fork")
KILLED = -signal.SIGKILL if HAS_FORK else signal.SIGTERM
"""The exit code after `die`."""

needs_fork = pytest.mark.skipif(not HAS_FORK, reason="Windows has no fork")
needs_limits = pytest.mark.skipif(not HAS_FORK, reason="Windows has no setrlimit")
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /proc/self")

IS_WINE = os.name == "nt" and hasattr(ctypes.cdll.ntdll, "wine_get_version")
_KERNELS_CPU = Path("/proc/sys/kernel/arch")
IS_QEMU = (
    sys.platform == "linux"
    and _KERNELS_CPU.exists()
    and _KERNELS_CPU.read_text().strip() != os.uname().machine
)

HAS_ROBUST_LOCKS = not IS_QEMU and sys.platform != "darwin"
needs_robust_locks = pytest.mark.skipif(
    not HAS_ROBUST_LOCKS, reason="here LMDB's lock outlives a killed holder"
)

_SECONDS_ALLOWED = 120


def fork():
    """Fork a child that is killed if it hangs. It must end inside `exiting`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        die_after(_SECONDS_ALLOWED)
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


def die():
    """End this process as a kill would."""
    _kill(os.getpid())


def die_after(seconds):
    if HAS_FORK:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(seconds)
    else:
        faulthandler.dump_traceback_later(seconds, exit=True)


def exit_code(child):
    if HAS_FORK:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    child.join()
    code = child.exitcode
    # Until its last handle is closed, LMDB takes a process for alive.
    child.close()
    return code


def succeeded(child):
    return exit_code(child) == 0


def start_child(function, *connections):
    if not HAS_FORK:
        arguments = _limits(), _pickled(function), *connections
        child = multiprocessing.Process(target=_run_spawned, args=arguments)
        child.start()
        return child
    with exiting():
        if (child := fork()) == 0:
            function(*connections)
    return child


def succeeds_in_child(function):
    return succeeded(start_child(function))


def isolated(function):
    """Run what needs no other process, but keep its signals and crashes from pytest if possible."""
    if HAS_FORK:
        assert succeeds_in_child(function)
    else:
        function()


@contextmanager
def partner(function, *, killed=False):
    """Run `function(connection)` in a child, and yield the other end of the connection.

    On the way out the child must succeed, unless it is to be `killed`.
    """
    ours, theirs = multiprocessing.Pipe()

    def run_forked(connection):
        ours.close()
        function(connection)

    child = start_child(run_forked if HAS_FORK else function, theirs)
    theirs.close()
    try:
        yield ours
    finally:
        if killed:
            _kill(child if HAS_FORK else child.pid)
        ours.close()
        code = exit_code(child)
    assert code == (KILLED if killed else 0)


@contextmanager
def paused_child(function):
    """Run `function(pause)` in a child, up to its call of `pause`; kill it on the way out."""

    def run(parent):
        function(lambda: (parent.send("paused"), parent.recv()))

    with partner(run, killed=True) as child:
        assert child.recv() == "paused"
        yield


def _kill(process):
    os.kill(process, abs(KILLED))


def _limits():
    return {
        (name, constant): value
        for name, module in list(sys.modules.items())
        if name.startswith("edlsh_store.")
        for constant, value in vars(module).items()
        if constant.isupper() and type(value) in (int, float)
    }


def _pickled(function):
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value):
            if isinstance(value, Store):
                return open_store, (value.url(), "write")
            if isinstance(value, Index):
                return Index.open, (value._access.store.url(),)
            return super().reducer_override(value)

    Pickler(file := io.BytesIO()).dump(function)
    return file.getvalue()


def _run_spawned(limits, pickled, *connections):
    die_after(_SECONDS_ALLOWED)
    for (name, constant), value in limits.items():
        setattr(importlib.import_module(name), constant, value)
    pickle.loads(pickled)(*connections)
