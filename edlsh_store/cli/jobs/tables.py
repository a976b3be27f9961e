"""A user's file as a table whose own columns are written out again."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from edlsh_store.cli.reading.fields import DEFAULT_COLUMN, positions_of
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.records.paths import paths_to, value_at
from edlsh_store.cli.reading.rows import Row
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.schema import Column
from edlsh_store.cli.writing.terminal import note


class FileTable:
    """A file whose header has been read. Its rows can be read once."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        self.source = Source(path, options)
        self.rows = self.source.rows()
        self.names = unambiguous_names(self.rows.names)
        found = [self._find(name) for name in options.wanted]
        self.is_flat = all(found)
        """Whether the string is made of whole cells, rather than of fields inside them."""
        self.compared = [at for positions in found for at in positions[:1]] or self._default()
        """The positions of the columns that the string is made of, as far as they are known."""

    def getter(self, name: str) -> Callable[[Row], Any]:
        """Return what takes from a row the column, or the nested field, that a flag names."""
        found = self._find(name)
        if len(found) == 1:
            return lambda row: row.cells[found[0]]
        has_records = self.rows.format in ("jsonl", "parquet")
        if has_records and not found and self._find(name.partition(".")[0]):
            return partial(self._nested, name)
        number = f"{len(found)} columns are" if found else "no column is"
        there = f"there are {listed(self.names)}" if self.names else "the file is empty"
        raise self.source.error(f"{number} called {quoted(name)}; {there}")

    def columns(self) -> list[Column]:
        """Describe the columns to a writer. Those that are compared are the essential ones."""
        return [
            Column(name, "cell", essential=at in self.compared or not self.compared)
            for at, name in enumerate(self.names)
        ]

    def remark(self, rows_read: int) -> None:
        """Say what was guessed or skipped, once the file has been read."""
        for message in self.source.notes():
            note(message)
        if not rows_read:
            note(f"{self.source.name}: no rows")

    def _nested(self, name: str, row: Row) -> Any:
        try:
            found = paths_to(row.record, name, row.line)
        except InputError as error:
            raise self.source.error(error.cause, row.line) from None
        return value_at(row.record, found[0]) if found else None

    def _find(self, name: str) -> list[int]:
        numbers = [at for at in range(len(self.names)) if name == str(at + 1)]
        return positions_of(name, self.names) or numbers

    def _default(self) -> list[int]:
        if not self.is_flat:
            return []
        if self.rows.format in ("fasta", "fastq"):
            return self._find("sequence")
        return [0] if len(self.names) == 1 else positions_of(DEFAULT_COLUMN, self.names)[:1]


def unambiguous_names(names: Iterable[str]) -> list[str]:
    """Name an unnamed column by its number, and add its number to a repeated name."""
    chosen: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        name = given or str(number)
        while name in chosen:
            name = f"{name}_{number}"
        chosen[name] = None
    return list(chosen)
