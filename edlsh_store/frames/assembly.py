"""Builds the tables that the calls return, of the caller's own kind."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.frames.columns import Frame, Table
from edlsh_store.index import Index
from edlsh_store.linking.links import UNMATCHED, Links
from edlsh_store.linking.names import CLUSTER, SCORES, deduped_names, linked_names
from edlsh_store.support.arrays import Integers


def carried(right: Table, left: Table) -> dict[Any, Any]:
    """Return the right table's columns in the left one's library, or refuse one by its name."""
    columns = {name: right.column(name) for name in right.names}
    if right.library is left.library:
        return columns
    if find_spec("pyarrow") is None:
        raise ModuleNotFoundError(
            f"linking a {left.library.name} table to a {right.library.name} one needs pyarrow: "
            "pip install pyarrow",
            name="pyarrow",
        )
    converted = {}
    for name, column in columns.items():
        if str(name) in converted:
            raise InvalidValueError(
                f"right has two columns that {left.library.name} would call {str(name)!r}; "
                "rename one of them"
            )
        try:
            converted[str(name)] = left.library.adopted(column, right.library)
        except (TypeError, ValueError, OverflowError, NotImplementedError) as error:
            raise InvalidTypeError(
                f"{left.library.name} cannot hold the column {name!r} of right ({error}); "
                "convert it or drop it"
            ) from None
    return converted


def linked(
    left: Table, right: Mapping[Any, Any], positions: Integers, links: Links, has_gaps: bool
) -> Any:
    """Put each link's rows side by side. `positions` are in `right`, and negative for none."""
    library = left.library
    left_names, right_names = linked_names(left.names, list(right))
    additions = {
        name: library.taken(column, positions, has_gaps)
        for name, column in zip(right_names, right.values(), strict=True)
    }
    matched = np.where(positions < 0, -1, np.arange(len(positions)))
    for name in SCORES:
        additions[name] = library.taken(library.of_array(getattr(links, name)), matched, has_gaps)
    return library.widened(library.rows(left.native, links.left), left_names, additions)


def clustered(table: Table, clusters: Integers) -> Any:
    """Add the column of clusters. A pandas table keeps its index."""
    names = deduped_names(table.names)
    return table.library.widened(table.native, names, {CLUSTER: table.library.of_array(clusters)})


def records_at(index: Index, ids: Integers, like: Frame) -> tuple[dict[str, Any], Integers]:
    """Return columns of id, text and each field of the payloads, and each id's place in them."""
    distinct = np.unique(ids[ids != UNMATCHED])
    records = list(map(index.get, distinct.tolist()))
    payloads = [_fields(record.payload) for record in records]
    declared = (index.settings.weight_field, *index.settings.indexed_fields)
    names = dict.fromkeys(name for fields in (*payloads, filter(None, declared)) for name in fields)
    texts = [record.text for record in records]
    columns = {
        "id": nw.new_series("id", distinct, backend=like.implementation),
        "text": nw.new_series("text", texts, nw.String, backend=like.implementation),
    }
    for name in names:
        free = name
        while free in columns or (free != name and free in names):
            free = f"payload_{free}"
        columns[free] = _series(free, [fields.get(name) for fields in payloads], like)
    positions = np.where(ids == UNMATCHED, -1, distinct.searchsorted(ids))
    return {name: column.to_native() for name, column in columns.items()}, positions


def _fields(payload: object) -> Mapping[str, Any]:
    if isinstance(payload, dict) and all(isinstance(name, str) for name in payload):
        return payload
    return {} if payload is None else {"payload": payload}


def _series(name: str, values: list[Any], like: Frame) -> nw.Series[Any]:
    """Make a column of payload values. Where Polars and Arrow have no one type, it is text."""
    backend = like.implementation
    kinds = set(map(type, values)) - {type(None)}
    would_round = float in kinds and any(type(each) is int and abs(each) > 2**53 for each in values)
    if backend.is_pandas_like():
        column = nw.get_native_namespace(like).Series(values, name=name, dtype=object)
        if not would_round and (None not in values or kinds.isdisjoint((int, bool))):
            column = column.infer_objects()
        elif len(kinds) == 1:
            # Left to itself, pandas would round large integers to floats beside a null.
            with suppress(TypeError, OverflowError):
                column = column.astype("Int64" if int in kinds else "boolean")
        series: nw.Series[Any] = nw.from_native(column, series_only=True)
        return series
    if kinds == {int, float} and not would_round:
        return nw.new_series(
            name,
            [each if each is None else float(each) for each in values],
            nw.Float64,
            backend=backend,
        )
    items = {type(item) for each in values if isinstance(each, list) for item in each}
    if len(kinds) <= 1 and len(items) <= 1 and dict not in kinds and items.isdisjoint((dict, list)):
        with suppress(TypeError, ValueError, OverflowError):
            return nw.new_series(name, values, backend=backend)
    texts = [each if each is None else str(each) for each in values]
    return nw.new_series(name, texts, nw.String, backend=backend)
