"""pandas tables, and those of libraries that copy its interface."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edlsh_store.frames.libraries.base import Library
from edlsh_store.support.arrays import Integers


class Pandas(Library):
    name = "pandas"

    def __init__(self, module: Any) -> None:
        self._pd = module

    def column(self, table: Any, position: int) -> Any:
        return table.iloc[:, position]

    def sliced(self, column: Any, rows: slice) -> Any:
        return column.iloc[rows]

    def cells(self, column: Any) -> list[Any]:
        if hasattr(column.dtype, "pyarrow_dtype"):
            return _arrow().cells(self.to_arrow(column))
        kind = column.dtype.categories.dtype if column.dtype == "category" else column.dtype
        if (name := str(kind).lower()) in ("float16", "float32"):
            return list(column.astype(kind).to_numpy(name, na_value=np.nan))
        return self.objects(column)

    def objects(self, column: Any) -> list[Any]:
        if column.dtype == "category":
            # Beside a null, pandas would list integer categories as floats.
            categories = [*column.dtype.categories.tolist(), None]
            return list(map(categories.__getitem__, column.cat.codes.tolist()))
        values: list[Any] = column.tolist()
        for row in np.flatnonzero(np.asarray(column.isna())).tolist():
            values[row] = None
        return values

    def to_arrow(self, column: Any) -> Any:
        import pyarrow as pa

        from edlsh_store.frames.libraries.arrow import of_objects

        if column.dtype == object or isinstance(column.dtype, self._pd.SparseDtype):
            return of_objects(self.objects(column))
        array = pa.array(column)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    def adopted(self, column: Any, source: Library) -> Any:
        try:
            array = source.to_arrow(column)
        except (TypeError, ValueError, OverflowError):
            return self._pd.Series(source.objects(column), dtype=object)
        return self._from_arrow(array)

    def _from_arrow(self, array: Any) -> Any:
        """Use pandas' everyday type where it holds the values exactly, and else Arrow's own."""
        import pyarrow as pa
        import pyarrow.compute as pc

        from edlsh_store.frames.libraries.arrow import codes_of, without_views

        array = without_views(array)
        kind, types = array.type, pa.types
        if types.is_integer(kind) or types.is_boolean(kind):
            nullable = self._pd.api.types.pandas_dtype(_nullable(np.dtype(str(kind))))
            return array.to_pandas(types_mapper={kind: nullable}.get if array.null_count else None)
        if types.is_dictionary(kind):
            with suppress(ValueError, NotImplementedError):
                whole = array.combine_chunks()
                categories = self._from_arrow(pa.chunked_array([whole.dictionary]))
                coded = self._pd.Categorical.from_codes(codes_of(whole), categories, kind.ordered)
                return self._pd.Series(coded)
        is_everyday = str(kind).startswith(("string", "large_string", "timestamp", "duration"))
        if types.is_floating(kind):
            # NumPy's floats cannot tell a NaN from a null.
            is_everyday = not (array.null_count and pc.any(pc.is_nan(array)).as_py())
        if is_everyday:
            return array.to_pandas()
        return self._pd.Series(self._pd.arrays.ArrowExtensionArray(array))

    def of_array(self, values: NDArray[Any]) -> Any:
        return self._pd.Series(values)

    def taken(self, column: Any, positions: Integers, has_gaps: bool) -> Any:
        if hasattr(column.dtype, "pyarrow_dtype"):
            array = _arrow().taken(self.to_arrow(column), positions, has_gaps)
            return self._pd.Series(self._pd.arrays.ArrowExtensionArray(array))
        if not has_gaps:
            return column.take(positions).reset_index(drop=True)
        # Beside a null, these would become floats, and large integers would be rounded.
        kind = (
            column.dtype.subtype if isinstance(column.dtype, self._pd.SparseDtype) else column.dtype
        )
        if isinstance(kind, np.dtype) and kind.kind in "biu":
            column = self._pd.Series(np.asarray(column), dtype=_nullable(kind))
        return column.reset_index(drop=True).reindex(positions).reset_index(drop=True)

    def rows(self, table: Any, positions: Integers) -> Any:
        with suppress(NotImplementedError):
            return table.take(positions).reset_index(drop=True)
        columns = [self.taken(column, positions, False) for _, column in table.items()]
        return self._pd.concat(columns, axis=1).set_axis(table.columns, axis=1)

    def widened(self, table: Any, names: Sequence[Any], additions: Mapping[Any, Any]) -> Any:
        added = [column.set_axis(table.index) for column in additions.values()]
        labels = [*names, *additions]
        if (levels := table.columns.nlevels) > 1:
            padded = (each if isinstance(each, tuple) else (each,) for each in labels)
            tuples = [each + ("",) * (levels - len(each)) for each in padded]
            if len(set(tuples)) == len(tuples) and set(map(len, tuples)) == {levels}:
                labels = self._pd.MultiIndex.from_tuples(tuples, names=table.columns.names)
        if isinstance(labels, list):
            labels = self._pd.Index(labels, name=table.columns.name, tupleize_cols=False)
        whole = self._pd.concat([table, *added], axis=1).set_axis(labels, axis=1)
        whole.attrs = table.attrs
        return whole


def _nullable(kind: "np.dtype[Any]") -> str:
    return "boolean" if kind.kind == "b" else kind.name.title().replace("Uint", "UInt")


def _arrow() -> Library:
    from edlsh_store.frames.libraries.arrow import Arrow

    return Arrow()
