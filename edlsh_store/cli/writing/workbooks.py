"""Writes an .xlsx workbook, through XlsxWriter. Text is stored as text, so it never runs."""

import datetime
import math
import sys
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import click
import xlsxwriter  # type: ignore[import-untyped]

from edlsh_store.cli.reading.model import Typed
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.escapes import cell_text, encodable, json_line, tag_payload
from edlsh_store.cli.writing.schema import Cells, Column

_MOST_ROWS = 1 << 20
_MOST_COLUMNS = 1 << 14
_LONGEST_CELL = 32_767
# Spreadsheets keep 15 digits of a number, and would round a longer id.
_LARGEST_NUMBER = 10**15 - 1
# The same rows give the same bytes, whenever they are written.
_CREATED = datetime.datetime(1980, 1, 1)
_NUMBER_FORMATS = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


def write_workbook(
    columns: Sequence[Column],
    header: Sequence[str] | None,
    rows: Iterable[Cells],
    sheet_name: str | None = None,
) -> int:
    """Write one sheet to standard output, and return the number of rows below its header."""
    if len(columns) > _MOST_COLUMNS:
        raise _too_large(f"a sheet holds {_MOST_COLUMNS:,} columns, not {len(columns):,}")
    values = (list(map(_value, row, columns)) for row in rows)
    count = 0
    with tempfile.TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        workbook = xlsxwriter.Workbook(sys.stdout.buffer, options)
        workbook.set_properties({"created": _CREATED})
        formats = {
            kind: workbook.add_format({"num_format": code})
            for kind, code in _NUMBER_FORMATS.items()
        }
        try:
            sheet = workbook.add_worksheet(sheet_name)
        except xlsxwriter.exceptions.InvalidWorksheetName:
            sheet = workbook.add_worksheet()
        try:
            for count, row in enumerate(chain([header] if header else [], values), 1):
                if count > _MOST_ROWS:
                    raise _too_large(f"a sheet holds {_MOST_ROWS:,} rows, and there are more")
                for position, value in enumerate(row):
                    _write_cell(sheet, count - 1, position, value, formats)
            workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            # Windows cannot remove the scratch file while it is open.
            sheet.row_data_fh.close()
    return count - bool(header)


def _value(value: Any, column: Column) -> Any:
    """Return a value that a sheet holds exactly: the value itself, or else its text."""
    if column.lacks(value):
        return ""
    if column.kind == "payload":
        return json_line(tag_payload(value))
    if isinstance(value, Typed) and column.arrow_field is None:
        moment = value.value
        if type(moment) is datetime.datetime and moment.time() == datetime.time():
            moment = moment.date()
        # A sheet's calendar starts in 1900.
        return value if getattr(moment, "year", 1900) < 1900 else moment
    if isinstance(value, str) or (isinstance(value, int) and abs(value) <= _LARGEST_NUMBER):
        return value
    return value if isinstance(value, float) and math.isfinite(value) else cell_text(value)


def _write_cell(sheet: Any, row: int, column: int, value: Any, formats: dict[Any, Any]) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value)
    elif not isinstance(value, str):
        sheet.write_datetime(row, column, value, formats[type(value)])
    elif len((text := encodable(value)).encode("utf-16-le")) > 2 * _LONGEST_CELL:
        cause = f"a cell holds {_LONGEST_CELL:,} characters, and {quoted(text)} has more"
        raise _too_large(f"{cause} (row {row + 1:,})")
    elif text.startswith("<r>") and text.endswith("</r>"):
        # The library would take this for its own XML, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    elif text:
        sheet.write_string(row, column, text)


def _too_large(cause: str) -> click.ClickException:
    return click.ClickException(f"{cause}; write a .csv or .parquet file instead")
