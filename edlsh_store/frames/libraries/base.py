"""What a link or a dedupe asks of a library. Tables and columns are the library's own objects."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from edlsh_store.support.arrays import Integers


class Library(ABC):
    name: str

    @abstractmethod
    def column(self, table: Any, position: int) -> Any: ...

    def sliced(self, column: Any, rows: slice) -> Any:
        return column[rows]

    @abstractmethod
    def cells(self, column: Any) -> list[Any]:
        """Return what `linking.cells.reading` takes, with floats at their width and times whole."""

    @abstractmethod
    def objects(self, column: Any) -> list[Any]:
        """Return the values as Python's, with None for a null."""

    @abstractmethod
    def to_arrow(self, column: Any) -> Any:
        """Return an equal chunked array, or raise."""

    @abstractmethod
    def adopted(self, column: Any, source: "Library") -> Any:
        """Return a column of this library that equals one of another, or raise."""

    @abstractmethod
    def of_array(self, values: NDArray[Any]) -> Any: ...

    @abstractmethod
    def taken(self, column: Any, positions: Integers, has_gaps: bool) -> Any:
        """Take values by position. With `has_gaps`, -1 gives a null."""

    @abstractmethod
    def rows(self, table: Any, positions: Integers) -> Any: ...

    @abstractmethod
    def widened(self, table: Any, names: Sequence[Any], additions: Mapping[Any, Any]) -> Any:
        """Return the table with these names for its columns, and more columns after them."""
