"""Streams rows to standard output, in the format and with the columns that the flags ask for."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os.path import splitext

import click

from edlsh_store.cli.reading.fields import positions_of
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.lines import delimited_lines, header_line, json_lines
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight, pages

FORMATS = ("table", "tsv", "csv", "jsonl")

_EXTENSIONS = {".csv": "csv", ".tsv": "tsv", ".tab": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl"}


@dataclass(frozen=True)
class Output:
    """The flags for results. The default is a table, or TSV for a program, of every column."""

    output_format: str | None = None
    show: Sequence[str] = ()

    def to(self, path: str | None) -> "Output":
        """Let a file's extension choose the format, unless --format does."""
        by_extension = None if path is None else _EXTENSIONS.get(splitext(path)[1].lower())
        return replace(self, output_format=self.output_format or by_extension)

    def write(
        self,
        columns: Sequence[Column],
        rows: Iterable[Cells],
        *,
        highlight: Highlight | None = None,
        progress: ProgressBar | None = None,
    ) -> int:
        """Write the rows and return their number."""
        on_terminal = sys.stdout.isatty()
        chosen = self.output_format or ("table" if on_terminal else "tsv")
        shown = self.positions(columns)

        def make_room() -> None:
            # Only a file is sure not to reach the bar's terminal, as through `head` or `less`.
            if progress is not None and (on_terminal or not sys.stdout.seekable()):
                progress.stop()

        if chosen == "table":
            from edlsh_store.cli.writing.table import print_table

            return print_table(columns, rows, shown, highlight, make_room)
        if shown:
            columns = [columns[at] for at in shown]
            rows = ([row[at] for at in shown] for row in rows)
        if chosen == "jsonl":
            header, line = "", json_lines(columns)
        else:
            delimiter = "," if chosen == "csv" else "\t"
            header = header_line([column.name for column in columns], delimiter, on_terminal)
            line = delimited_lines(columns, delimiter, on_terminal)
        count = 0
        for page in pages(map(line, rows), len):
            make_room()
            sys.stdout.write(header + "".join(page))
            header, count = "", count + len(page)
        return count

    def positions(self, columns: Sequence[Column]) -> list[int]:
        """Find the columns that --show names, which are none if it was not given."""
        names = [column.name for column in columns]
        positions: list[int] = []
        for name in self.show:
            if not (found := positions_of(name, names)):
                cause = f"no column is called {quoted(name)}; there are {listed(names, 40)}"
                raise click.BadParameter(cause, param_hint="--show")
            positions += found
        return list(dict.fromkeys(positions))
