"""Polars tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl
from numpy.typing import NDArray

from edlsh_store.frames.libraries.base import Library
from edlsh_store.linking.cells import Kind, counted_time
from edlsh_store.support.arrays import Integers

_REFUSALS = (TypeError, ValueError, OverflowError, NotImplementedError, pl.exceptions.PolarsError)


class Polars(Library):
    name = "Polars"

    def column(self, table: Any, position: int) -> Any:
        return table.to_series(position)

    def cells(self, column: Any) -> list[Any]:
        if column.dtype.is_float() and column.dtype != pl.Float64:
            return list(column.to_numpy())
        if not column.dtype.is_temporal():
            return self.objects(column)
        kind, unit = _time(column.dtype)
        counts = column.to_physical().to_list()
        return [each if each is None else counted_time(kind, each, unit) for each in counts]

    def objects(self, column: Any) -> list[Any]:
        return list(column.to_list())

    def to_arrow(self, column: Any) -> Any:
        import pyarrow as pa

        from edlsh_store.frames.libraries.arrow import of_objects

        if column.dtype == pl.Object:
            return of_objects(column.to_list())
        if str(column.dtype).endswith("Int128"):
            return pa.chunked_array([pa.array(column.to_list(), pa.decimal256(39))])
        return pa.chunked_array([column.to_arrow()])

    def adopted(self, column: Any, source: Library) -> Any:
        with suppress(*_REFUSALS):
            return _from_arrow(source.to_arrow(column))
        return pl.Series(source.objects(column), dtype=pl.Object)

    def of_array(self, values: NDArray[Any]) -> Any:
        return pl.Series(values)

    def taken(self, column: Any, positions: Integers, has_gaps: bool) -> Any:
        if len(column) == 0:
            return column.clear(len(positions))
        return column.gather(pl.Series(positions).set(pl.Series(positions < 0), None))

    def rows(self, table: Any, positions: Integers) -> Any:
        return table[positions] if len(positions) else table.clear()

    def widened(self, table: Any, names: Sequence[Any], additions: Mapping[Any, Any]) -> Any:
        renamed = table.rename(dict(zip(table.columns, names, strict=True)))
        return renamed.hstack([column.alias(name) for name, column in additions.items()])


def _time(dtype: Any) -> tuple[Kind, str]:
    if dtype == pl.Date:
        return "dates", "D"
    if dtype == pl.Time:
        return "times of day", "ns"
    if dtype == pl.Duration:
        return "durations", dtype.time_unit
    return "zoned times" if dtype.time_zone else "dates", dtype.time_unit


def _from_arrow(column: Any) -> Any:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_decimal256(kind):
        column = column.cast(pa.decimal128(min(kind.precision, 38), kind.scale))
    elif pa.types.is_date64(kind):
        column = column.cast(pa.date32())
    elif pa.types.is_timestamp(kind) and (kind.tz or "").startswith(("+", "-")):
        # Polars knows only named zones. The instants stay the same.
        column = column.cast(pa.timestamp(kind.unit, "UTC"))
    elif pa.types.is_dictionary(kind) and "string" not in str(kind.value_type):
        return _from_arrow(column.cast(kind.value_type))
    elif any(name in str(kind) for name in ("extension<", "union<", "run_end_", "decimal256")):
        raise TypeError(f"Polars has no {kind}")
    series: Any = pl.from_arrow(column)
    if pa.types.is_dictionary(kind) and kind.ordered:
        names = (name for chunk in column.chunks for name in chunk.dictionary.to_pylist())
        return series.cast(pl.String).cast(pl.Enum(list(dict.fromkeys(names))))
    return series
