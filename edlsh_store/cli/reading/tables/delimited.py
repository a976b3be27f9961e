"""CSV and TSV: from text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from edlsh_store.cli.reading.decoding import whole_lines
from edlsh_store.cli.reading.model import Batch, InputError, Reading, Report
from edlsh_store.cli.reading.tables.body import Body
from edlsh_store.cli.reading.tables.dialect import NO_DELIMITER, NULL, Dialect, could_be_escaped
from edlsh_store.cli.reading.tables.layout import DECLARED_DELIMITER, find_layout

_CONTENT = re.compile(r"[^\s,;]")


def read_delimited(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    longest = reading.options.longest_record
    blocks = whole_lines(blocks, longest, lambda: _too_large(longest, reading.line))
    head = _head(blocks, longest)
    if not head:
        return
    csv.field_size_limit(max(longest, len(head)))
    usual_delimiter = "\t" if reading.format == "tsv" else ","
    layout = find_layout(head, usual_delimiter, reading.options, reading.report)
    dialect = layout.dialect
    if dialect.delimiter != NO_DELIMITER:
        reading.delimiter = dialect.delimiter
        reading.form.declares_delimiter = DECLARED_DELIMITER.match(head) is not None
        reading.format = "tsv" if dialect.delimiter == "\t" else "csv"
    body = Body(layout, reading)
    if reading.options.backslashes is None:
        if body.exported:
            dialect = dialect._replace(escapes="")
        elif dialect.escapes:
            reading.report.remark("took backslashes as escapes; --no-backslashes keeps them")
        elif dialect.delimiter == "\t" and could_be_escaped(head, "\t"):
            reading.report.remark(
                "took backslashes as text; pass --backslashes if they are escapes"
            )
    skip_spaces = not body.verbatim and (not reading.whole_rows or _is_spaced(head, dialect))
    yield from body.batches(_rows(chain([head], blocks), dialect, skip_spaces, body, reading))


def _head(blocks: Iterator[str], longest: int) -> str:
    """Read as far as the first block with a cell. Return "" if there is none."""
    head: list[str] = []
    for block in blocks:
        head.append(block)
        if _CONTENT.search(block):
            return "".join(head)
        if sum(map(len, head)) > longest:
            raise InputError(f"there is no table in the first {longest:,} characters")
    return ""


def _is_spaced(head: str, dialect: Dialect) -> bool:
    """Say whether a space after the delimiter is the writer's habit, and no part of the cell."""
    spaced = re.escape(dialect.delimiter) + " +"
    return dialect.delimiter == " " or re.search(rf'\A.*{spaced}|{spaced}"', head) is not None


def _rows(
    blocks: Iterator[str], dialect: Dialect, skip_spaces: bool, body: Body, reading: Reading
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row below the header with the line on which it starts."""
    first = line = body.lines_above + 1
    minds_backslashes = reading.options.backslashes is not False and not body.exported
    saw_backslash = False

    def watched() -> Iterator[str]:
        nonlocal saw_backslash
        # Quoted line breaks let a row grow past the limits on a line and on a cell.
        longest, row_line, row_size = reading.options.longest_record, 0, 0
        for block in blocks:
            saw_backslash |= minds_backslashes and "\\" in block
            yield block
            row_line, row_size = line, row_size + len(block) if row_line == line else 0
            if row_size > longest:
                raise _too_large(longest, line)

    lines = islice(chain.from_iterable(map(io.StringIO, watched())), body.lines_above, None)
    reader = dialect.reader(lines, skip_spaces=skip_spaces)
    try:
        for cells in reader:
            start, line = line, first + reader.line_num
            if line > start + 1 and not body.exported:
                message = "read {} with a line break inside quotes, which --no-quotes would split"
                reading.report.tally(message, "row", start)
            if saw_backslash and "\\" in "".join(cells):
                cells = _unescaped(cells, dialect, start, reading.report)
            yield start, cells
    except csv.Error:
        raise InputError(
            "a quoted cell is not closed, or has text after its closing quote; correct "
            "the row, or pass --no-quotes if quotes are ordinary text in this file"
            + ', or --backslashes if \\" stands for a quote'
            * saw_backslash,
            line,
        ) from None


def _unescaped(cells: list[str], dialect: Dialect, line: int, report: Report) -> list[str]:
    if nulls := cells.count(NULL):
        report.tally("read \\N as empty in {}; --no-backslashes keeps it", "cell", line, nulls)
    return ["" if cell == NULL else dialect.unescaped(cell) for cell in cells]


def _too_large(longest: int, line: int) -> InputError:
    return InputError(
        f"the row is over the limit of {longest:,} characters; put one record on each line, "
        "and close every quoted cell",
        line,
    )
