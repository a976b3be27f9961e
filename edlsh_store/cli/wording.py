"""Small phrases that messages share."""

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


def byte_size(size: float) -> str:
    """Return a size in decimal units."""
    if size < 1000:
        return counted(int(size), "byte")
    for unit in ("kB", "MB", "GB"):
        size /= 1000
        if size < 1000:
            return f"{size:.1f} {unit}"
    return f"{size / 1000:.1f} TB"
