"""Spells a row as one line of TSV, CSV or JSON Lines."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edlsh_store.cli.reading.model import TextForm
from edlsh_store.cli.writing.escapes import cell_text, json_line, tag_payload
from edlsh_store.cli.writing.schema import Cells, Column
from edlsh_store.cli.writing.terminal import visible

# Spreadsheets also split at semicolons and tabs, and trim spaces, outside quotes.
_NEEDS_QUOTES_IN_CSV = re.compile(r'[",;\t\r\n]|^ | $')
# Quotes further inside are left alone, so that `cut` and `awk` see the text itself.
_NEEDS_QUOTES_IN_TSV = re.compile(r'[\t\r\n]|^ *"')
# LibreOffice offers to split TSV at commas and semicolons too.
_FORMULA_IF_SPLIT = re.compile(r'[,;][\s"]*=')
_LINE_BREAK = re.compile(r"\r\n?|\n")
_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t", "\0": "\\0"}


def json_lines(columns: Sequence[Column]) -> Callable[[Cells], str]:
    """Return what spells a row as an object."""
    names = [column.name for column in columns]
    tagged = [column for column in columns if column.kind in ("payload", "cell")]

    def line(row: Cells) -> str:
        record = dict(zip(names, row, strict=True))
        for column in tagged:
            value = record[column.name]
            record[column.name] = None if column.lacks(value) else tag_payload(value)
        return json_line(record) + "\n"

    return line


@dataclass(frozen=True)
class Delimited:
    """A way to write a table: TSV if the delimiter is a tab, and else CSV."""

    delimiter: str
    guard: Callable[[str, str], str] | None = None
    """Takes a cell's text and its column's kind."""
    on_terminal: bool = False
    form: TextForm | None = None
    """The line ends of a file that is written back."""
    quotes: bool = True
    backslashes: bool = False
    """These two follow --no-quotes and --backslashes, so that the same flags read the result."""
    always_quotes: bool = False

    def header(self, names: Sequence[str]) -> str:
        return self.lines([Column(name, "cell") for name in names])(names)

    def lines(self, columns: Sequence[Column]) -> Callable[[Cells], str]:
        """Return what spells a row."""
        join, end = self.delimiter.join, self.form.line_end if self.form else "\n"
        # Readers skip a blank line, so a row of one empty cell needs its quotes.
        return lambda row: (join(map(self._cell, row, columns)) or '""') + end

    def _cell(self, value: object, column: Column) -> str:
        if column.lacks(value):
            return ""
        if column.kind == "payload":
            text = json_line(tag_payload(value))
        elif isinstance(value, str):
            text = value
        elif column.kind == "result":
            return str(value)
        else:
            text = cell_text(value)
        if self.on_terminal:
            text = visible(text)
        if self.guard:
            text = self.guard(text, column.kind)
            # A spreadsheet takes the quotes off that this file holds as text.
            if not self.quotes and (bare := text.lstrip(' "')) != self.guard(bare, column.kind):
                text = f"'{text}"
        if self.backslashes:
            escapes = {} if self.quotes else {self.delimiter: f"\\{self.delimiter}"}
            text = text.translate(str.maketrans(escapes | _ESCAPES))
        return self._in_quotes(text) if self.quotes and self._needs_quotes(text) else text

    def _needs_quotes(self, text: str) -> object:
        if self.always_quotes:
            return True
        if self.delimiter == "\t":
            return _NEEDS_QUOTES_IN_TSV.search(text) or (
                self.guard and "=" in text and _FORMULA_IF_SPLIT.search(text)
            )
        if not text:
            return self.delimiter == " "
        return self.delimiter in text or _NEEDS_QUOTES_IN_CSV.search(text)

    def _in_quotes(self, text: str) -> str:
        if self.form:
            text = _LINE_BREAK.sub(self.form.break_in_cell, text)
        return '"' + text.replace('"', '""') + '"'
