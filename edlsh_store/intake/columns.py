"""Reads any one-dimensional collection in bounded memory, importing none of their libraries."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from edlsh_store.errors import EdlshError, InvalidTypeError
from edlsh_store.segments.batch import measured
from edlsh_store.settings import LONGEST_TEXT
from edlsh_store.support.arguments import describe

Item = TypeVar("Item")

CHUNK = 2048
CHUNK_SIZE = 4 << 20
"""The code points of a chunk, or the bytes of a column's slice, at which it is cut short."""

_UNMEASURED_ARROW_TYPES = ("dictionary<", "run_end_encoded<", "_view")
"""Their rows can share one large value, so that a slice's size says nothing of its contents."""


def items(name: str, column: Any) -> Iterator[Any]:
    """Return an iterator of Python objects, which reads a plain iterable no further than asked."""
    lists = _lists(name, column)
    return _iterator(name, column) if lists is None else chain.from_iterable(lists)


def chunks(name: str, column: Any) -> Iterator[list[Any]]:
    """Return an iterator of lists of texts, bounded in both number and size.

    A text above `LONGEST_TEXT` ends its chunk, so that it can be refused before more is read.
    """
    lists = _lists(name, column)
    if lists is None:
        return _one_by_one(_iterator(name, column))
    return chain.from_iterable(map(_cut_to_size, lists))


def converted(
    convert: Callable[[str, Any], Item], name: str, values: Iterable[Any], first_position: int = 0
) -> Iterator[Item]:
    """Convert each value as it comes. An error names its position in the column, and carries it."""
    for position, value in enumerate(values, first_position):
        try:
            yield convert(name, value)
        except EdlshError as error:
            error.args = (str(error).replace(name, f"{name} at position {position}", 1),)
            error.position = position
            raise


def _one_by_one(values: Iterator[Any]) -> Iterator[list[Any]]:
    while True:
        chunk, room = [], CHUNK_SIZE
        for value in islice(values, CHUNK):
            chunk.append(value)
            try:
                length = len(value)
            except TypeError:
                continue
            room -= length
            if room < 0 or length > LONGEST_TEXT:
                break
        if not chunk:
            return
        yield chunk


def _cut_to_size(values: list[Any]) -> Iterable[list[Any]]:
    lengths = measured(values)[0]
    small = lengths.min(initial=0) >= 0 and lengths.sum() <= CHUNK_SIZE
    return [values] if small else _one_by_one(iter(values))


def _iterator(name: str, column: Any) -> Iterator[Any]:
    try:
        values: Iterator[Any] = iter(column)
    except TypeError:
        raise InvalidTypeError(f"{name} must be iterable, not {describe(column)}") from None
    return (scalar.as_py() for scalar in values) if hasattr(type(column), "to_pylist") else values


def _lists(name: str, column: Any) -> Iterator[list[Any]] | None:
    """Return a column as lists of Python objects, or None if it must be read value by value."""
    if isinstance(column, str | bytes | bytearray | Mapping):
        raise InvalidTypeError(
            f"{name} must be a collection of values, not one {describe(column)}; put it in a list"
        )
    # The type is asked, because a pandas series has an attribute for each of its labels.
    kind = type(column)
    if kind in (list, tuple):
        return _slices(column, len(column), lambda part: 0, list)
    if getattr(column, "ndim", 1) != 1 or hasattr(kind, "columns"):
        raise InvalidTypeError(f"{name} must be one column, but this {kind.__name__} is not")
    if isinstance(column, np.ndarray):
        if _holds_times(column.dtype):
            raise InvalidTypeError(
                f"{name} must be converted from {column.dtype} to text or numbers"
            )
        # Strings of variable width lie outside the array, where `nbytes` does not count them.
        if column.dtype.kind == "T":
            return None
        return _slices(column, len(column), _nbytes, kind.tolist)
    if hasattr(kind, "to_pylist") and not _unmeasured(getattr(column, "type", None)):
        return _slices(column, len(column), _nbytes, kind.to_pylist)
    if hasattr(kind, "iloc") and not _unmeasured(column.dtype):
        return _pandas_lists(name, column)
    if hasattr(kind, "estimated_size"):
        return _slices(column, len(column), _polars_bytes, kind.to_list)
    return None


def _slices(
    rows: Any, count: int, size: Callable[[Any], int], listed: Callable[[Any], list[Any]]
) -> Iterator[list[Any]]:
    """Convert slice by slice. Each is measured first, since converting copies its values."""
    start, step = 0, CHUNK
    while start < count:
        part = rows[start : start + step]
        if step > 1 and size(part) > CHUNK_SIZE:
            step //= 2
        else:
            yield listed(part)
            start, step = start + step, min(2 * step, CHUNK)


def _pandas_lists(name: str, series: Any) -> Iterator[list[Any]]:
    listed = type(series).tolist
    if series.dtype.name != "category":
        return _slices(series.iloc, len(series), _nbytes, listed)
    # Any row may get its own copy of the longest category.
    categories = items(name, series.dtype.categories.to_series())
    longest = max((len(value) for value in categories if isinstance(value, str | bytes)), default=0)
    return _slices(series.iloc, len(series), lambda part: len(part) * longest, listed)


def _polars_bytes(series: Any) -> int:
    coded = str(series.dtype).startswith(("Categorical", "Enum"))
    return int((series.cast(str) if coded else series).estimated_size())


def _nbytes(part: Any) -> int:
    return int(part.nbytes)


def _unmeasured(value_type: object) -> bool:
    return any(name in str(value_type) for name in _UNMEASURED_ARROW_TYPES)


def _holds_times(dtype: "np.dtype[Any]") -> bool:
    """NumPy would turn dates and durations into bare numbers, in a record's fields too."""
    return dtype.base.kind in "mM" or any(
        _holds_times(field[0]) for field in (dtype.base.fields or {}).values()
    )
