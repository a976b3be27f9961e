"""Makes the consoles, pipes and devices of Windows behave as those of other systems do."""

import errno
import io
import os
import stat
import sys
from typing import Any, TextIO

_VIRTUAL_TERMINAL_PROCESSING = 4


class _Redirected(io.FileIO):
    """A second handle on a stream that is no console."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream.fileno(), "w" if stream.writable() else "r", closefd=False)
        # Collecting the stream would close the descriptor.
        self._owner = stream

    def isatty(self) -> bool:
        """Windows takes NUL for a terminal."""
        return False

    def seekable(self) -> bool:
        """Windows lets a pipe seek, and ignores it."""
        return stat.S_ISREG(os.fstat(self.fileno()).st_mode)

    def write(self, data: Any) -> int:
        """Windows reports a pipe that has lost its reader as an invalid argument."""
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None


def adapted(stream: TextIO) -> TextIO:
    """Return the stream to use in place of one of Windows. A console is set to obey escapes."""
    if _prepare_console(stream.fileno(), stream.writable()):
        return stream
    raw = _Redirected(stream)
    buffer = io.BufferedWriter(raw) if raw.writable() else io.BufferedReader(raw)
    return io.TextIOWrapper(buffer, "utf-8", stream.errors, "\n", bool(stream.line_buffering))


def _prepare_console(descriptor: int, is_output: bool) -> bool:
    """Return whether this is a console."""
    if sys.platform != "win32" or not os.isatty(descriptor):
        return False
    import ctypes
    import msvcrt

    system = ctypes.windll.kernel32
    handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_ulong()
    if not system.GetConsoleMode(handle, ctypes.byref(mode)):
        return False
    if is_output and not system.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING):
        # An old console would print the escapes. This is how rich is told to write none.
        os.environ["TERM"] = "dumb"
    return True
