"""Spells a row as one line of TSV, CSV or JSON Lines."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from edlsh_store.cli.writing.escapes import guard_formula, json_line, tag_payload
from edlsh_store.cli.writing.schema import Cells, Column
from edlsh_store.cli.writing.terminal import visible

# Spreadsheets also split at semicolons and tabs, and trim spaces, outside quotes.
_NEEDS_QUOTES_IN_CSV = re.compile(r'[",;\t\r\n]|^ | $')
# Quotes further inside are left alone, so that `cut` and `awk` see the text itself.
_NEEDS_QUOTES_IN_TSV = re.compile(r'[\t\r\n]|^ *"')
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?")


def json_lines(columns: Sequence[Column]) -> Callable[[Cells], str]:
    """Return what spells a row as an object."""
    names = [column.name for column in columns]
    tagged = [column.name for column in columns if column.kind in ("payload", "cell")]

    def line(row: Cells) -> str:
        record = dict(zip(names, row, strict=True))
        for name in tagged:
            record[name] = tag_payload(record[name])
        return json_line(record) + "\n"

    return line


def delimited_lines(
    columns: Sequence[Column], delimiter: str, on_terminal: bool
) -> Callable[[Cells], str]:
    """Return what spells a row as TSV if the delimiter is a tab, and else as CSV."""
    spell = _tsv_cell if delimiter == "\t" else partial(_csv_cell, delimiter)
    kinds = [column.kind for column in columns]

    def cell(value: object, kind: str) -> str:
        if value is None:
            return ""
        if kind == "payload" or not isinstance(value, str):
            if kind == "result":
                return str(value)
            value = json_line(tag_payload(value))
        return spell(visible(value) if on_terminal else value, kind)

    # Readers skip a blank line, so a row of one empty cell needs its quotes.
    return lambda row: (delimiter.join(map(cell, row, kinds)) or '""') + "\n"


def header_line(names: Sequence[str], delimiter: str, on_terminal: bool) -> str:
    return delimited_lines(list(map(Column, names)), delimiter, on_terminal)(names)


def _csv_cell(delimiter: str, text: str, kind: str) -> str:
    # A number runs nothing, and a guard would spoil every longitude or debit of the user's file.
    if kind != "cell" or not _NEGATIVE_NUMBER.fullmatch(text):
        text = guard_formula(text)
    return _in_quotes(text) if delimiter in text or _NEEDS_QUOTES_IN_CSV.search(text) else text


def _tsv_cell(text: str, kind: str) -> str:
    return _in_quotes(text) if _NEEDS_QUOTES_IN_TSV.search(text) else text


def _in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
