"""Reads the columns that a link or a dedupe compares."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import narwhals.stable.v2 as nw
from narwhals.exceptions import DuplicateError

from edlsh_store.errors import EdlshError, InvalidTypeError, InvalidValueError
from edlsh_store.frames.libraries import library_of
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
        self.native: Any = frame.to_native()
        self.names: list[Any] = frame.columns
        self.library = library_of(frame.implementation)

    def columns(self, keyword: str, given: object) -> list[Any]:
        """Check the argument that names one column or a list of them."""
        several = isinstance(given, Iterable) and not isinstance(given, str)
        # The name of a column of pandas' MultiIndex is a tuple.
        several = several and not (isinstance(given, tuple) and given in self.names)
        names = list(given) if several else [given]  # type: ignore[call-overload]
        if not names:
            raise InvalidValueError(f"{keyword} must name at least one column")
        self.require(names)
        return names

    def require(self, names: Iterable[object]) -> None:
        known = self.names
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
        for start in range(0, len(self.frame), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            yield Chunk(
                joined([self.read(name, rows, cell_text) for name in on]),
                {name: self.read(name, rows, field_value) for name in fields},
            )

    def column(self, name: object) -> Any:
        """Return a column as its own library has it."""
        return self.library.column(self.native, self.names.index(name))

    def read(self, name: object, rows: slice, convert: Callable[[Any], Any]) -> list[Any]:
        cells = self.library.cells(self.library.sliced(self.column(name), rows))
        if convert in (cell_text, field_value) and set(map(type, cells)) == {str}:
            return cells
        try:
            return list(map(convert, cells))
        except InvalidTypeError as error:
            raise InvalidTypeError(f"in the column {name!r}, {error}") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this table in an error about one of its rows."""
        try:
            yield
        except EdlshError as error:
            if error.position is not None:
                error.args = (f"in {self.name}, {error}",)
            raise
