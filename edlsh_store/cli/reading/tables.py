"""CSV and TSV: one column is the string, and the others are its payload, all as text."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.columns import assign_columns
from edlsh_store.cli.reading.layout import Layout, find_layout, usual
from edlsh_store.cli.reading.model import BATCH_SIZE, Batch, InputError, ReadOptions, Report
from edlsh_store.cli.wording import counted, quoted
from edlsh_store.cli.writing.escapes import unguard_formula

# Room for the largest payload, spelt as JSON. An unclosed quote stops here, not at the file's end.
_LONGEST_CELL = 1 << 24
_CONTENT = re.compile(r"[^\s,;]")
_RULER = re.compile(r"[-=:+]{2,}|")
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt):?", re.IGNORECASE)

_Rows = list[list[str]]


def read_csv(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    return _read_table(blocks, ",", options, report)


def read_tsv(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    return _read_table(blocks, "\t", options, report)


def _read_table(
    blocks: Iterator[str], usual_delimiter: str, options: ReadOptions, report: Report
) -> Iterator[Batch]:
    head = ""
    for block in blocks:
        head += block
        if _CONTENT.search(block):
            break
    else:
        return
    csv.field_size_limit(max(_LONGEST_CELL, len(head)))
    layout = find_layout(head, usual_delimiter, options, report)
    lines = chain.from_iterable(map(io.StringIO, chain([head], blocks)))
    yield from _Table(layout, options, report).batches(lines)


class _Table:
    """Works a column at a time. Only batches with an irregular row are walked row by row."""

    def __init__(self, layout: Layout, options: ReadOptions, report: Report) -> None:
        self._layout = layout
        self._report = report
        self._columns = assign_columns(layout, options)
        self._verbatim = options.keep_spaces or self._columns.exported
        self._names = layout.header.cells
        self._width = len(self._names)
        # Some writers end every row but the header with a delimiter.
        self._widest = max(self._width, usual(len(row.cells) for row in layout.body))
        self._skipped_lines = layout.header.last_line
        if layout.body and layout.header.line and all(map(_RULER.fullmatch, layout.body[0].cells)):
            self._skipped_lines = layout.body[0].last_line
            report.tally("skipped {} below the header", "ruler", layout.body[0].line)

    def batches(self, lines: Iterator[str]) -> Iterator[Batch]:
        last: tuple[list[str], int] | None = None
        for rows, numbers in self._chunks(islice(lines, self._skipped_lines, None)):
            if not self._is_regular(rows):
                rows, numbers = self._regular_rows(rows, numbers)
            if rows:
                last = rows[-1], numbers[-1]
                yield self._batch(rows, numbers)
        if last and self._width > 1 and _TOTALS.fullmatch(last[0][0].strip()):
            self._report.remark(f"kept line {last[1]}, although it looks like a row of totals")

    def _chunks(self, lines: Iterator[str]) -> Iterator[tuple[_Rows, Sequence[int]]]:
        reader = self._layout.dialect.reader(lines, skip_spaces=not self._verbatim)
        while True:
            first = self._skipped_lines + reader.line_num + 1
            rows: _Rows = []
            try:
                # Unlike list(), extend keeps the rows before an error, and they give its line.
                rows.extend(islice(reader, BATCH_SIZE))
            except csv.Error:
                raise InputError(
                    "a quoted cell is not closed, or has text after its closing quote; correct "
                    "the row, or pass --no-quotes if quotes are ordinary text in this file",
                    _starting_lines(rows, first)[-1],
                ) from None
            if not rows:
                return
            if self._skipped_lines + reader.line_num + 1 == first + len(rows):
                yield rows, range(first, first + len(rows))
            else:
                yield rows, self._spanning_lines(rows, first)

    def _spanning_lines(self, rows: _Rows, first: int) -> list[int]:
        *starts, _ = bounds = _starting_lines(rows, first)
        for start, end in zip(starts, bounds[1:], strict=True):
            if end > start + 1 and not self._columns.exported:
                message = "read {} with a line break inside quotes, which --no-quotes would split"
                self._report.tally(message, "row", start)
        return starts

    def _is_regular(self, rows: _Rows) -> bool:
        if set(map(len, rows)) != {self._width}:
            return False
        texts = [row[self._columns.text].strip() for row in rows]
        return all(texts) and self._names[self._columns.text] not in texts

    def _regular_rows(self, rows: _Rows, lines: Sequence[int]) -> tuple[_Rows, list[int]]:
        kept, kept_lines = [], []
        for row, line in zip(rows, lines, strict=True):
            if self._admit(row, line):
                kept.append((row + [""] * self._width)[: self._width])
                kept_lines.append(line)
        return kept, kept_lines

    def _admit(self, row: list[str], line: int) -> bool:
        cells = [cell.strip() for cell in row]
        header, position = self._layout.header, self._columns.text
        if not any(cells):
            self._report.tally("skipped {}", "empty row", line)
            return False
        if len(row) > self._widest or (len(row) > self._width and any(cells[header.extent :])):
            raise InputError(
                f"the row has {counted(len(row), 'cell')}, but the table has "
                f"{counted(self._width, 'column')}; put quotes around cells that hold "
                f"{quoted(self._layout.dialect.delimiter)}, or set --delimiter or --header",
                line,
            )
        if header.line and header.extent > 1 and cells[: self._width] == self._names:
            self._report.tally("skipped {}", "repeated header", line)
            return False
        texts = row if self._verbatim else cells
        if position >= len(row) or not (texts[position] or self._columns.exported):
            name = quoted(self._names[position])
            self._report.tally(f"skipped {{}} with nothing in {name}", "row", line)
            return False
        if len(row) < header.extent:
            self._report.tally("kept {} with too few cells", "row", line)
        return True

    def _batch(self, rows: _Rows, lines: Sequence[int]) -> Batch:
        cells = list(zip(*rows, strict=True))
        columns = self._columns
        ids = None if columns.id is None else _ids(cells[columns.id], lines)
        texts = list(cells[columns.text])
        if columns.exported:
            if self._layout.dialect.delimiter != "\t":
                texts = list(map(unguard_formula, texts))
            return Batch(texts, lines, list(map(_exported_payload, cells[2], lines)), ids)
        if not self._verbatim:
            texts = fields.trimmed(texts, lines, self._report)
        return Batch(texts, lines, self._payloads(cells), ids)

    def _payloads(self, cells: list[tuple[str, ...]]) -> list[Any] | None:
        if not self._columns.payload:
            return None
        payloads: list[dict[str, str]] = [{} for _ in cells[0]]
        for key, position in self._columns.payload.items():
            values = cells[position] if self._verbatim else map(str.strip, cells[position])
            named = key not in self._columns.unnamed
            for payload, value in zip(payloads, values, strict=True):
                if named or value:
                    payload[key] = value
        return [payload or None for payload in payloads]


def _starting_lines(rows: _Rows, first: int) -> list[int]:
    """Return the line on which each row starts, and the line after the last."""
    return list(accumulate((1 + "".join(row).count("\n") for row in rows), initial=first))


def _ids(cells: Sequence[str], lines: Sequence[int]) -> list[int]:
    if all(map(str.isdecimal, cells)) and max(map(len, cells)) < 19:
        return list(map(int, cells))
    return list(map(fields.parse_id, cells, lines))


def _exported_payload(cell: str, line: int) -> Any:
    try:
        value = json.loads(unguard_formula(cell) or "null")
    except (ValueError, RecursionError):
        cause = f"the file starts as an export, but the payload {quoted(cell)} is not JSON"
        raise InputError(cause, line) from None
    return fields.exported_payload(value, line)
