"""Writes rows of a user's file in the file's own format."""

import json
import sys
from collections.abc import Callable, Iterable

from edlsh_store.cli.reading.rows import Row, Rows
from edlsh_store.cli.writing.lines import delimited_lines, header_line
from edlsh_store.cli.writing.schema import Column


def write_back(shape: Rows, rows: Iterable[Row]) -> None:
    """Write a file's rows, without a terminal's escapes. Workbooks and Parquet become CSV."""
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


_SPELLINGS: dict[str, Callable[[Row], str]] = {
    "text": lambda row: f"{row.cells[0]}\n",
    "counts": lambda row: " ".join(row.cells) + "\n",
    "jsonl": lambda row: json.dumps(row.record, ensure_ascii=False) + "\n",
    "fasta": lambda row: f">{_title(row)}\n{row.cells[2]}\n",
    "fastq": lambda row: f"@{_title(row)}\n{row.cells[2]}\n+\n{row.cells[3]}\n",
}
