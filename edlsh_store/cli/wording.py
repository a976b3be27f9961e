"""Small phrases that messages share."""

import shlex
import sys
from collections.abc import Iterable


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(value: object) -> str:
    """Quote a value from a user's file, cut to fit a one-line message."""
    shown = repr(value)
    return shown if len(shown) <= 50 else f"{shown[:46]}...{shown[-1]}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Quote the first few names."""
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def as_argument(text: str) -> str:
    """Quote a path for a command that the user is advised to type."""
    if sys.platform != "win32":
        return shlex.quote(text)
    # The command prompt knows no single quotes, and no name holds a double one.
    return text if all(each.isalnum() or each in "\\/:._-" for each in text) else f'"{text}"'


def needs_library(task: str, package: str) -> str:
    return f"{task} needs a library: pip install {package}"


def byte_size(size: float) -> str:
    """Return a size in decimal units."""
    if size < 1000:
        return counted(int(size), "byte")
    for unit in ("kB", "MB", "GB"):
        size /= 1000
        if size < 1000:
            return f"{size:.1f} {unit}"
    return f"{size / 1000:.1f} TB"
