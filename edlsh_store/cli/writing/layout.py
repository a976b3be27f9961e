"""Fits cells to a terminal's width. Nothing is ever cut, and a number is never wrapped."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_GAP = 2
# Text is hard to read in a narrower column, and only a longer word is worth breaking.
_NARROWEST = 10
_LONGEST_WHOLE_WORD = 20


class Strip(NamedTuple):
    """One column of a page."""

    name: str
    cells: list[Text]
    numeric: bool
    secondary: bool
    """Whether it gives up its room before the others do."""

    def natural_width(self) -> int:
        return max(cell_len(self.name), *(cell.cell_len for cell in self.cells))

    def least_width(self) -> int:
        if self.numeric:
            return self.natural_width()
        words = (word for cell in self.cells for word in cell.plain.split())
        longest = min(max(map(cell_len, words), default=0), _LONGEST_WHOLE_WORD)
        return min(self.natural_width(), max(cell_len(self.name), longest, _NARROWEST))


def fits_unwrapped(strips: Sequence[Strip], width: int) -> bool:
    return _total([strip.natural_width() for strip in strips]) <= width


def laid_out(strips: Sequence[Strip], console: Console) -> str:
    """Return a table, or where the columns cannot stand side by side, a block for each row."""
    widths = _widths(strips, console.width)
    with console.capture() as captured:
        if widths is None:
            _print_blocks(strips, console)
        else:
            console.print(_table(strips, widths))
    return "".join(line.rstrip(" ") + "\n" for line in captured.get().splitlines())


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widths(strips: Sequence[Strip], room: int) -> list[int] | None:
    """Narrow the widest columns until all fit, or return None if they cannot."""
    widths = [min(strip.natural_width(), room + 1) for strip in strips]
    if _total(widths) <= room:
        return widths
    least = [strip.least_width() for strip in strips]
    if _total(least) > room:
        return None
    while _total(widths) > room:
        shrinkable = (at for at, width in enumerate(widths) if width > least[at])
        widths[max(shrinkable, key=lambda at: widths[at] * (1 + strips[at].secondary))] -= 1
    return widths


def _table(strips: Sequence[Strip], widths: Sequence[int]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for strip, width in zip(strips, widths, strict=True):
        table.add_column(
            Text(strip.name),
            justify="right" if strip.numeric else "left",
            width=width,
            overflow="fold",
        )
    for row in zip(*(strip.cells for strip in strips), strict=True):
        table.add_row(*row)
    return table


def _print_blocks(strips: Sequence[Strip], console: Console) -> None:
    indent = max(cell_len(strip.name) for strip in strips) + _GAP
    for row in zip(*(strip.cells for strip in strips), strict=True):
        for strip, cell in zip(strips, row, strict=True):
            padding = " " * (indent - cell_len(strip.name))
            # The terminal itself continues a long line on the next.
            console.print(Text.assemble((strip.name, "bold"), padding, cell), soft_wrap=True)
        console.print()
