"""Refuses a `same` or a `where` whose two sides hold kinds of value that never agree.

Kinds are told from the values, since categories and pandas' objects can be of any. The first rows
nearly always show that the sides can agree, so all are read only on the way to an error.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import narwhals.stable.v2 as nw

from edlsh_store.errors import InvalidTypeError
from edlsh_store.frames.columns import CHUNK_ROWS, Table
from edlsh_store.frames.libraries import library_of
from edlsh_store.index import Index
from edlsh_store.linking.cells import Reading, is_collection, reading
from edlsh_store.linking.rules import Rules

_FIRST_ROWS = 100
_STORED_KINDS = {str: "text", int: "numbers", bool: "booleans"}


def listed(where: Any) -> Any:
    """Read each collection in `where` once, and a library's column without widening its values."""
    if not isinstance(where, Mapping):
        return where
    return {name: _values(each) if is_collection(each) else each for name, each in where.items()}


def check_same(left: Table, right: Table, names: Iterable[str]) -> None:
    for name in names:
        for rows in _FIRST_ROWS, None:
            ours, theirs = (
                {read.kind for read in islice(_readings(table, name), rows)}
                for table in (left, right)
            )
            if any(_can_agree(one, other) for one in ours for other in theirs):
                break
        else:
            _refuse(name, ours, "left", theirs, "right")


def check_where(table: Table, where: Mapping[str, Any] | None) -> None:
    for name, wanted in (where or {}).items():
        readings = set(filter(None, map(reading, wanted if is_collection(wanted) else [wanted])))
        kinds, values = {read.kind for read in readings}, {read.value for read in readings}
        found = set()
        for kind, value in _readings(table, name) if readings else ():
            # A fraction's value is its spelling, which text can have too.
            is_spelt = isinstance(value, str) and value in values
            if is_spelt or any(_can_agree(kind, other) for other in kinds):
                break
            found.add(kind)
        else:
            _refuse(name, found, table.name, kinds, "where")


def check_index(left: Table, index: Index, rules: Rules) -> None:
    """Judge values as an index would store them: as text, integers or booleans."""
    for name in rules.same:
        _check_stored(index, name, "left", partial(_field_values, left, name))
    for name, values in rules.where.items():
        _check_stored(index, name, "where", values.__iter__)


def _check_stored(index: Index, name: str, side: str, values: Callable[[], Iterable[Any]]) -> None:
    if name not in index.settings.filter_fields:
        return
    for rows in _FIRST_ROWS, None:
        asked = _stored_kinds(islice(values(), rows))
        payloads = (record.payload for record in islice(index, rows))
        stored = _stored_kinds(each.get(name) for each in payloads if isinstance(each, dict))
        # A fraction is asked for as text, and simply agrees with no stored integer.
        if not stored or asked & stored:
            return
    if "text" not in asked or not any(map(_is_fraction, values())):
        _refuse(name, asked, side, stored, "the index")


def _is_fraction(value: object) -> bool:
    return isinstance(value, str) and "." in value and value.replace(".", "").lstrip("-").isdigit()


def _stored_kinds(values: Iterable[object]) -> set[str]:
    return {_STORED_KINDS[kind] for kind in set(map(type, values)) if kind in _STORED_KINDS}


def _values(collection: Any) -> list[Any]:
    series = nw.from_native(collection, series_only=True, pass_through=True)
    if isinstance(series, nw.Series):
        return library_of(series.implementation).cells(series.to_native())
    # pandas' indexes and arrays widen their floats when they are iterated.
    is_narrow = str(getattr(collection, "dtype", "")) == "float32" and hasattr(
        collection, "to_numpy"
    )
    return list(collection.to_numpy() if is_narrow else collection)


def _readings(table: Table, name: str) -> Iterator[Reading]:
    start, step = 0, _FIRST_ROWS
    while start < len(table.frame):
        yield from filter(None, table.read(name, slice(start, start + step), reading))
        start, step = start + step, min(2 * step, CHUNK_ROWS)


def _field_values(table: Table, name: str) -> Iterator[str | int]:
    return (each.value for each in _readings(table, name))


def _can_agree(one: str, other: str) -> bool:
    """Text can spell a date or a time, and an object of an unknown class can spell anything."""
    kinds = {one, other}
    is_spelt = "text" in kinds and kinds.isdisjoint(("numbers", "booleans"))
    return one == other or is_spelt or "objects" in kinds


def _refuse(
    name: str, kinds: Collection[str], side: str, others: Collection[str], other_side: str
) -> None:
    """Raise, unless a side has nothing but nulls."""
    if kinds and others:
        raise InvalidTypeError(
            f"the column {name!r} holds {' and '.join(sorted(kinds))} in {side} and "
            f"{' and '.join(sorted(others))} in {other_side}, which never agree; "
            "convert one of them"
        )
