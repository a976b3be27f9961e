"""A user's file as a table whose own columns are written out again."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from edlsh_store.cli.reading.fields import DEFAULT_COLUMN, joined, positions_of
from edlsh_store.cli.reading.model import InputError, ReadOptions
from edlsh_store.cli.reading.records.paths import paths_to, value_at
from edlsh_store.cli.reading.rows import Row
from edlsh_store.cli.reading.sequences import SEQUENCE_COLUMN
from edlsh_store.cli.reading.source import Source
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.formulas import without_guard
from edlsh_store.cli.writing.output import Output
from edlsh_store.cli.writing.schema import Column
from edlsh_store.cli.writing.terminal import note


class FileTable:
    """A file whose header has been read. Its rows can be read once."""

    def __init__(self, path: str, options: ReadOptions, output: Output) -> None:
        self.path, self.options = path, options
        self.source = Source(path, replace(options, keeps_types=output.keeps_types))
        self.rows = self.source.rows()
        if others := self.rows.sheets[1:] if _is_same_file(path, output.destination) else ():
            cause = f"writing over it would lose its other sheets, {listed(others)}"
            raise self.source.error(f"{cause}; give -o another name")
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
        columns = [
            Column(name, "cell", essential=at in self.compared or not self.compared)
            for at, name in enumerate(self.names)
        ]
        for at, field in enumerate(self.rows.schema or ()):
            categories = self.rows.categories.get(field.name, ())
            columns[at] = columns[at]._replace(arrow_field=field, categories=categories)
        return columns

    def compare_without_guards(self) -> None:
        """Take the apostrophes that an earlier run may have put before formulas out of the strings.

        They would make rows more alike, so that a second run removed more of them.
        """

        def unguarded(row: Row) -> Row:
            if "'" not in row.text:
                return row
            cells = [row.cells[at] for at in self.compared]
            if not all(isinstance(cell, str) for cell in cells):
                return row
            bare = list(map(without_guard, cells))
            return row._replace(
                text=joined(bare if self.options.keep_spaces else map(str.strip, bare))
            )

        if self.is_flat and self.compared:
            batches = (list(map(unguarded, batch)) for batch in self.rows.batches)
            self.rows = replace(self.rows, batches=batches)

    def remark(self, rows_read: int) -> None:
        """Say what was guessed or skipped, once the file has been read."""
        note(*self.source.notes())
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
            return self._find(SEQUENCE_COLUMN)
        return [0] if len(self.names) == 1 else positions_of(DEFAULT_COLUMN, self.names)[:1]


def _is_same_file(path: str, other: str | None) -> bool:
    """Ask the file system, since some ignore the case of names."""
    try:
        return other is not None and os.path.samefile(path, other)
    except OSError:
        return False


def unambiguous_names(names: Iterable[str]) -> list[str]:
    """Name an unnamed column by its number, and add its number to a repeated name."""
    chosen: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        name = given or str(number)
        while name in chosen:
            name = f"{name}_{number}"
        chosen[name] = None
    return list(chosen)
