"""How a command describes its rows to the writers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

from edlsh_store import Settings

Cells = Sequence[Any]
"""A row to write: a value for each column."""
Spelt = TypeVar("Spelt")

_PAGE_ROWS = 500
_PAGE_CHARACTERS = 1 << 20


class Column(NamedTuple):
    """A column of a command's result."""

    name: str
    kind: Literal["result", "payload", "cell", "context"] = "result"
    """A payload is spelt as JSON in every format. A cell is a value from the user's own file.
    A table joins two columns of context with the one between them."""
    essential: bool = True
    """If not, a terminal that is too narrow for every column may leave it out, and says so."""
    arrow_field: Any = None
    """The column's field in the Parquet file that it comes from."""
    categories: Sequence[Any] = ()
    """If that has ordered categories, their arrays, which are complete once every row is read."""

    def lacks(self, value: object) -> bool:
        """Say whether a value is missing. Data frames save a missing number as NaN."""
        return value is None or (value != value and self.kind == "cell")


class Highlight(NamedTuple):
    """The two texts whose differences a terminal shows. Each is its columns, joined by spaces."""

    left: Sequence[str]
    right: Sequence[str]
    settings: Settings
    prefixes: bool = False
    """Whether the left text is compared with the closest prefix of the right one."""
    words: bool = False
    """Whether whole words are shown, and not edits."""


def result_columns(*names: str) -> list[Column]:
    """Describe columns that a command names itself."""
    return [Column(name, "payload" if name.endswith("payload") else "result") for name in names]


def pages(spelt_rows: Iterable[Spelt], size: Callable[[Spelt], int]) -> Iterator[list[Spelt]]:
    """Yield at least one page, each short enough to need neither a wait nor much memory."""
    page: list[Spelt] = []
    characters = 0
    for row in spelt_rows:
        page.append(row)
        characters += size(row)
        if len(page) == _PAGE_ROWS or characters >= _PAGE_CHARACTERS:
            yield page
            page, characters = [], 0
    yield page
