"""Aligned tables for people."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from rich.console import Console
from rich.text import Text

from edlsh_store.cli.writing.edits import edited_positions
from edlsh_store.cli.writing.escapes import cell_text, json_line, tag_payload
from edlsh_store.cli.writing.layout import Strip, laid_out, total_width
from edlsh_store.cli.writing.schema import Cells, Column, Highlight, pages
from edlsh_store.cli.writing.terminal import note, visible

_EDIT_STYLE = "bold underline red"
_WIDTH_WITHOUT_TERMINAL = 1 << 26
_LONGEST_PAYLOAD_SHOWN = 200


class _Cell(NamedTuple):
    # Text objects, unlike strings, are never taken for rich's markup or emoji codes.
    text: Text
    numeric: bool = False


_Page = Sequence[Sequence[_Cell]]

_ABSENT = _Cell(Text())


def print_table(
    columns: Sequence[Column],
    rows: Iterable[Cells],
    asked: Sequence[int],
    highlight: Highlight | None,
    before_printing: Callable[[], None],
) -> int:
    """Print the columns at the positions `asked`, or all, and return the number of rows.

    Each page is aligned by itself, and leaves out a column that has no value in it.
    """
    width = None if sys.stdout.isatty() else _WIDTH_WITHOUT_TERMINAL
    console = Console(width=width, legacy_windows=False)
    marks = highlight if console.is_terminal else None
    shown, count = list(asked or range(len(columns))), 0
    spelt = (_cells(columns, row, marks) for row in rows)
    for page in pages(spelt, lambda cells: sum(len(cell.text) for cell in cells)):
        before_printing()
        if not page:
            continue
        if not (asked or count):
            shown = _fitting(columns, page, console.width)
        sys.stdout.write(laid_out(_strips(columns, page, shown), console))
        count += len(page)
    if not asked and len(shown) < len(columns):
        note(f"showed {len(shown)} of {len(columns)} columns; choose with --show, or --format csv")
    return count


def _fitting(columns: Sequence[Column], page: _Page, room: int) -> list[int]:
    """Choose the essential columns, and from the left as many others as there is room for."""
    chosen = [at for at, column in enumerate(columns) if column.essential]
    if len(chosen) == len(columns):
        return chosen
    widths = [_strip(columns, page, at).comfortable_width() for at in range(len(columns))]
    for at, column in enumerate(columns):
        if not column.essential and total_width([widths[each] for each in (*chosen, at)]) <= room:
            chosen.append(at)
    return sorted(chosen)


def _strips(columns: Sequence[Column], page: _Page, shown: Sequence[int]) -> list[Strip]:
    shown = [at for at in shown if any(row[at] is not _ABSENT for row in page)] or shown
    strips = [_strip(columns, page, at) for at in shown]
    flanks = [place for place, at in enumerate(shown) if columns[at].kind == "context"]
    if len(flanks) == 2 and flanks[1] - flanks[0] == 2:
        three = slice(flanks[0], flanks[1] + 1)
        cells = map(_in_context, *(strip.cells for strip in strips[three]))
        strips[three] = [Strip("context", list(cells), numeric=False, secondary=False)]
    return strips


def _strip(columns: Sequence[Column], page: _Page, at: int) -> Strip:
    return Strip(
        visible(columns[at].name),
        [row[at].text for row in page],
        numeric=all(row[at].numeric or row[at] is _ABSENT for row in page),
        secondary=columns[at].kind == "payload",
    )


def _in_context(before: Text, match: Text, after: Text) -> Text:
    if not (before or match or after):
        return match
    return Text.assemble((before.plain, "dim"), "[", match, "]", (after.plain, "dim"))


def _cells(columns: Sequence[Column], row: Cells, highlight: Highlight | None) -> list[_Cell]:
    cells = [_plain(column, value) for column, value in zip(columns, row, strict=True)]
    if highlight is None:
        return cells
    names = [column.name for column in columns]
    sides = [
        [(at, row[at]) for at in map(names.index, side) if isinstance(row[at], str) and row[at]]
        for side in (highlight.left, highlight.right)
    ]
    if all(sides):
        left, right = (" ".join(text for _, text in side) for side in sides)
        for side, edited in zip(sides, _differences(left, right, highlight), strict=True):
            start = 0
            for at, text in side:
                inside = {edit - start for edit in edited if start <= edit < start + len(text)}
                cells[at] = _Cell(_marked(text, inside))
                start += len(text) + 1
    return cells


def _differences(left: str, right: str, highlight: Highlight) -> tuple[set[int], set[int]]:
    if not highlight.words:
        return edited_positions(left, right, highlight.settings, highlight.prefixes)
    # A plain search should not wait for this import.
    from edlsh_store.linking.words.differences import differing_positions

    return differing_positions(left, right, highlight.settings)


def _plain(column: Column, value: Any) -> _Cell:
    if column.lacks(value):
        return _ABSENT
    if column.kind == "payload":
        spelt = json_line(tag_payload(value))
        if len(spelt) > _LONGEST_PAYLOAD_SHOWN:
            spelt = spelt[:_LONGEST_PAYLOAD_SHOWN] + "..."
        return _Cell(Text(spelt, style="dim"))
    if isinstance(value, str):
        return _Cell(Text(visible(value)))
    rounded = isinstance(value, float) and column.kind == "result"
    spelt = f"{value:.4f}" if rounded else cell_text(value)
    return _Cell(Text(spelt), isinstance(value, int | float))


def _marked(text: str, positions: set[int]) -> Text:
    marked, start = Text(), 0
    for position in sorted(positions):
        marked.append(visible(text[start:position]))
        marked.append(visible(text[position]), _EDIT_STYLE)
        start = position + 1
    return marked.append(visible(text[start:]))
