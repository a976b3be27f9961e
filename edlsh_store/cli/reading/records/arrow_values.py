"""From Arrow's columns to the values that a payload or a cell can hold.

Dates and times are spelt from the integers that Arrow stores. Python's own types have neither
nanoseconds nor years beyond 9999, and pyarrow's conversion depends on whether pandas is installed.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import types

from edlsh_store.cli.reading.model import InputError, Typed
from edlsh_store.cli.wording import quoted

Conversion = Callable[[Any], Any]

_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86_400
# The calendar, with its days of the week, repeats every 400 years.
_CYCLE = 146_097 * _DAY
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")


def column_reader(kind: Any, keeps_types: bool) -> Callable[[Any], list[Any]]:
    """Return what converts columns of a type. With `keeps_types`, what it spells is `Typed`."""
    stored, convert = _plan(kind, keeps_types, nested=False)

    def read(column: Any) -> list[Any]:
        values: list[Any] = (column if stored == kind else column.view(stored)).to_pylist()
        return values if convert is None else [_unless_null(convert, value) for value in values]

    return read


def _plan(kind: Any, keeps_types: bool, nested: bool) -> tuple[Any, Conversion | None]:
    """Return the type with integers for its dates and times, and how to convert its values."""
    if types.is_dictionary(kind):
        stored, convert = _plan(kind.value_type, keeps_types, nested)
        return pa.dictionary(kind.index_type, stored, kind.ordered), convert
    if types.is_nested(kind) and kind.num_fields:
        return _nested_plan(kind, keeps_types)
    if types.is_float32(kind):
        # Widened in binary, 0.1 would become 0.10000000149.
        return kind, lambda value: float(str(np.float32(value)))
    if str(kind) in ("binary", "large_binary", "binary_view"):
        return kind, _text_or_bytes
    if types.is_temporal(kind):
        stored, spell = pa.int32() if kind.bit_width == 32 else pa.int64(), _clock(kind, nested)
    elif types.is_primitive(kind) or str(kind) in ("string", "large_string", "string_view"):
        return kind, None
    else:
        stored, spell = kind, _plain
    return stored, partial(_typed, spell) if keeps_types else spell


def _nested_plan(kind: Any, keeps_types: bool) -> tuple[Any, Conversion]:
    is_map = types.is_map(kind)
    fields = (
        [kind.key_field, kind.item_field] if is_map else [*map(kind.field, range(kind.num_fields))]
    )
    plans = [_plan(field.type, keeps_types, nested=True) for field in fields]
    stored = [field.with_type(plan[0]) for field, plan in zip(fields, plans, strict=True)]
    inner = [partial(_unless_null, convert) for _, convert in plans]
    if types.is_struct(kind):
        by_name = {field.name: convert for field, convert in zip(fields, inner, strict=True)}
        return pa.struct(stored), lambda value: {key: by_name[key](value[key]) for key in value}
    if is_map:
        return pa.map_(*stored, kind.keys_sorted), partial(_mapping, inner[0], inner[1])
    if types.is_fixed_size_list(kind):
        kind = pa.list_(stored[0], kind.list_size)
    elif stored != fields:
        kind = (pa.large_list if types.is_large_list(kind) else pa.list_)(stored[0])
    return kind, lambda items: list(map(inner[0], items))


def _unless_null(convert: Conversion | None, value: Any) -> Any:
    return value if value is None or convert is None else convert(value)


def _typed(spell: Conversion, value: Any) -> Any:
    spelt = spell(value)
    return Typed.of(spelt, value) if isinstance(spelt, str) else spelt


def _mapping(key_of: Conversion, item_of: Conversion, entries: list[tuple[Any, Any]]) -> Any:
    pairs = [(key_of(key), item_of(item)) for key, item in entries]
    named = dict(pairs) if all(isinstance(key, str) for key, _ in pairs) else {}
    return named if pairs and len(named) == len(pairs) else pairs


def _text_or_bytes(value: bytes) -> str | bytes:
    """Impala, Hive and older writers do not mark text as such."""
    try:
        text = value.decode()
    except UnicodeDecodeError:
        return value
    return value if _CONTROL.search(text) else text


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float | bytes):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def _clock(kind: Any, nested: bool) -> Callable[[int], str]:
    """Return what spells the integer of a date, a time, an instant or a duration."""
    if types.is_date(kind):
        per_day = 1 if types.is_date32(kind) else 1000 * _DAY
        return lambda count: _instant(count // per_day * _DAY, "", None).partition(" ")[0]
    digits, zone = _DIGITS[kind.unit], getattr(kind, "tz", None)
    # Arrow's spelling has every digit of the unit. Python's has six, or nine where it needs them.
    as_python = nested or zone is not None or types.is_duration(kind)
    local = _zone(zone) if zone else None

    def spell(count: int) -> str:
        seconds, part = divmod(count, 10**digits)
        fraction = f".{part:0{digits}}" if part else ""
        if part and as_python:
            fraction = fraction.ljust(10, "0").removesuffix("000")
        if types.is_timestamp(kind):
            return _instant(seconds, fraction, local)
        return str(timedelta(seconds=seconds)).zfill(8 * types.is_time(kind)) + fraction

    return spell


def _zone(name: str) -> tzinfo:
    try:
        zone: tzinfo = pa.scalar(0, pa.timestamp("s", name)).as_py().tzinfo
    except (pa.ArrowException, KeyError):
        # Windows has no database of zones that Python can read.
        cause = f"the time zone {quoted(name)} is unknown here; `pip install tzdata` brings them"
        raise InputError(cause) from None
    return zone


def _instant(seconds: int, fraction: str, zone: tzinfo | None) -> str:
    # Move a far year by whole cycles to one that Python has, and that has the same rules for zones.
    cycles = seconds // _CYCLE
    cycles -= max(-2, min(cycles, 2))
    moment = _EPOCH + timedelta(seconds=seconds - cycles * _CYCLE)
    moment = moment.astimezone(zone) if zone else moment.replace(tzinfo=None)
    year, spelt = moment.year + 400 * cycles, str(moment)
    return f"{'-' * (year < 0)}{abs(year):04}{spelt[4:19]}{fraction}{spelt[19:]}"
