"""What a query asks for, apart from its text."""

from dataclasses import dataclass

UNBOUNDED = 1 << 24
"""Above any distance."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Request:
    """Checked options, made by `intake.requests`. Every layer below takes them whole."""

    radius: int
    recall: float | None
    """None means the index's own."""
    limit: int = 0
    """0 means none."""
    c: float = 1.0
