"""Streams rows to standard output, in the format and with the columns that the flags ask for."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import click

from edlsh_store.cli.reading.fields import positions_of
from edlsh_store.cli.reading.model import TextForm
from edlsh_store.cli.wording import listed, quoted
from edlsh_store.cli.writing.lines import Delimited, json_lines
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Cells, Column, Highlight, pages

FORMATS = ("table", "tsv", "csv", "jsonl")
TYPED_FORMATS = ("xlsx", "parquet")
"""Those that only the extension of --output can ask for. Their cells have types."""


@dataclass(frozen=True)
class Output:
    """The flags for results. The default is a table, or TSV for a program, of every column."""

    output_format: str | None = None
    show: Sequence[str] = ()
    destination: str | None = None
    """The file to which standard output has been redirected."""
    keep_formulas: bool = False
    guards_tsv: bool = False
    """No flag: whether TSV is a user's table, rather than results for a program."""
    form: TextForm | None = None
    """No flag: the line ends of a file that is written back."""

    @property
    def keeps_types(self) -> bool:
        return self.output_format in TYPED_FORMATS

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
        if chosen in TYPED_FORMATS:
            return _write_typed(chosen, columns, rows)
        guard = None
        if chosen == "jsonl":
            header, line = "", json_lines(columns)
        else:
            if (chosen == "csv" or self.guards_tsv) and not self.keep_formulas:
                from edlsh_store.cli.writing.formulas import Guard

                guard = Guard()
            style = Delimited("," if chosen == "csv" else "\t", guard, on_terminal, self.form)
            header, line = style.header([column.name for column in columns]), style.lines(columns)
        count = 0
        for page in pages(map(line, rows), len):
            make_room()
            sys.stdout.write(header + "".join(page))
            header, count = "", count + len(page)
        if guard:
            guard.remark()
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


def _write_typed(chosen: str, columns: Sequence[Column], rows: Iterable[Cells]) -> int:
    if chosen == "parquet":
        from edlsh_store.cli.writing.parquet import write_parquet

        return write_parquet(columns, rows)
    from edlsh_store.cli.writing.workbooks import write_workbook

    return write_workbook(columns, [column.name for column in columns], rows)
