"""Reads the columns that a link or a dedupe compares."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError

from edlsh_store.errors import EdlshError, InvalidTypeError, InvalidValueError
from edlsh_store.linking.cells import Chunk, cell_text, field_value, joined

Frame = nw.DataFrame[Any]

CHUNK_ROWS = 32_768


class Table:
    """A caller's table, and the argument's name for errors."""

    def __init__(self, name: str, native: object) -> None:
        self.name = name
        try:
            frame = nw.from_native(native, pass_through=True)
        except DuplicateError as error:
            raise InvalidValueError(f"{name} has columns of the same name: {error}") from None
        if not isinstance(frame, nw.DataFrame):
            advice = "; collect it first" if isinstance(frame, nw.LazyFrame) else ""
            raise InvalidTypeError(
                f"{name} must be a pandas, Polars or Arrow table, "
                f"not {type(native).__name__}{advice}"
            )
        self.frame: Frame = frame

    def columns(self, keyword: str, given: object) -> list[Any]:
        """Check the argument that names one column or a list of them."""
        several = isinstance(given, Iterable) and not isinstance(given, str)
        names = list(given) if several else [given]  # type: ignore[call-overload]
        if not names:
            raise InvalidValueError(f"{keyword} must name at least one column")
        self.require(names)
        return names

    def require(self, names: Iterable[object]) -> None:
        known = self.frame.columns
        for name in names:
            if not isinstance(name, Hashable) or name not in known:
                in_index = name in getattr(nw.maybe_get_index(self.frame), "names", ())
                advice = (
                    "reset_index() makes a column of its index"
                    if in_index and name is not None
                    else f"it has {', '.join(map(repr, known)) or 'none'}"
                )
                raise InvalidValueError(f"{self.name} has no column {name!r}; {advice}")

    def chunks(self, on: Sequence[Any], fields: Sequence[str]) -> Iterator[Chunk]:
        """Yield the rows' texts and fields, so that few are Python objects at any time."""
        columns = {name: self.frame.get_column(name) for name in (*on, *fields)}
        for start in range(0, len(self.frame), CHUNK_ROWS):
            parts = {name: column[start : start + CHUNK_ROWS] for name, column in columns.items()}
            yield Chunk(
                joined([_cells(parts[name], as_text=True) for name in on]),
                {name: _cells(parts[name], as_text=False) for name in fields},
            )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this table in an error about one of its rows."""
        try:
            yield
        except EdlshError as error:
            if error.position is not None:
                error.args = (f"in {self.name}, {error}",)
            raise


def refuse_mismatched_types(left: Table, right: Table, names: Sequence[str]) -> None:
    """Refuse text against numbers in `same`, where no pair could ever agree."""
    for name in names:
        columns = [table.frame.get_column(name) for table in (left, right)]
        if any(column.null_count() == len(column) for column in columns):
            continue
        kinds = [column.dtype for column in columns]
        if any(kind == nw.String for kind in kinds) and any(kind.is_numeric() for kind in kinds):
            raise InvalidTypeError(
                f"the column {name!r} holds {kinds[0]} in left and {kinds[1]} in right, "
                "which never agree; convert one of them"
            )


def _cells(column: nw.Series[Any], *, as_text: bool) -> list[Any]:
    cells = column.to_list()
    # pandas has several nulls of its own.
    for row in np.flatnonzero(column.is_null().to_numpy()).tolist():
        cells[row] = "" if as_text else None
    if set(map(type, cells)) <= {str, type(None)}:
        return cells
    try:
        return list(map(cell_text if as_text else field_value, cells))
    except InvalidTypeError as error:
        raise InvalidTypeError(f"in the column {column.name!r}, {error}") from None
