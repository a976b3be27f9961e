"""Splits JSON text into its records: one a line, indented, or the items of an array."""

from collections.abc import Iterator

from edlsh_store.cli.reading.model import Batch, InputError, Reading
from edlsh_store.cli.reading.records.json_cursor import Cursor
from edlsh_store.cli.reading.records.selection import Values, record_batches
from edlsh_store.cli.reading.records.wrappers import wrapped_records


def read_json(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    return record_batches(_values(Cursor(blocks, reading), reading), reading)


def _values(cursor: Cursor, reading: Reading) -> Values:
    """Yield each record with the line on which it starts."""
    if cursor.peek() == "[":
        yield from cursor.items()
    elif cursor.peek() == "{" and (records := wrapped_records(cursor, reading)):
        yield from records
    else:
        yield from cursor.values()
    if cursor.peek():
        raise InputError(
            "expected one object or string for each record, or a single array of them; "
            "--input-format text takes whole lines",
            cursor.line,
        )
