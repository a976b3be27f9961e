"""Writes rows of a user's file in the file's own format."""

import sys
from collections.abc import Callable, Iterable

from edlsh_store.cli.reading.rows import Row, Rows
from edlsh_store.cli.writing.escapes import json_line, tag_payload
from edlsh_store.cli.writing.lines import delimited_lines, header_line
from edlsh_store.cli.writing.schema import Column


def write_back(shape: Rows, rows: Iterable[Row]) -> None:
    """Write rows of a file of this shape. A workbook or a Parquet file becomes CSV."""
    spell = _SPELLINGS.get(shape.format)
    if spell is not None:
        sys.stdout.writelines(map(spell, rows))
        return
    delimiter = shape.delimiter or ","
    if shape.has_header or shape.format == "parquet":
        sys.stdout.write(header_line(shape.names, delimiter, on_terminal=False))
    columns = [Column(name, "cell") for name in shape.names]
    line = delimited_lines(columns, delimiter, on_terminal=False)
    sys.stdout.writelines(line(row.cells) for row in rows)


def _title(row: Row) -> str:
    return " ".join(filter(None, row.cells[:2]))


def _json_record(row: Row) -> str:
    return json_line(tag_payload(row.cells[0] if row.record is None else row.record)) + "\n"


_SPELLINGS: dict[str, Callable[[Row], str]] = {
    "text": lambda row: f"{row.cells[0]}\n",
    "counts": lambda row: " ".join(row.cells) + "\n",
    "jsonl": _json_record,
    "fasta": lambda row: f">{_title(row)}\n{row.cells[2]}\n",
    "fastq": lambda row: f"@{_title(row)}\n{row.cells[2]}\n+\n{row.cells[3]}\n",
}
