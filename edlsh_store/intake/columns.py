"""Reads any one-dimensional collection in chunks, without importing pandas or Arrow."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, count, islice, takewhile
from typing import Any, TypeVar

import numpy as np

from edlsh_store.errors import EdlshError, InvalidTypeError
from edlsh_store.support.arguments import describe

Item = TypeVar("Item")

CHUNK = 2048


def items(name: str, column: Any) -> Iterator[Any]:
    """Return an iterator of Python objects, which reads a plain iterable no further than asked."""
    if isinstance(column, str | bytes | bytearray | Mapping):
        raise InvalidTypeError(
            f"{name} must be a collection of values, not one {describe(column)}; put it in a list"
        )
    # The type is asked, because a pandas series has an attribute for each of its labels.
    kind = type(column)
    if getattr(column, "ndim", 1) != 1 or hasattr(kind, "columns"):
        raise InvalidTypeError(f"{name} must be one column, but this {kind.__name__} is not")
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        raise InvalidTypeError(f"{name} must be converted from {column.dtype} to text or numbers")
    spans = (slice(start, start + CHUNK) for start in count(0, CHUNK))
    if hasattr(kind, "to_pylist"):
        lists = (column[span].to_pylist() for span in spans)
    elif isinstance(column, np.ndarray) or hasattr(kind, "iloc"):
        lists = (getattr(column, "iloc", column)[span].tolist() for span in spans)
    else:
        try:
            plain: Iterator[Any] = iter(column)
        except TypeError:
            raise InvalidTypeError(f"{name} must be iterable, not {describe(column)}") from None
        return plain
    return chain.from_iterable(takewhile(bool, lists))


def chunks(name: str, column: Any) -> Iterator[list[Any]]:
    """Return an iterator of lists, each of `CHUNK` items but the last."""
    values = items(name, column)
    return iter(lambda: list(islice(values, CHUNK)), [])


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
