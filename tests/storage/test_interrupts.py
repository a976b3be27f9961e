"""Ctrl-C, wherever it lands, leaves a whole commit, no lock held and the fork gate open."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from edlsh_store.storage import open_store
from edlsh_store.storage.conformance.helpers import advance, whole_generation
from edlsh_store.storage.plumbing import gate
from tests.storage.support import reader_slots


def interrupt_at(step, function):
    """Tell whether the function got as far as its step'th chance of being interrupted.

    CPython runs signal handlers on entering a function, and on returning from a built-in.
    """
    steps = itertools.count()

    def count(frame, event, argument):
        if event in ("call", "c_return") and next(steps) == step:
            raise KeyboardInterrupt

    sys.setprofile(count)
    try:
        function()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return next(steps) > step


def gate_is_free():
    if not gate._lock.acquire(timeout=5):
        return False
    gate._lock.release()
    return not gate.calls


# An interrupt that lands in a finalizer is reported and dropped by the interpreter.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("action", ["read", "write", "open"])
def test_an_interrupt_at_every_step(scheme, url, small_buffer, action):
    def write():
        with store.writer(0) as writer:
            advance(writer)

    actions = {
        "read": lambda: whole_generation(store),
        "write": write,
        "open": lambda: open_store(url, "write").close(),
    }
    store = open_store(url, "create")
    write()
    with ThreadPoolExecutor(1) as pool:
        for step in itertools.count():
            if action == "open":
                store.close()
            if not interrupt_at(step, actions[action]):
                break
            assert pool.submit(gate_is_free).result(), step
            with closing(open_store(url, "write")) as other:
                other.writer(0).close()
                assert whole_generation(other) > 0
                assert scheme != "lmdb" or reader_slots(other) == [], step
    store.close()
    assert step > 20
