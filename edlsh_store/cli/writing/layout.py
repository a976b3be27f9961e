"""Fits cells to a terminal's width. Nothing is ever cut, and a number is never wrapped."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

_GAP = "  "
# A cell's later lines are indented, so that they do not look like further rows.
_INDENT = "  "
_NARROWEST = 10
_COMFORTABLE = 22
_USUAL_MOST_LINES = 3


class Strip(NamedTuple):
    """One column of a page."""

    name: str
    cells: list[Text]
    numeric: bool
    secondary: bool
    """Whether it gives up its room before the others do."""

    def natural_width(self) -> int:
        return max(cell_len(self.name), *(cell.cell_len for cell in self.cells))

    def comfortable_width(self) -> int:
        return max(self.least_width(), min(self.natural_width(), _COMFORTABLE))

    def least_width(self) -> int:
        """The width below which words would break, or a cell would take many lines."""
        natural = self.natural_width()
        if self.numeric:
            return natural
        words = (word for cell in self.cells for word in cell.plain.split())
        longest = max(map(cell_len, words), default=0) + len(_INDENT)
        lines = 0 if self.secondary else natural // _USUAL_MOST_LINES
        readable = min(max(longest, lines, _NARROWEST), _COMFORTABLE)
        return min(natural, max(cell_len(self.name), readable))


def total_width(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def laid_out(strips: Sequence[Strip], console: Console) -> str:
    """Return a table, or where the columns cannot stand side by side, a block for each row."""
    widths = _widths(strips, console.width)
    lines = _blocks(strips) if widths is None else _table(strips, widths, console)
    with console.capture() as captured:
        # The terminal itself continues a block's long line on the next.
        console.print(Text("\n").join(lines), soft_wrap=True)
    return "".join(line.rstrip(" ") + "\n" for line in captured.get().splitlines())


def _widths(strips: Sequence[Strip], room: int) -> list[int] | None:
    """Narrow the widest columns until all fit, or return None if they cannot."""
    widths = [min(strip.natural_width(), room + 1) for strip in strips]
    if total_width(widths) <= room:
        return widths
    least = [strip.least_width() for strip in strips]
    if total_width(least) > room:
        return None
    while total_width(widths) > room:
        shrinkable = (at for at, width in enumerate(widths) if width > least[at])
        widths[max(shrinkable, key=lambda at: widths[at] * (1 + strips[at].secondary))] -= 1
    return widths


def _table(strips: Sequence[Strip], widths: Sequence[int], console: Console) -> Iterator[Text]:
    header = [Text(strip.name, "bold") for strip in strips]
    for row in (header, *zip(*(strip.cells for strip in strips), strict=True)):
        wrapped = (_wrapped(cell, width, console) for cell, width in zip(row, widths, strict=True))
        for parts in zip_longest(*wrapped, fillvalue=Text()):
            yield Text(_GAP).join(map(_padded, parts, widths, strips))


def _wrapped(cell: Text, width: int, console: Console) -> list[Text]:
    if cell.cell_len <= width:
        return [cell]
    first, *later = cell.wrap(console, width - len(_INDENT), overflow="fold")
    return [first, *(Text.assemble(_INDENT, line) for line in later)]


def _padded(part: Text, width: int, strip: Strip) -> Text:
    padding = " " * (width - part.cell_len)
    return Text.assemble(padding, part) if strip.numeric else Text.assemble(part, padding)


def _blocks(strips: Sequence[Strip]) -> Iterator[Text]:
    width = max(cell_len(strip.name) for strip in strips)
    for row in zip(*(strip.cells for strip in strips), strict=True):
        for strip, cell in zip(strips, row, strict=True):
            padding = " " * (width - cell_len(strip.name))
            yield Text.assemble((strip.name, "bold"), padding, _GAP, cell)
        yield Text()
