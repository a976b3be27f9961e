"""Arrow tables, and the columns through which the other libraries exchange theirs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edlsh_store.frames.libraries.base import Library
from edlsh_store.linking.cells import arrow_time, counted_time
from edlsh_store.support.arrays import Integers

_WITHOUT_VIEWS = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}


class Arrow(Library):
    name = "Arrow"

    def column(self, table: Any, position: int) -> Any:
        return table.column(position)

    def cells(self, column: Any) -> list[Any]:
        if pa.types.is_dictionary(column.type):
            parts = (
                self.taken(pa.chunked_array([chunk.dictionary]), codes_of(chunk), True)
                for chunk in column.chunks
            )
            return [cell for part in parts for cell in self.cells(part)]
        if time := arrow_time(column.type):
            counts = column.cast(f"int{column.type.bit_width}").to_pylist()
            return [
                each if each is None else counted_time(time[0], each, time[1]) for each in counts
            ]
        if column.type in (pa.float16(), pa.float32()):
            return list(column.to_numpy())
        return self.objects(column)

    def objects(self, column: Any) -> list[Any]:
        return list(column.to_pylist())

    def to_arrow(self, column: Any) -> Any:
        return column

    def adopted(self, column: Any, source: Library) -> Any:
        return source.to_arrow(column)

    def of_array(self, values: NDArray[Any]) -> Any:
        return pa.chunked_array([values])

    def taken(self, column: Any, positions: Integers, has_gaps: bool) -> Any:
        try:
            taken = without_views(column).take(pa.array(positions, mask=positions < 0))
            return taken if taken.type == column.type else taken.cast(column.type)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            # Arrow cannot take from every type, nor over 2 GB of text at once, but it slices all.
            null = [pa.nulls(1, column.type)]
            rows = (null if at < 0 else column.slice(at, 1).chunks for at in positions.tolist())
            pieces = [piece for row in rows for piece in row]
            chunks = [pa.concat_arrays(pieces[at : at + 256]) for at in range(0, len(pieces), 256)]
            return pa.chunked_array(chunks, column.type)

    def rows(self, table: Any, positions: Integers) -> Any:
        columns = [self.taken(column, positions, False) for column in table.columns]
        return pa.Table.from_arrays(columns, schema=table.schema)

    def widened(self, table: Any, names: Sequence[Any], additions: Mapping[Any, Any]) -> Any:
        if list(names) != table.column_names:
            table = table.rename_columns(names)
        for name, column in additions.items():
            table = table.append_column(name, column)
        return table


def without_views(column: Any) -> Any:
    """Return text or bytes in the layout that all of Arrow's functions take."""
    plain = _WITHOUT_VIEWS.get(str(column.type))
    return column if plain is None else column.cast(plain)


def codes_of(dictionary_array: Any) -> Integers:
    """Return each row's position in its dictionary, or -1 for a null."""
    # A null comes out as NaN. Arrow's own `fill_null` fills the wrong rows in 21.0 on Windows.
    indices = dictionary_array.indices.to_numpy(zero_copy_only=False)
    codes: Integers = np.nan_to_num(indices, nan=-1).astype(np.int64)
    return codes


def of_objects(values: list[Any]) -> Any:
    """Make a column of Python's values, refusing a mix that Arrow would silently make one type."""
    kinds = {type(each) for each in values if each is not None}
    families = {_family(each) for each in kinds}
    if len(families) > 1 and families != {"int", "float"}:
        raise TypeError(f"it mixes {' and '.join(sorted(families))}")
    if families == {"datetime"} and len({not getattr(x, "tzinfo", None) for x in values if x}) > 1:
        raise TypeError("it mixes zoned times and plain ones")
    try:
        return pa.chunked_array([pa.array(values)])
    except OverflowError:
        return pa.chunked_array([pa.array(values, pa.uint64())])


def _family(kind: type) -> str:
    """Name alike the classes that Python, NumPy and pandas have for one kind of value."""
    if issubclass(kind, np.integer) and not issubclass(kind, np.timedelta64):
        return "int"
    name = kind.__name__.rstrip("0123456789_").lower()
    return {"timestamp": "datetime", "ndarray": "list"}.get(name, name)
