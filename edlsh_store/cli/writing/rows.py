"""Streams rows to standard output in the chosen format."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from edlsh_store.cli.writing.escapes import guard_formula, json_line, tag_payload
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.cli.writing.schema import Highlight, Row, is_payload
from edlsh_store.cli.writing.terminal import visible

FORMATS = ("table", "tsv", "csv", "jsonl")

# A table is aligned a page at a time, so that a long result needs neither a wait nor memory.
_PAGE_ROWS = 500
# Spreadsheets also split at semicolons and tabs, and trim spaces, outside quotes.
_NEEDS_QUOTES_IN_CSV = re.compile(r'[",;\t\r\n]|^ | $')
# Quotes further inside are left alone, so that `cut` and `awk` see the text itself.
_NEEDS_QUOTES_IN_TSV = re.compile(r'[\t\r\n]|^ *"')


def write_rows(
    columns: Sequence[str],
    rows: Iterable[Row],
    output_format: str | None,
    *,
    highlight: Highlight | None = None,
    progress: ProgressBar | None = None,
) -> int:
    """Write the rows and return their number. The default is a table, or TSV for a program."""
    on_terminal = sys.stdout.isatty()
    chosen = output_format or ("table" if on_terminal else "tsv")
    remaining, count = iter(rows), 0
    while True:
        page = list(islice(remaining, _PAGE_ROWS))
        # Only a file is sure not to reach the bar's terminal, as through `head` or `less`.
        if progress is not None and (on_terminal or not sys.stdout.seekable()):
            progress.stop()
        if chosen == "jsonl":
            sys.stdout.write(_json_lines(columns, page))
        elif chosen != "table":
            delimiter, spell = _DELIMITED[chosen]
            if not count:
                print(delimiter.join(columns))
            sys.stdout.write(_delimited_lines(columns, page, delimiter, spell, on_terminal))
        elif page:
            from edlsh_store.cli.writing.table import print_table

            print_table(columns, page, highlight)
        count += len(page)
        if len(page) < _PAGE_ROWS:
            return count


def _json_lines(columns: Sequence[str], rows: list[Row]) -> str:
    payload_columns = list(filter(is_payload, columns))
    lines = []
    for row in rows:
        record = dict(zip(columns, row, strict=True))
        for column in payload_columns:
            record[column] = tag_payload(record[column])
        lines.append(json_line(record) + "\n")
    return "".join(lines)


def _delimited_lines(
    columns: Sequence[str],
    rows: list[Row],
    delimiter: str,
    spell: Callable[[str], str],
    on_terminal: bool,
) -> str:
    def cell(value: object, payload: bool) -> str:
        if value is None:
            return ""
        if payload:
            value = json_line(tag_payload(value))
        if not isinstance(value, str):
            return str(value)
        return spell(visible(value) if on_terminal else value)

    payloads = list(map(is_payload, columns))
    return "".join(delimiter.join(map(cell, row, payloads)) + "\n" for row in rows)


def _csv_cell(text: str) -> str:
    text = guard_formula(text)
    return _in_quotes(text) if _NEEDS_QUOTES_IN_CSV.search(text) else text


def _tsv_cell(text: str) -> str:
    return _in_quotes(text) if _NEEDS_QUOTES_IN_TSV.search(text) else text


def _in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


_DELIMITED = {"csv": (",", _csv_cell), "tsv": ("\t", _tsv_cell)}
