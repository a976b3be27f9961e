"""The standard streams, and what keeps stored text from steering a terminal."""

import io
import os
import re
import sys
from typing import TextIO

# Control characters, line separators, changes of direction, and bytes that are not text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def prepare_streams() -> None:
    """Write UTF-8 and LF to programs on any system, and never fail on what a terminal lacks."""
    for name in ("stdout", "stderr"):
        # Python has no stream for a descriptor that the caller closed.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    for name in ("stdin", "stdout", "stderr"):
        if (stream := getattr(sys, name)) is not None and stream is getattr(sys, f"__{name}__"):
            setattr(sys, name, portable(stream))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def portable(stream: TextIO) -> TextIO:
    """Return a stream on the same terminal, pipe or device that acts alike on every system."""
    if sys.platform == "win32":
        from edlsh_store.cli.writing.windows import adapted

        return adapted(stream)
    return stream


def has_piped_input() -> bool:
    """Say whether standard input can be read without waiting for someone to type."""
    return sys.stdin is not None and not sys.stdin.isatty()


def visible(text: str) -> str:
    """Spell unsafe characters as Python escapes."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(message: str = "") -> None:
    """Write a line of a command's result."""
    print(visible(message))


def note(*messages: str) -> None:
    """Write lines to standard error, after any results that they comment on."""
    for message in messages:
        sys.stdout.flush()
        complain(message)


def complain(message: str) -> None:
    """Write a line to standard error, even if standard output is broken."""
    print(f"edlsh: {visible(message)}", file=sys.stderr)
