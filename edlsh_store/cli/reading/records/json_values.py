"""Splits JSON text into its records: one a line, indented, or the items of one array."""

from collections.abc import Iterator
from typing import Any

from edlsh_store.cli.reading.model import Batch, InputError, Reading
from edlsh_store.cli.reading.records.json_cursor import Cursor
from edlsh_store.cli.reading.records.selection import record_batches


def read_json(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    return record_batches(_values(Cursor(blocks, reading)), reading)


def _values(cursor: Cursor) -> Iterator[tuple[int, Any]]:
    """Yield each record with the line on which it starts."""
    in_array = cursor.peek() == "["
    if in_array:
        cursor.skip()
    while (symbol := cursor.peek()) not in ("", "]"):
        if symbol == ",":
            cursor.skip()
        else:
            yield cursor.line, cursor.value()
            yield from cursor.following_lines()
    if in_array and not symbol:
        raise InputError("the file ends inside its array; it is cut short", cursor.line - 1)
    if in_array:
        cursor.skip()
    if cursor.peek():
        raise InputError(
            "expected one object or string for each record, or a single array of them; "
            "--input-format text takes whole lines",
            cursor.line,
        )
