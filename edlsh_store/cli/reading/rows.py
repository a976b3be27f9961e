"""Whole rows, for the commands that write a file's own columns back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from edlsh_store.cli.reading.model import Batch, InputError, Reading, TextForm
from edlsh_store.cli.reading.spool import Spool

_MOST_FIELDS = 10_000


class Row(NamedTuple):
    text: str
    """The string, made as for `add`. It is empty if its cells are."""
    line: int
    cells: Sequence[Any]
    """One for each name, untrimmed. All are text, but for JSON and Parquet, which give their own
    values (bytes among them), and None for a field that the record lacks."""
    record: dict[str, Any] | None = None
    """For JSON and Parquet: the record, with exactly the fields that it has in the file."""


@dataclass(frozen=True)
class Rows:
    """A file's shape, and its rows, which can be read once. A row of only empty cells is no row."""

    format: str
    """One of `model.FORMATS`, "workbook" or "parquet". A table with tabs is "tsv", whatever its
    name, and one with any other delimiter "csv"."""
    names: list[str]
    """The columns in the file's order. A table's names may be empty or repeated. Plain lines have
    "text"; FASTA has "name", "description" and "sequence", and FASTQ "quality" too."""
    delimiter: str | None
    """What divides the cells in the file, if anything does."""
    has_header: bool
    """Whether the names are a row of the file. A table without one has "1", "2" and so on."""
    batches: Iterator[list[Row]]
    """Consecutive rows, in lists that are bounded in number and in size and never empty."""
    form: TextForm
    """The encoding and line ends of a text, which are certain once its last row has been read."""
    schema: Any
    """Arrow's schema of a Parquet file, and else None."""
    categories: dict[str, list[Any]]
    """For each of its ordered categorical columns, the arrays of categories met so far."""
    sheets: list[str]
    """The names of a workbook's sheets, with the one that is read first."""

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self.batches)


def whole_rows(batches: Iterator[Batch], reading: Reading) -> Rows:
    """Read far enough to know the names, so that a wrong flag is refused before any output."""
    rows = _rows(batches, reading)
    first = list(islice(rows, 1))
    return Rows(
        reading.format,
        reading.names or [],
        reading.delimiter,
        reading.has_header,
        chain(first, rows),
        reading.form,
        reading.schema,
        reading.categories,
        reading.sheets,
    )


def _rows(batches: Iterator[Batch], reading: Reading) -> Iterator[list[Row]]:
    first = list(islice(batches, 1))
    batches = chain(first, batches)
    if first and reading.names is None:
        batches = _after_naming_fields(batches, reading)
    for texts, lines, _, _, cells in batches:
        if isinstance(cells[0], dict):
            values = ([record.get(name) for name in reading.names or ()] for record in cells)
            yield list(map(Row, texts, lines, values, cells))
        else:
            yield list(map(Row, texts, lines, cells))


def _after_naming_fields(batches: Iterator[Batch], reading: Reading) -> Iterator[Batch]:
    """Hold the batches back on disk, since the last JSON record may bring a new field."""
    names: dict[str, None] = {}
    with Spool[Batch]() as spool:
        for batch in batches:
            names.update(dict.fromkeys(chain.from_iterable(batch.cells)))
            if len(names) > _MOST_FIELDS:
                cause = f"the records have over {_MOST_FIELDS:,} different fields, as no table has"
                raise InputError(cause, batch.lines[-1], reading.name)
            spool.append(batch)
        reading.names = list(names)
        yield from spool
