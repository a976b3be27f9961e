"""Finds a table's dialect and header from its first lines."""

import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, takewhile, tee
from typing import NamedTuple

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import InputError, ReadOptions, Report
from edlsh_store.cli.reading.tables.dialect import (
    DELIMITERS,
    NO_DELIMITER,
    QUOTED_START,
    Dialect,
    dialect_of,
)
from edlsh_store.cli.reading.tables.headings import is_heading
from edlsh_store.cli.reading.tables.row_names import has_row_names
from edlsh_store.cli.wording import counted, listed, quoted

SAMPLE_ROWS = 200
# Excel reads the delimiter from such a line.
DECLARED_DELIMITER = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_LOWEST_HEADER = 50
# More full rows than a title and a line of group names are data, not a preamble.
_FULL_ROWS_ABOVE_HEADER = 2


class SampledRow(NamedTuple):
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
    above: list[SampledRow]
    header: SampledRow
    """Numbers stand in for the names of a table without a header; its line is then 0."""
    body: list[SampledRow]
    """The first rows below the header that are not empty."""
    row_names: bool | None = False
    """Whether an empty name was put first in the header, for the rows' names. None if in doubt."""


def find_layout(head: str, usual_delimiter: str, options: ReadOptions, report: Report) -> Layout:
    """Choose the reading under which the header has the wanted columns and the rows agree."""
    delimiters = usual_delimiter + DELIMITERS.replace(usual_delimiter, "")
    if declared := DECLARED_DELIMITER.match(head):
        delimiters = declared[1]
        head = head[declared.end() - 1 :]
    elif (start := QUOTED_START.match(head)) and start[1] == " ":
        delimiters += " "
    delimiters = options.delimiter or delimiters
    layouts = [_delimited_layout(head, each, options) for each in delimiters]
    layout = max(layouts, key=lambda layout: _merit(layout, options))
    if len(layout.header.cells) == 1 and len(delimiters) > 1:
        # In a table of one column, a comma needs no quotes and separates nothing.
        layout = _delimited_layout(head, NO_DELIMITER, options)
        _report_undivided(layout, report)
    if not layout.dialect.quotes and options.quotes is None:
        report.remark("took quotes as text, since they do not enclose cells; --quotes overrides")
    return _settled(layout, options, report)


def sheet_layout(rows: list[SampledRow], options: ReadOptions, report: Report) -> Layout:
    """Find the header among a sheet's first rows that are not empty."""
    return _settled(_layout(rows, Dialect(NO_DELIMITER, False), options), options, report)


def usual(numbers: Iterable[int]) -> int:
    """Return the commonest number, the larger on a tie, or 0 if there is none."""
    counts = Counter(numbers)
    return max(counts, key=lambda number: (counts[number], number), default=0)


def _sample(head: str, dialect: Dialect, header_line: int) -> tuple[list[SampledRow], list[str]]:
    """Return the first rows that are not empty, and the line on which each starts, as written."""
    # An explicit header lets the lines above it hold anything, even an unclosed quote.
    skipped = max(header_line - 1, 0)
    lines, written = tee(islice(io.StringIO(head), skipped, None))
    reader = dialect.reader(lines, strict=False)
    rows, starts, line = [], [], skipped + 1
    for cells in reader:
        row = SampledRow(
            line, skipped + reader.line_num, [dialect.unescaped(c).strip() for c in cells]
        )
        start, *_ = islice(written, row.last_line + 1 - line)
        line = row.last_line + 1
        if any(row.cells):
            rows.append(row)
            starts.append(start)
        if len(rows) == SAMPLE_ROWS:
            break
    return rows, starts


def _delimited_layout(head: str, delimiter: str, options: ReadOptions) -> Layout:
    dialect = dialect_of(head, delimiter, options)
    rows, written = _sample(head, dialect, options.header or 0)
    layout = _layout(rows, dialect, options)
    if not layout.header.line:
        return layout
    # Over rows with names the header is a cell short, so it may have been taken for a title.
    at = len(layout.above)
    named = fields.positions_of(_wanted(options), layout.header.cells)
    if at and not named and layout.above[-1].extent == len(layout.header.cells) - 1:
        at -= 1
    cells = [row.cells for row in rows[at:]]
    row_names = has_row_names(cells, written[at:], delimiter, bool(named), options)
    if row_names is False:
        return layout
    header = rows[at]._replace(cells=["", *rows[at].cells])
    return Layout(dialect, rows[:at], header, rows[at + 1 :], row_names)


