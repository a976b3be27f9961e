"""Parquet, through pyarrow. A row is a record, and its number stands for the line."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from edlsh_store.cli.reading import fields, folders
from edlsh_store.cli.reading.extras import library
from edlsh_store.cli.reading.model import BATCH_CHARACTERS, Batch, InputError, Reading
from edlsh_store.cli.reading.records.selection import no_such_field, record_batches
from edlsh_store.cli.wording import listed

# The file's own sizes count a repeated value once, so they alone cannot bound a step.
_MOST_ROWS_A_STEP = 64
_BUFFER_BYTES = 1 << 16
_MICROSECONDS_THAT_FIT_AS_NANOSECONDS = 2**63 // 1000

_Part = IO[bytes] | str
_Partitions = dict[_Part, dict[str, str | None]]
"""Each file to read, with the columns that its path holds."""


def read_parquet(content: _Part, reading: Reading) -> Iterator[Batch]:
    """Read an open file, or all the files of the folder at a path as one."""
    library("pyarrow.parquet", "pyarrow", "Parquet")
    parts = _parts(content, reading) if isinstance(content, str) else {content: {}}
    unit = "us" if any(map(_has_far_int96, parts)) else "ns"
    reading.schema = _schema(parts, unit)
    reading.names = names = reading.schema.names
    if reading.options.keeps_types:
        ordered = (field for field in reading.schema if getattr(field.type, "ordered", False))
        reading.categories = {field.name: [] for field in ordered}
    for name in reading.options.wanted:
        outermost = re.split("[./]", name.lstrip("/"))[0]
        if not (fields.positions_of(name, names) or fields.positions_of(outermost, names)):
            raise no_such_field(name, names, reading.options)
    return record_batches(enumerate(_records(parts, unit, reading), 1), reading)


def _parts(folder: str, reading: Reading) -> _Partitions:
    if os.path.exists(os.path.join(folder, "_delta_log")):
        raise InputError("a Delta table's files also hold its deleted rows; save it as Parquet")
    is_part = {path: folders.is_part(path) for path in folders.entries(folder)}
    if others := [os.path.relpath(path, folder) for path in is_part if not is_part[path]]:
        reading.report.remark(f"skipped what is not a Parquet file: {listed(others, 5)}")
    return {path: folders.partition_of(path, folder) for path in is_part if is_part[path]}


@contextmanager
def _opened(part: _Part, int96_unit: str) -> Iterator[Any]:
    """Yield pyarrow's reader, and name the damage that it meets."""
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(
            part,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            coerce_int96_timestamp_unit=int96_unit,
        ) as file:
            yield file
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        name = f" {part}" if isinstance(part, str) else ""
        raise InputError(f"the Parquet file{name} is damaged or unreadable: {error}") from None


def _has_far_int96(part: _Part) -> bool:
    """Say whether one of Spark's instants lies outside 1677 to 2262, where nanoseconds wrap."""
    with _opened(part, "us") as file:
        leaves = map(file.schema.column, range(file.metadata.num_columns))
        paths = [leaf.path for leaf in leaves if leaf.physical_type == "INT96"]
        batches = file.iter_batches(columns=paths, use_threads=False) if paths else ()
        return any(_is_far(column) for batch in batches for column in batch.columns)


def _is_far(column: Any) -> bool:
    from pyarrow import compute, types

    if types.is_struct(column.type):
        return any(map(_is_far, column.flatten()))
    if types.is_nested(column.type):
        return _is_far(column.values)
    if not types.is_timestamp(column.type):
        return False
    farthest = compute.max(compute.abs(column.view("int64"))).as_py() or 0
    return farthest >= _MICROSECONDS_THAT_FIT_AS_NANOSECONDS


def _schema(parts: _Partitions, unit: str) -> Any:
    """Return every column that any part has, with a type that holds all of its values."""
    import pyarrow

    schemas = []
    for part, partition in parts.items():
        with _opened(part, unit) as file:
            schema = file.schema_arrow
        if len(set(schema.names)) < len(schema.names):
            raise InputError("two columns have the same name; rename one")
        for name in partition:
            if name not in schema.names:
                schema = schema.append(pyarrow.field(name, pyarrow.string()))
        schemas.append(schema)
    try:
        return pyarrow.unify_schemas(schemas, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise InputError(f"the folder's files are not parts of one table: {error}") from None


def _records(parts: _Partitions, unit: str, reading: Reading) -> Iterator[dict[str, Any]]:
    from edlsh_store.cli.reading.records.arrow_values import column_reader

    reader_of = partial(column_reader, keeps_types=reading.options.keeps_types)
    for part, partition in parts.items():
        constants = dict.fromkeys(reading.schema.names) | partition
        with _opened(part, unit) as file:
            names = file.schema_arrow.names
            kinds = [reading.schema.field(name).type for name in names]
            readers = list(map(reader_of, kinds))
            for rows in _steps(file):
                columns = [
                    read(column if column.type == kind else column.cast(kind))
                    for read, column, kind in zip(readers, rows.columns, kinds, strict=True)
                ]
                _note_categories(rows, reading.categories)
                size = rows.nbytes // max(len(rows), 1)
                for values in zip(*columns, strict=True):
                    reading.size += size
                    yield constants | dict(zip(names, values, strict=True))


def _note_categories(rows: Any, categories: dict[str, list[Any]]) -> None:
    for name, met in categories.items():
        found = getattr(rows[name], "dictionary", None) if name in rows.schema.names else None
        if found is not None and not (met and met[-1].equals(found)):
            met.append(found)


def _steps(file: Any) -> Iterator[Any]:
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        fitting = BATCH_CHARACTERS * group.num_rows // max(group.total_byte_size, 1)
        step = max(1, min(fitting, _MOST_ROWS_A_STEP))
        yield from file.iter_batches(step, [number], use_threads=False)
