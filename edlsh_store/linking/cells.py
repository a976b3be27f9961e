"""The cells of tables, as texts to compare and as values of an index's fields.

Equal values get one spelling, whatever their library, width, unit or time zone.
"""

import datetime
import decimal
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np

from edlsh_store.errors import InvalidTypeError
from edlsh_store.support.arguments import describe

Kind = Literal[
    "text", "numbers", "booleans", "dates", "zoned times", "times of day", "durations", "objects"
]

_EXACT = decimal.Context(decimal.MAX_PREC, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_MOST_DIGITS = 400
"""Beyond this, a number keeps its exponent."""
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_NANOSECONDS |= {unit: 10**9 * count for unit, count in (("m", 60), ("h", 3600), ("D", 86400))}
_NANOSECONDS["W"] = 7 * _NANOSECONDS["D"]


class Chunk(NamedTuple):
    """Consecutive rows of a table. A row without a text has an empty one."""

    texts: list[str]
    fields: Mapping[str, list[Any]]
    """The columns that the rules name, as `field_value` gives them."""


class Reading(NamedTuple):
    """A cell's kind, and the value that it has in a field."""

    kind: Kind
    value: str | int


def field_value(cell: object) -> str | int | None:
    """Return a cell as text, an integer, a boolean or None for a null.

    A whole float counts as an integer, since a column of integers with a null in it becomes floats.
    """
    if type(cell) is str or (type(cell) is int and -(2**63) <= cell < 2**63):
        return cell
    read = reading(cell)
    return None if read is None else read.value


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


def is_collection(value: object) -> bool:
    """Tell several values from one."""
    several = hasattr(value, "__iter__") and getattr(value, "ndim", 1) != 0
    return several and not isinstance(value, str | bytes | Mapping | Reading)


def reading(cell: Any) -> Reading | None:
    """Read a value of Python, NumPy, pandas or Arrow. Every library's null gives None."""
    if cell is None or isinstance(cell, Reading):
        return cell
    if isinstance(cell, str):
        return Reading("text", str.__str__(cell))
    if isinstance(cell, bool | np.bool_):
        return Reading("booleans", bool(cell))
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return _numpy_time(cell)
    if isinstance(cell, int | float | Decimal | np.integer | np.floating):
        return _number(cell)
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, datetime.datetime | datetime.timedelta):
        return _python_time(cell)
    if isinstance(cell, datetime.date | datetime.time):
        return Reading("dates" if isinstance(cell, datetime.date) else "times of day", str(cell))
    if hasattr(cell, "as_py"):
        return _arrow_scalar(cell)
    if isinstance(cell, np.ndarray) and cell.ndim == 0:
        return reading(cell[()])
    if isinstance(cell, bytes | list | tuple | dict | set | np.ndarray):
        raise InvalidTypeError(f"a cell must be text, a number or a date, not {describe(cell)}")
    return Reading("objects", str(cell))


def counted_time(kind: Kind, count: int, unit: str) -> Reading:
    """Read a time that is given as a count of units since 1970 in UTC, midnight or its start."""
    seconds, nanoseconds = divmod(count * _NANOSECONDS[unit], 10**9)
    days, seconds = divmod(seconds, 86400)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if nanoseconds:
        clock += f".{nanoseconds:09}".removesuffix("000")
    if kind == "times of day":
        return Reading(kind, clock)
    if kind == "durations":
        whole_days = f"{days} day{'s' * (abs(days) != 1)}, " if days else ""
        return Reading(kind, whole_days + clock.removeprefix("0"))
    moment = f"{np.datetime64(days, 'D')} {clock}"
    # pandas keeps a date as its midnight.
    return Reading(kind, moment.removesuffix(" 00:00:00") if kind == "dates" else f"{moment}+00:00")


def arrow_time(arrow_type: Any) -> tuple[Kind, str] | None:
    """Return the kind and unit of an Arrow type that counts time."""
    name = str(arrow_type).partition("[")[0]
    if name == "timestamp":
        return "zoned times" if arrow_type.tz else "dates", arrow_type.unit
    if name in ("date32", "date64"):
        return "dates", "D" if name == "date32" else "ms"
    if name in ("time32", "time64", "duration"):
        return "durations" if name == "duration" else "times of day", arrow_type.unit
    return None


def _number(cell: Any) -> Reading | None:
    if isinstance(cell, int | np.integer):
        number = Decimal(int(cell))
    elif isinstance(cell, Decimal):
        number = cell
    else:
        # A fraction is the shortest decimal that gives this float at its own width: what was typed.
        is_whole = float(cell).is_integer() and abs(float(cell)) <= 2**64
        number = Decimal(int(cell) if is_whole else str(cell))
    if number.is_nan():
        return None
    if number.is_finite() and abs(number.adjusted()) > _MOST_DIGITS and number:
        return Reading("numbers", str(number.normalize(_EXACT)))
    if number.is_finite() and number == (whole := int(number)):
        return Reading("numbers", whole if -(2**63) <= whole < 2**63 else str(whole))
    if Decimal(as_float := str(float(number))) == number:
        return Reading("numbers", as_float)
    return Reading("numbers", format(number.normalize(_EXACT), "f"))


def _numpy_time(cell: Any) -> Reading | None:
    if np.isnat(cell):
        return None
    is_date = isinstance(cell, np.datetime64)
    if is_date and np.datetime_data(cell.dtype)[0] in ("Y", "M"):
        cell = cell.astype("M8[D]")
    unit, step = np.datetime_data(cell.dtype)
    if unit not in _NANOSECONDS:
        raise InvalidTypeError(f"a time must have a unit from weeks to nanoseconds, not {unit!r}")
    return counted_time(
        "dates" if is_date else "durations", int(cell.astype(np.int64)) * step, unit
    )


def _python_time(cell: Any) -> Reading | None:
    # pandas' subclasses hold nanoseconds, which only their NumPy value shows.
    exact, microsecond = getattr(cell, "asm8", None), datetime.timedelta(microseconds=1)
    if isinstance(cell, datetime.timedelta):
        if exact is not None:
            return _numpy_time(exact)
        return counted_time("durations", cell // microsecond, "us")
    is_zoned = cell.utcoffset() is not None
    kind: Kind = "zoned times" if is_zoned else "dates"
    if exact is not None:
        return counted_time(kind, int(exact.astype(np.int64)), cell.unit)
    epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC if is_zoned else None)
    return counted_time(kind, (cell - epoch) // microsecond, "us")


def _arrow_scalar(cell: Any) -> Reading | None:
    if not cell.is_valid:
        return None
    if hasattr(cell, "dictionary"):
        return reading(cell.value)
    if time := arrow_time(cell.type):
        return counted_time(time[0], cell.value, time[1])
    if narrow := {"halffloat": np.float16, "float": np.float32}.get(str(cell.type)):
        return _number(narrow(cell.as_py()))
    return reading(cell.as_py())
