"""The cells of tables, as texts to compare and as values of an index's fields."""

import datetime
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from edlsh_store.errors import InvalidTypeError
from edlsh_store.support.arguments import describe

_EXACT_IN_A_FLOAT = 2**53


class Chunk(NamedTuple):
    """Consecutive rows of a table. A row without a text has an empty one."""

    texts: list[str]
    fields: Mapping[str, list[Any]]
    """The columns that the rules name, as `field_value` gives them."""


def field_value(cell: object) -> str | int | None:
    """Return a cell as text, an integer, a boolean or None for a null.

    A whole float counts as an integer, since a column of integers with a null in it becomes floats.
    """
    if isinstance(cell, np.generic) and cell.dtype.kind not in "mM":
        cell = cell.item()
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, float | Decimal):
        if math.isnan(cell):
            return None
        if abs(float(cell)) > _EXACT_IN_A_FLOAT or cell != int(cell):
            return str(cell)
        cell = int(cell)
    if isinstance(cell, int):
        return cell if -(2**63) <= cell < 2**63 else str(cell)
    if isinstance(cell, datetime.datetime):
        # pandas keeps a date as its midnight.
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, bytes | list | tuple | dict | set | np.ndarray):
        raise InvalidTypeError(f"a cell must be text, a number or a date, not {describe(cell)}")
    return str(cell)


def cell_text(cell: object) -> str:
    """Spell a cell as people would type it. A null is empty."""
    value = field_value(cell)
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


def joined(columns: Sequence[list[str]]) -> list[str]:
    """Join each row's texts by spaces, leaving out the empty ones."""
    if len(columns) == 1:
        return columns[0]
    return [" ".join(filter(None, row)) for row in zip(*columns, strict=True)]
