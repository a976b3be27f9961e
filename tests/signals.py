"""Ctrl-C, sent in a way that every platform has."""

import os
import signal
import threading
import time
from collections import Counter
from contextlib import contextmanager


def press_ctrl_c():
    if os.name == "nt":
        # This is what a console does: it calls the C library's handler, in another thread.
        signal.raise_signal(signal.SIGINT)
    else:
        os.kill(os.getpid(), signal.SIGINT)


@contextmanager
def _signalled(is_due):
    """Send SIGINT again and again. The first time that `is_due(frame)`, it interrupts the block.

    A thread raises the signal. As on Windows, that wakes no thread that is waiting for a lock.
    """
    ended = threading.Event()
    armed = [True]

    def handle(number, frame):
        if is_due(frame) and armed:
            armed.clear()
            raise KeyboardInterrupt

    def send():
        while not ended.wait(0.002):
            signal.raise_signal(signal.SIGINT)

    sender, before = threading.Thread(target=send), signal.signal(signal.SIGINT, handle)
    try:
        sender.start()
        yield
    finally:
        armed.clear()
        ended.set()
        sender.join()
        signal.signal(signal.SIGINT, before)


def ctrl_c_when(condition):
    return _signalled(lambda frame: condition())


@contextmanager
def ctrl_c_after(seconds, patience=3):
    """Interrupt the block, and fail unless it then ends within `patience`.

    Both count processor time, so a busy machine does no harm.
    """
    due = time.process_time() + seconds
    try:
        with ctrl_c_when(lambda: time.process_time() >= due):
            yield
    finally:
        assert time.process_time() < due + patience


def ctrl_c_inside(function):
    """Interrupt a call into C that the named function makes.

    Only such a call can let in three signals while its caller stays at one instruction. It must
    also have given up the GIL, or the thread could not have sent them.
    """
    seen = Counter()

    def is_due(frame):
        seen[frame, frame.f_lasti] += frame.f_code.co_name == function
        return seen[frame, frame.f_lasti] == 3

    return _signalled(is_due)
