"""Builds the tables that the calls return, of the caller's own kind."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from edlsh_store.frames.columns import Frame
from edlsh_store.index import Index
from edlsh_store.linking.names import CLUSTER, SCORES, deduped_names, linked_names
from edlsh_store.linking.pairing import UNMATCHED, Links
from edlsh_store.support.arrays import Integers


def linked(left: Frame, right_rows: Frame, links: Links, keeps_unmatched: bool) -> Frame:
    """Put each link's rows side by side. `right_rows` has a row for each link with a match."""
    matched = links.right != UNMATCHED
    scores = {name: getattr(links, name)[matched] for name in SCORES}
    left_names, right_names = linked_names(left.columns, right_rows.columns)
    additions = nw.concat(
        [_renamed(_of_kind(right_rows, left), right_names), _frame(scores, left)], how="horizontal"
    )
    if keeps_unmatched:
        # A row of nulls goes last, where the links without a match point.
        blank = _frame({SCORES[-1]: np.zeros(1)}, left).with_columns(
            nw.lit(None, nw.Float64).alias(SCORES[-1])
        )
        additions = nw.concat([_nullable(additions), blank], how="diagonal")
        additions = rows_at(additions, np.where(matched, matched.cumsum() - 1, matched.sum()))
    return nw.concat([_renamed(rows_at(left, links.left), left_names), additions], how="horizontal")


def clustered(table: Frame, clusters: Integers) -> Frame:
    """Add the column of clusters. A pandas table keeps its index."""
    column = nw.new_series(CLUSTER, clusters, backend=table.implementation)
    return _renamed(table, deduped_names(table.columns)).with_columns(column)


def rows_at(frame: Frame, positions: Integers) -> Frame:
    """Take rows by position, and number them afresh so that pandas aligns nothing by label."""
    return nw.maybe_reset_index(frame[positions] if len(positions) else frame.head(0))


def records_at(index: Index, ids: Integers, like: Frame) -> Frame:
    """Make a table of records: id, text, and a column for each field of their payloads."""
    distinct, positions = np.unique(ids, return_inverse=True)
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
    table = nw.concat([column.to_frame() for column in columns.values()], how="horizontal")
    return rows_at(table, positions)


def _fields(payload: object) -> Mapping[str, Any]:
    if isinstance(payload, dict) and all(isinstance(name, str) for name in payload):
        return payload
    return {} if payload is None else {"payload": payload}


def _series(name: str, values: list[Any], like: Frame) -> nw.Series[Any]:
    """Make a column of payload values. Where Polars and Arrow have no one type, it is text."""
    backend = like.implementation
    kinds = set(map(type, values)) - {type(None)}
    if backend.is_pandas_like():
        column = nw.get_native_namespace(like).Series(values, name=name, dtype=object)
        if None not in values or kinds.isdisjoint((int, bool)):
            column = column.infer_objects()
        elif len(kinds) == 1:
            # Left to itself, pandas would round large integers to floats beside a null.
            with suppress(TypeError, OverflowError):
                column = column.astype("Int64" if int in kinds else "boolean")
        series: nw.Series[Any] = nw.from_native(column, series_only=True)
        return series
    if kinds == {int, float}:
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


def _frame(columns: Mapping[str, Any], like: Frame) -> Frame:
    return nw.from_dict(columns, backend=like.implementation)


def _of_kind(frame: Frame, like: Frame) -> Frame:
    if frame.implementation == like.implementation:
        return frame
    return nw.from_arrow(frame.to_arrow(), backend=like.implementation)


def _renamed(frame: Frame, names: Sequence[Any]) -> Frame:
    changes = {old: new for old, new in zip(frame.columns, names, strict=True) if old != new}
    return frame.rename(changes) if changes else frame


def _nullable(frame: Frame) -> Frame:
    """Give pandas' integers and booleans the types that hold a null without becoming floats."""
    if not frame.implementation.is_pandas_like():
        return frame
    native = frame.to_native()
    types = {
        name: "boolean" if kind.kind == "b" else kind.name.title().replace("Uint", "UInt")
        for name, kind in native.dtypes.items()
        if isinstance(kind, np.dtype) and kind.kind in "biu"
    }
    nullable: Frame = nw.from_native(native.astype(types), eager_only=True)
    return nullable
