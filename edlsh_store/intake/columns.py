"""Reads any one-dimensional collection in chunks, without importing pandas or Arrow."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice, takewhile
from typing import Any, TypeVar

from edlsh_store.arguments import describe
from edlsh_store.arrays import np
from edlsh_store.errors import EdlshError, InvalidTypeError

Item = TypeVar("Item")

CHUNK = 2048


def chunks(name: str, column: Any) -> Iterator[list[Any]]:
    """Return an iterator of lists of Python objects, each of `CHUNK` items but the last."""
    if isinstance(column, str | bytes | bytearray | Mapping):
        raise InvalidTypeError(
            f"{name} must be a collection of values, not one {describe(column)}; put it in a list"
        )
    if getattr(column, "ndim", 1) != 1 or hasattr(column, "columns"):
        raise InvalidTypeError(
            f"{name} must be one column, but this {type(column).__name__} is not"
        )
    spans = (slice(start, start + CHUNK) for start in count(0, CHUNK))
    if hasattr(column, "to_pylist"):
        return takewhile(bool, (column[span].to_pylist() for span in spans))
    if isinstance(column, np.ndarray) or hasattr(column, "iloc"):
        by_position = getattr(column, "iloc", column)
        return takewhile(bool, (by_position[span].tolist() for span in spans))
    try:
        items = iter(column)
    except TypeError:
        raise InvalidTypeError(f"{name} must be iterable, not {describe(column)}") from None
    return takewhile(bool, (list(islice(items, CHUNK)) for _ in spans))


def convert_each(
    convert: Callable[[str, Any], Item], name: str, values: list[Any], first_position: int
) -> list[Item]:
    """Convert a chunk. An error names the position in the whole column, and carries it."""
    converted = []
    for position, value in enumerate(values, first_position):
        try:
            converted.append(convert(name, value))
        except EdlshError as error:
            error.args = (str(error).replace(name, f"{name} at position {position}", 1),)
            error.position = position
            raise
    return converted
