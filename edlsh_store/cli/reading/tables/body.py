"""The rows below a table's header: some columns are the string, and the others its payload."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.model import Batch, InputError, Reading
from edlsh_store.cli.reading.tables.columns import assign_columns
from edlsh_store.cli.reading.tables.layout import Layout, usual
from edlsh_store.cli.wording import counted, listed, quoted
from edlsh_store.cli.writing.escapes import unguard_formula

_RULER = re.compile(r"[-=:+]{2,}|")
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt):?", re.IGNORECASE)

_Rows = Sequence[list[str]]


class Body:
    """Works a column at a time. Only batches with an irregular row are walked row by row."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._layout = layout
        self._reading = reading
        self._report = reading.report
        self._columns = assign_columns(layout, reading)
        self.exported = self._columns.exported
        self.verbatim = reading.options.keep_spaces or self.exported
        self._names = reading.names = layout.header.cells
        reading.has_header = bool(layout.header.line)
        self._width = len(self._names)
        # Some writers end every row but the header with a delimiter.
        self._widest = max(self._width, usual(len(row.cells) for row in layout.body))
        self.lines_above = layout.header.last_line
        if layout.body and layout.header.line and all(map(_RULER.fullmatch, layout.body[0].cells)):
            self.lines_above = layout.body[0].last_line
            self._report.tally("skipped {} below the header", "ruler", layout.body[0].line)

    def batches(self, numbered: Iterable[tuple[int, list[str]]]) -> Iterator[Batch]:
        """Read the rows after `lines_above`, each given with its line."""
        last: tuple[list[str], int] | None = None
        for chunk in self._reading.chunks(numbered):
            lines: Sequence[int] = [line for line, _ in chunk]
            rows: _Rows = [row for _, row in chunk]
            if not self._is_regular(rows):
                rows, lines = self._regular_rows(rows, lines)
            if rows:
                last = rows[-1], lines[-1]
                yield self._batch(rows, lines)
        if last and self._width > 1 and _TOTALS.fullmatch(last[0][0].strip()):
            self._report.remark(f"kept line {last[1]}, although it looks like a row of totals")

    def _is_regular(self, rows: _Rows) -> bool:
        if set(map(len, rows)) != {self._width}:
            return False
        position = self._columns.text[0]
        texts = [row[position].strip() for row in rows]
        return all(texts) and self._names[position] not in texts

    def _regular_rows(self, rows: _Rows, lines: Sequence[int]) -> tuple[_Rows, list[int]]:
        kept, kept_lines = [], []
        for row, line in zip(rows, lines, strict=True):
            if self._admit(row, line):
                kept.append((row + [""] * self._width)[: self._width])
                kept_lines.append(line)
        return kept, kept_lines

    def _admit(self, row: list[str], line: int) -> bool:
        cells = [cell.strip() for cell in row]
        header, positions = self._layout.header, self._columns.text
        if not any(cells):
            self._report.tally("skipped {}", "empty row", line)
            return False
        if len(row) > self._widest or (len(row) > self._width and any(cells[header.extent :])):
            raise InputError(
                f"the row has {counted(len(row), 'cell')}, but the table has "
                f"{counted(self._width, 'column')}; put quotes around cells that hold "
                f"{quoted(self._layout.dialect.delimiter)}, or set --delimiter or --header"
                + ", or --backslashes if they are escapes"
                * ("\\" in "".join(row)),
                line,
            )
        if header.line and header.extent > 1 and cells[: self._width] == self._names:
            self._report.tally("skipped {}", "repeated header", line)
            return False
        texts = [(row if self.verbatim else cells)[at] for at in positions if at < len(row)]
        if not (any(texts) or (texts and self.exported) or self._reading.whole_rows):
            names = listed(self._names[at] for at in positions)
            self._report.tally(f"skipped {{}} with nothing in {names}", "row", line)
            return False
        if len(row) < header.extent:
            self._report.tally("kept {} with too few cells", "row", line)
        return True

    def _batch(self, rows: _Rows, lines: Sequence[int]) -> Batch:
        cells = list(zip(*rows, strict=True))
        texts = self._texts(cells, lines)
        self._reading.refuse_long(texts, lines)
        if self._reading.whole_rows:
            return Batch(texts, lines, cells=rows)
        ids = None if self._columns.id is None else _ids(cells[self._columns.id], lines)
        if self.exported:
            return Batch(texts, lines, list(map(_exported_payload, cells[2], lines)), ids)
        return Batch(texts, lines, self._payloads(cells), ids)

    def _texts(self, cells: list[tuple[str, ...]], lines: Sequence[int]) -> list[str]:
        parts = [list(cells[position]) for position in self._columns.text]
        if self.exported and self._layout.dialect.delimiter != "\t":
            return list(map(unguard_formula, parts[0]))
        if not self.verbatim:
            parts = [fields.trimmed(part, lines, self._report) for part in parts]
        return parts[0] if len(parts) == 1 else list(map(fields.joined, zip(*parts, strict=True)))

    def _payloads(self, cells: list[tuple[str, ...]]) -> list[Any] | None:
        if not self._columns.payload:
            return None
        payloads: list[dict[str, str]] = [{} for _ in cells[0]]
        for key, position in self._columns.payload.items():
            values = cells[position] if self.verbatim else map(str.strip, cells[position])
            named = key not in self._columns.unnamed
            for payload, value in zip(payloads, values, strict=True):
                if named or value:
                    payload[key] = value
        return [payload or None for payload in payloads]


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
