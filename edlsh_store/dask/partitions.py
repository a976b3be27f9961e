"""Dask collections of strings and payloads, to the input of each shard."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from edlsh_store.dask.cluster import Bag
from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.columns import items


class Partition(list[Any]):
    """Moves between workers as one pickle. Dask would send a plain list item by item, slowly."""


class _WithPayloads(NamedTuple):
    texts: Any
    payloads: Any


def partitions(strings: Any, payloads: Any) -> list[Any]:
    """Check the collections, and return a delayed value for `columns` from each partition.

    Strings and payloads are paired in one graph. Apart, each would compute their common source
    again, and after a shuffle its rows could come in two different orders.
    """
    is_bag = isinstance(strings, Bag)
    if not is_bag and _dimensions(strings) != 1:
        raise InvalidTypeError(
            f"strings must be a Dask bag or series, not a {type(strings).__name__}"
        )
    if payloads is None:
        # A bag's partition may be an iterator, which a retried task would find half used.
        return list((strings.map_partitions(Partition) if is_bag else strings).to_delayed())
    if not (isinstance(payloads, Bag) if is_bag else _dimensions(payloads) in (1, 2)):
        kind = "bag" if is_bag else "series or data frame"
        raise InvalidTypeError(
            f"payloads must be a Dask {kind} to go with these strings, "
            f"not a {type(payloads).__name__}"
        )
    if strings.npartitions != payloads.npartitions:
        raise InvalidValueError(
            f"strings has {strings.npartitions:,} partitions but payloads has "
            f"{payloads.npartitions:,}; take both from one collection"
        )
    if is_bag:
        return list(strings.map_partitions(_paired_lists, payloads).to_delayed())
    unchecked = {"meta": (None, object), "enforce_metadata": False, "transform_divisions": False}
    return list(strings.map_partitions(_paired_columns, payloads, **unchecked).to_delayed())


def columns(partition: Any) -> tuple[Iterable[str], Iterable[Any] | None]:
    """Return the texts and payloads of a computed partition, as `add_many` takes them."""
    pair = next(iter(partition), None)
    if not isinstance(pair, _WithPayloads):
        return partition, None
    texts, payloads = pair
    if not isinstance(payloads, list) and not texts.index.equals(payloads.index):
        raise InvalidValueError(
            "the strings and the payloads have different rows; take both from one data frame"
        )
    return texts, _rows(payloads) if getattr(payloads, "ndim", 1) == 2 else payloads


def _dimensions(collection: Any) -> object:
    return getattr(collection, "ndim", None) if hasattr(collection, "to_delayed") else None


def _paired_lists(texts: Iterable[str], payloads: Iterable[Any]) -> Partition:
    return Partition([_WithPayloads(list(texts), list(payloads))])


def _paired_columns(texts: Any, payloads: Any) -> Partition:
    return Partition([_WithPayloads(texts, payloads)])


def _rows(frame: Any) -> Iterator[dict[Any, Any]]:
    """Yield each row of a pandas frame as a dict, with None for every kind of missing value."""
    names = frame.columns.tolist()
    cells = [
        zip(items("payloads", column), items("payloads", column.isna()), strict=True)
        for _, column in frame.items()
    ]
    for _ in range(len(frame)):
        row = zip(names, map(next, cells), strict=True)
        yield {name: None if missing else value for name, (value, missing) in row}
