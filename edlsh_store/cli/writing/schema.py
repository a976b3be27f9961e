"""How a command describes its rows to the writers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from edlsh_store import Settings

Row = Sequence[Any]


class Highlight(NamedTuple):
    """The two columns whose differences a terminal shows."""

    left: str
    right: str
    settings: Settings


def is_payload(column: str) -> bool:
    """Payloads are spelt as JSON in every format. Other cells are strings and numbers."""
    return column.endswith("payload")
