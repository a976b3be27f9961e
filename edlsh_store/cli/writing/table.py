"""Aligned tables for people."""

import sys
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from edlsh_store.cli.writing.edits import edited_positions
from edlsh_store.cli.writing.escapes import json_line, tag_payload
from edlsh_store.cli.writing.schema import Highlight, Row, is_payload
from edlsh_store.cli.writing.terminal import visible

_EDIT_STYLE = "bold underline red"
_WIDTH_WITHOUT_TERMINAL = 1 << 22
_LONGEST_PAYLOAD_SHOWN = 200


def print_table(columns: Sequence[str], rows: Sequence[Row], highlight: Highlight | None) -> None:
    """Print at least one row. Long cells wrap, and a column of absent payloads is left out."""
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_WITHOUT_TERMINAL)
    cells = [_cells(columns, row, highlight if console.is_terminal else None) for row in rows]
    shown = [at for at in range(len(columns)) if any(row[at] is not None for row in rows)]
    table = Table(box=None, pad_edge=False, header_style="bold")
    for at in shown:
        numeric = isinstance(rows[0][at], int | float) and not is_payload(columns[at])
        table.add_column(
            columns[at], justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
        )
    for row in cells:
        table.add_row(*(row[at] for at in shown))
    with console.capture() as captured:
        console.print(table)
    sys.stdout.writelines(line.rstrip(" ") + "\n" for line in captured.get().splitlines())


def _cells(columns: Sequence[str], row: Row, highlight: Highlight | None) -> list[Text]:
    # Text objects, unlike strings, are never taken for rich's markup or emoji codes.
    cells = [_plain(column, value) for column, value in zip(columns, row, strict=True)]
    if highlight is not None:
        left, right = columns.index(highlight.left), columns.index(highlight.right)
        in_left, in_right = edited_positions(row[left], row[right], highlight.settings)
        cells[left], cells[right] = _marked(row[left], in_left), _marked(row[right], in_right)
    return cells


def _plain(column: str, value: Any) -> Text:
    if value is None:
        return Text()
    if is_payload(column):
        spelt = json_line(tag_payload(value))
        if len(spelt) > _LONGEST_PAYLOAD_SHOWN:
            spelt = spelt[:_LONGEST_PAYLOAD_SHOWN] + "..."
        return Text(spelt, style="dim")
    return Text(f"{value:.4f}" if isinstance(value, float) else visible(str(value)))


def _marked(text: str, positions: set[int]) -> Text:
    marked, start = Text(), 0
    for position in sorted(positions):
        marked.append(visible(text[start:position]))
        marked.append(visible(text[position]), _EDIT_STYLE)
        start = position + 1
    return marked.append(visible(text[start:]))