def _layout(rows: list[SampledRow], dialect: Dialect, options: ReadOptions) -> Layout:
    if options.header == 0 or not rows:
        width = max(usual(len(row.cells) for row in rows), 1)
        return Layout(
            dialect, [], SampledRow(0, 0, [str(number + 1) for number in range(width)]), rows
        )
    header = rows[0] if options.header else _likely_header(rows, options)
    position = rows.index(header)
    return Layout(dialect, rows[:position], header, rows[position + 1 :])


def _likely_header(rows: list[SampledRow], options: ReadOptions) -> SampledRow:
    extent = usual(row.extent for row in rows)
    top = rows[:_LOWEST_HEADER]
    full = [row for row in top if row.extent >= extent]
    first_full = next((row for row in full if not _is_comment(row)), (full or top)[0])
    # A number or the default name further down is a value, not a column's name.
    if not options.wanted or options.wanted[0].isdecimal():
        top = [row for row in top if row.line <= first_full.line]
    named = [row for row in top if fields.positions_of(_wanted(options), row.cells)]
    return next((row for row in named if row.extent >= extent), named[0] if named else first_full)


def _merit(layout: Layout, options: ReadOptions) -> tuple[bool, bool, float, int]:
    header = layout.header
    width = len(header.cells)
    agreeing = sum(header.extent <= len(row.cells) and row.extent <= width for row in layout.body)
    return (
        bool(header.line and fields.positions_of(_wanted(options), header.cells)),
        width > 1,
        round(agreeing / len(layout.body), 1) if layout.body else 0,
        # Decimal commas and lists in cells are commoner than as many stray semicolons or tabs.
        width + (width > 1 and layout.dialect.delimiter in ";\t"),
    )


def _settled(layout: Layout, options: ReadOptions, report: Report) -> Layout:
    """Report the guesses about the header, and take back one that may cost a row."""
    header, above = layout.header, layout.above
    if options.header and header.line != options.header:
        raise InputError("--header names a line that is empty or missing", options.header)
    _report_row_names(layout, options, report)
    if options.header is not None:
        return layout
    _refuse_data_above(header, above)
    is_named = options.wanted or fields.positions_of(fields.DEFAULT_COLUMN, header.cells)
    guessed = header.line and not is_named
    is_data = guessed and _starts_with_data(layout)
    if above:
        report.remark(
            f"skipped {counted(len(above), 'row')} above the {'data' if is_data else 'header'} "
            f"on line {header.line}; pass --header if that is wrong"
        )
    names = listed(filter(None, header.cells))
    if is_data:
        report.remark(
            f"kept {names} on line {header.line} as data; "
            f"pass --header {header.line} if that is the column's name"
        )
        numbers = [cell and str(number) for number, cell in enumerate(header.cells, 1)]
        return replace(
            layout, header=SampledRow(0, header.line - 1, numbers), body=[header, *layout.body]
        )
    if guessed:
        report.remark(
            f"took {names} on line {header.line} as the header; pass --header 0 if that is data"
        )
    return layout


def _starts_with_data(layout: Layout) -> bool:
    """Say whether one column alone is filled, and its first cell is like the others."""
    position = layout.header.extent - 1
    rows = [layout.header, *layout.body]
    if any(row.extent != position + 1 or any(row.cells[:position]) for row in rows):
        return False
    first, *values = (row.cells[position] for row in rows)
    return not is_heading(first, values)


def _report_row_names(layout: Layout, options: ReadOptions, report: Report) -> None:
    if layout.row_names is None:
        first = layout.body[0]
        raise InputError(
            f"each row has one cell more than the header, so {quoted(first.cells[0])} may be the "
            f"row's name, as R writes it, or its {quoted(layout.header.cells[1])}; "
            "pass --row-names or --no-row-names",
            first.line,
        )
    if layout.row_names and options.row_names is None:
        report.remark(
            "took each row's first cell as its name, since the header is one cell short; "
            "--no-row-names overrides"
        )


def _report_undivided(layout: Layout, report: Report) -> None:
    for delimiter in DELIMITERS:
        if 2 * sum(delimiter in row.cells[0] for row in layout.body) > len(layout.body):
            report.remark(
                f"kept each {delimiter!r} as text, since the header has one column; "
                "--header and --delimiter override"
            )


def _refuse_data_above(header: SampledRow, above: list[SampledRow]) -> None:
    def continues(pair: tuple[SampledRow, SampledRow]) -> bool:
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


def _is_comment(row: SampledRow) -> bool:
    return row.cells[0].startswith(("# ", "##", "//", "#TYPE "))
