"""Finds a table's delimiter, quoting and header from its first lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, NamedTuple

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import InputError, ReadOptions, Report
from edlsh_store.cli.wording import counted, listed

DELIMITERS = ",;\t|"
# The csv module needs some delimiter, and text hardly ever holds a unit separator.
NO_DELIMITER = "\x1f"
_SAMPLE_ROWS = 200
_LOWEST_HEADER = 50
# More full rows than a title and a line of group names are data, not a preamble.
_FULL_ROWS_ABOVE_HEADER = 2


class Dialect(NamedTuple):
    delimiter: str
    quotes: bool

    def reader(self, lines: Iterable[str], *, skip_spaces: bool = True, strict: bool = True) -> Any:
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
            skipinitialspace=skip_spaces,
            strict=strict,
        )


class Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]

    @property
    def extent(self) -> int:
        """The number of cells up to the last one that is filled."""
        return max((number for number, cell in enumerate(self.cells, 1) if cell), default=0)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    above: list[Row]
    header: Row
    """Numbers stand in for the names of a table without a header; its line is then 0."""
    body: list[Row]
    """The first rows below the header that are not empty."""


def find_layout(head: str, usual_delimiter: str, options: ReadOptions, report: Report) -> Layout:
    """Choose the reading under which the header has the wanted columns and the rows agree."""
    delimiters = options.delimiter or usual_delimiter + DELIMITERS.replace(usual_delimiter, "")
    # Excel reads the delimiter from such a line.
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t]*\n', head, re.IGNORECASE):
        delimiters = options.delimiter or declared[1]
        head = head[declared.end() - 1 :]
    dialects = [Dialect(each, _uses_quotes(head, each, options)) for each in delimiters]
    layouts = [_layout(head, dialect, options) for dialect in dialects]
    layout = max(layouts, key=lambda layout: _merit(layout, options))
    if len(layout.header.cells) == 1 and len(delimiters) > 1:
        # In a table of one column, a comma needs no quotes and separates nothing.
        layout = _layout(head, Dialect(NO_DELIMITER, options.quotes is not False), options)
        _report_undivided(layout, report)
    _report_choices(layout, options, report)
    return layout


def usual(numbers: Iterable[int]) -> int:
    """Return the commonest number, the larger on a tie, or 0 if there is none."""
    counts = Counter(numbers)
    return max(counts, key=lambda number: (counts[number], number), default=0)


def _uses_quotes(head: str, delimiter: str, options: ReadOptions) -> bool:
    if options.quotes is not None:
        return options.quotes
    if delimiter != "\t" or '"' not in head or "\t" not in head:
        return True
    # Spreadsheets quote tab-separated cells, but databases and scripts leave quotes as text.
    quoted_cell = r'"(?:[^"]|"")*+"(?=[\t\n])'
    outside = re.sub(rf"(?<![^\t\n]) *{quoted_cell}", "", head)
    stray = re.search(r'(?<![^\t\n]) *"', outside)
    if stray is None:
        return True
    # The head may end inside the last of many quoted cells.
    return outside != head and '"' not in outside[stray.end() :].replace('""', "")


def _sample(head: str, dialect: Dialect, header_line: int) -> list[Row]:
    lines = io.StringIO(head)
    # An explicit header lets the lines above it hold anything, even an unclosed quote.
    skipped = sum(1 for _ in islice(lines, max(header_line - 1, 0)))
    reader = dialect.reader(lines, strict=False)
    rows, line = [], skipped + 1
    for cells in reader:
        row = Row(line, skipped + reader.line_num, [cell.strip() for cell in cells])
        line = row.last_line + 1
        if any(row.cells):
            rows.append(row)
        if len(rows) == _SAMPLE_ROWS:
            break
    return rows


def _layout(head: str, dialect: Dialect, options: ReadOptions) -> Layout:
    rows = _sample(head, dialect, options.header or 0)
    if options.header == 0 or not rows:
        width = max(usual(len(row.cells) for row in rows), 1)
        return Layout(dialect, [], Row(0, 0, [str(number + 1) for number in range(width)]), rows)
    header = rows[0] if options.header else _likely_header(rows, options)
    position = rows.index(header)
    return Layout(dialect, rows[:position], header, rows[position + 1 :])


def _likely_header(rows: list[Row], options: ReadOptions) -> Row:
    extent = usual(row.extent for row in rows)
    top = rows[:_LOWEST_HEADER]
    full = [row for row in top if row.extent >= extent]
    first_full = next((row for row in full if not _is_comment(row)), (full or top)[0])
    # A number or the default name further down is a value, not a column's name.
    if not options.wanted or options.wanted[0].isdecimal():
        top = [row for row in top if row.line <= first_full.line]
    named = [row for row in top if fields.matching(_wanted(options), row.cells)]
    return next((row for row in named if row.extent >= extent), named[0] if named else first_full)


def _merit(layout: Layout, options: ReadOptions) -> tuple[bool, bool, float, int]:
    header = layout.header
    width = len(header.cells)
    agreeing = sum(header.extent <= len(row.cells) and row.extent <= width for row in layout.body)
    return (
        bool(header.line and fields.matching(_wanted(options), header.cells)),
        width > 1,
        round(agreeing / len(layout.body), 1) if layout.body else 0,
        # Decimal commas and lists in cells are commoner than as many stray semicolons or tabs.
        width + (width > 1 and layout.dialect.delimiter in ";\t"),
    )


def _report_choices(layout: Layout, options: ReadOptions, report: Report) -> None:
    header, above = layout.header, layout.above
    if not layout.dialect.quotes and options.quotes is None:
        report.remark("took quotes as text, since they do not enclose cells; --quotes overrides")
    if options.header is not None:
        if options.header and header.line != options.header:
            raise InputError("--header names a line that is empty or missing", options.header)
        return
    _refuse_data_above(header, above)
    if above:
        report.remark(
            f"skipped {counted(len(above), 'row')} above the header on line {header.line}; "
            "pass --header if that is wrong"
        )
    if not options.wanted and header.line and not fields.matching("text", header.cells):
        report.remark(
            f"took {listed(filter(None, header.cells))} on line {header.line} as the header; "
            "pass --header 0 if that is data"
        )


def _report_undivided(layout: Layout, report: Report) -> None:
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in row.cells[0] for row in layout.body) > len(layout.body):
            report.remark(
                f"kept each {delimiter!r} as text, since the header has one column; "
                "--header and --delimiter override"
            )


def _refuse_data_above(header: Row, above: list[Row]) -> None:
    def continues(pair: tuple[Row, Row]) -> bool:
        row, below = pair
        adjoins = row.last_line + 1 == below.line
        return adjoins and row.extent >= header.extent and not _is_comment(row)

    upward = zip(reversed(above), reversed([*above[1:], header]), strict=False)
    run = [row for row, _ in takewhile(continues, upward)]
    if len(run) > _FULL_ROWS_ABOVE_HEADER:
        raise InputError(
            f"this line names the column, but the table seems to start on line {run[-1].line}, "
            f"with {listed(run[-1].cells)}; correct --column, or pass --header with its line",
            header.line,
        )


def _wanted(options: ReadOptions) -> str:
    return options.wanted[0] if options.wanted else fields.DEFAULT_COLUMN


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "##", "//", "#TYPE "))
