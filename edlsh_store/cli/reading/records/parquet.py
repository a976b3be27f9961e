"""Parquet, through pyarrow. A row is a record, and its number stands for the line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import IO, Any

from edlsh_store.cli.reading import fields
from edlsh_store.cli.reading.extras import library
from edlsh_store.cli.reading.model import BATCH_CHARACTERS, Batch, InputError, Reading
from edlsh_store.cli.reading.records.selection import no_such_field, record_batches

# The file's own sizes count a repeated value once, so they alone cannot bound a step.
_MOST_ROWS_A_STEP = 64
_BUFFER_BYTES = 1 << 16


def read_parquet(file: IO[bytes], reading: Reading) -> Iterator[Batch]:
    parquet = library("pyarrow.parquet", "parquet", "Parquet")
    with _naming_damage():
        table = parquet.ParquetFile(file, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        reading.names = names = table.schema_arrow.names
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name; rename one")
    for name in reading.options.wanted:
        outermost = re.split("[./]", name.lstrip("/"))[0]
        if not (fields.positions_of(name, names) or fields.positions_of(outermost, names)):
            raise no_such_field(name, names, reading.options)
    return record_batches(enumerate(_records(table, reading), 1), reading)


@contextmanager
def _naming_damage() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"the Parquet file is damaged or unreadable: {error}") from None


def _records(table: Any, reading: Reading) -> Iterator[dict[str, Any]]:
    with _naming_damage():
        for number in range(table.num_row_groups):
            group = table.metadata.row_group(number)
            fitting = BATCH_CHARACTERS * group.num_rows // max(group.total_byte_size, 1)
            step = max(1, min(fitting, _MOST_ROWS_A_STEP))
            for rows in table.iter_batches(step, [number], use_threads=False):
                columns = [_values(column) for column in rows.columns]
                size = rows.nbytes // max(len(rows), 1)
                for values in zip(*columns, strict=True):
                    reading.size += size
                    yield dict(zip(reading.names or (), values, strict=True))


def _values(column: Any) -> list[Any]:
    """Convert a column to what a payload can hold."""
    from pyarrow import types

    kind = column.type
    if (types.is_timestamp(kind) and kind.tz is None) or types.is_time(kind):
        # Python's own types have no nanoseconds.
        values = column.cast("string").to_pylist()
        return [value and re.sub(r"\.0+$", "", value) for value in values]
    if types.is_float32(kind):
        # Widened in binary, 0.1 would become 0.10000000149.
        column = column.cast("string").cast("float64")
    values = column.to_pylist()
    is_plain = types.is_string(kind) or types.is_large_string(kind) or types.is_integer(kind)
    return list(values if is_plain else map(_plain, values))


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float | bytes):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        # A map comes as a list of pairs.
        if value and all(type(item) is tuple and type(item[0]) is str for item in value):
            return _plain(dict(value))
        return list(map(_plain, value))
    return format(value, "f") if isinstance(value, Decimal) else str(value)
