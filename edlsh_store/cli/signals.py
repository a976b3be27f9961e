"""Lets a command that is told to stop clean up, as it does after Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Windows sends no SIGTERM. Its other request to stop is Ctrl-Break.
if sys.platform == "win32":
    _STOP = signal.SIGBREAK
else:
    _STOP = signal.SIGTERM


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Interrupt the block as Ctrl-C would. SIGTERM then ends the process, as its sender expects."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(_STOP) is not signal.SIG_DFL:
        yield
        return

    def interrupt(*_: object) -> None:
        # A second request does not wait for the cleaning.
        signal.signal(_STOP, signal.SIG_DFL)
        raise KeyboardInterrupt

    signal.signal(_STOP, interrupt)
    try:
        yield
    finally:
        was_stopped = signal.signal(_STOP, signal.SIG_DFL) is not interrupt
        if was_stopped and _STOP == signal.SIGTERM:
            signal.raise_signal(_STOP)
