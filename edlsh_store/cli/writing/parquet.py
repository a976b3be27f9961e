"""Writes Parquet, through pyarrow. A column that came from Parquet keeps its type."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import click
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from edlsh_store.cli.reading.fields import LARGEST_EXACT_FLOAT
from edlsh_store.cli.reading.model import Typed
from edlsh_store.cli.reading.spool import Spool
from edlsh_store.cli.wording import quoted
from edlsh_store.cli.writing.escapes import cell_text, encodable, json_line, tag_payload
from edlsh_store.cli.writing.schema import Cells, Column, pages

_ROW_GROUP_BYTES = 1 << 25
# The first of these that has every kind of value in a column is its type. Else it is text.
_TYPES: tuple[tuple[set[str], Any], ...] = (
    (set(), pa.string()),
    ({"bool"}, pa.bool_()),
    ({"int", "large int"}, pa.int64()),
    ({"int", "float"}, pa.float64()),
    ({"bytes"}, pa.binary()),
)


def write_parquet(columns: Sequence[Column], rows: Iterable[Cells], metadata: Any = None) -> int:
    """Write the rows to standard output, and return their number."""
    kinds: list[set[str]] = [set() for _ in columns]
    count = 0
    # The last row may decide a column's type, so the rows wait on disk.
    with Spool[list[tuple[Any, ...]]]() as spool:
        for page in filter(None, pages(rows, _size)):
            spool.append(by_column := list(zip(*page, strict=True)))
            for seen, values in zip(kinds, by_column, strict=True):
                seen.update(_kind(value) for value in values if value is not None)
            count += len(page)
        schema = pa.schema(map(_field, columns, kinds), metadata)
        with pq.ParquetWriter(sys.stdout.buffer, schema) as writer:
            group, size = [], 0
            for by_column in spool:
                arrays = list(map(_array, columns, schema.types, by_column))
                group.append(pa.Table.from_arrays(arrays, schema=schema))
                if (size := size + group[-1].nbytes) >= _ROW_GROUP_BYTES:
                    writer.write_table(pa.concat_tables(group))
                    group, size = [], 0
            if group:
                writer.write_table(pa.concat_tables(group))
    return count


def _size(row: Cells) -> int:
    return sum(len(value) for value in row if isinstance(value, str | bytes))


def _kind(value: Any) -> str:
    if type(value) is int and abs(value) > LARGEST_EXACT_FLOAT:
        return "large int" if -(2**63) <= value < 2**63 else "str"
    return type(value).__name__


def _field(column: Column, kinds: set[str]) -> Any:
    name = encodable(column.name)
    if column.arrow_field is not None:
        return column.arrow_field.with_name(name).with_nullable(True)
    fitting = (kind for held, kind in _TYPES if kinds <= held and column.kind != "payload")
    return pa.field(name, next(fitting, pa.string()))


def _array(column: Column, kind: Any, values: Sequence[Any]) -> Any:
    if column.arrow_field is not None:
        values = list(map(_as_stored, values))
    elif kind == pa.string():
        values = [None if column.lacks(value) else _text(value, column) for value in values]
    try:
        if not column.categories:
            return pa.array(values, kind)
        # Left to itself, pyarrow would order the categories as the rows bring them.
        categories = pa.concat_arrays(column.categories).unique()
        codes = pc.index_in(pa.array(values, kind.value_type), categories).cast(kind.index_type)
        return pa.DictionaryArray.from_arrays(codes, categories, ordered=True)
    except (pa.ArrowException, OverflowError) as error:
        cause = f"the column {quoted(column.name)} cannot be written as {kind} ({error})"
        raise click.ClickException(f"{cause}; write a .csv or .jsonl file instead") from None


def _text(value: Any, column: Column) -> str:
    return encodable(
        json_line(tag_payload(value)) if column.kind == "payload" else cell_text(value)
    )


def _as_stored(value: Any) -> Any:
    """Undo the reader's spelling of dates, decimals and the like."""
    if isinstance(value, dict):
        return {_as_stored(key): _as_stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_as_stored, value))
    return value.value if isinstance(value, Typed) else value
