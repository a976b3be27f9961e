"""How a delimited table spells its cells: the delimiter, quotes and backslashes."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from edlsh_store.cli.reading.model import ReadOptions

DELIMITERS = ",;\t|"
# The csv module needs some delimiter, and text hardly ever holds a unit separator.
NO_DELIMITER = "\x1f"
NULL = "\\N"
# R's write.table quotes the header and each row's name, and by default puts spaces between cells.
QUOTED_START = re.compile(r'"[^"\n]*"(?:\n"[^"\n]*")?([ \t,;])(?:"|(?<=\d".))')

_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_CONTROLS = dict(zip("0bfnrtvZ", "\0\b\f\n\r\t\v\x1a", strict=True))
_QUOTE_ESCAPES = '"\\'


class Dialect(NamedTuple):
    delimiter: str
    quotes: bool
    escapes: str = ""
    """The characters that a backslash escapes. Before any other it is text."""

    def reader(self, lines: Iterable[str], *, skip_spaces: bool = True, strict: bool = True) -> Any:
        """Return a csv reader. Its cells may hold escapes still, for `unescaped`."""
        return csv.reader(
            map(self._protected, lines) if self.escapes else lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
            escapechar="\\" if self.escapes else None,
            skipinitialspace=skip_spaces,
            strict=strict,
        )

    def unescaped(self, cell: str) -> str:
        def meaning(escape: re.Match[str]) -> str:
            return _CONTROLS.get(escape[1], escape[1]) if escape[1] in self.escapes else escape[0]

        return _ESCAPE.sub(meaning, cell) if self.escapes else cell

    def _protected(self, line: str) -> str:
        """Double the backslashes that do not affect where cells end, or csv would drop them."""

        def protected(escape: re.Match[str]) -> str:
            divides = escape[1] in self.escapes and escape[1] in f'"\n{self.delimiter}'
            return escape[0] if divides else escape[0].replace("\\", "\\\\")

        return _ESCAPE.sub(protected, line) if "\\" in line else line


def dialect_of(head: str, delimiter: str, options: ReadOptions) -> Dialect:
    """Work out the use of quotes and backslashes, supposing that this is the delimiter."""
    escapes = _escapes(head, delimiter, options)
    if options.quotes is not None:
        return Dialect(delimiter, options.quotes, escapes)
    if escapes:
        head = _ESCAPE.sub("_", head)
    return Dialect(delimiter, _uses_quotes(head, delimiter), escapes)


def could_be_escaped(head: str, delimiter: str) -> bool:
    """Say whether there are backslashes, and each is one that a database could have written."""
    escaped = set(_ESCAPE.findall(head))
    return bool(escaped) and escaped <= {*_every_escape(delimiter), "N"}


def _every_escape(delimiter: str) -> str:
    return f"{_QUOTE_ESCAPES}{''.join(_CONTROLS)}\n{delimiter}"


def _escapes(head: str, delimiter: str, options: ReadOptions) -> str:
    every = _every_escape(delimiter)
    if delimiter == "\\" or options.backslashes is False:
        return ""
    if options.backslashes:
        return every
    if "\\" not in head:
        return ""
    gain = 0.0
    if '\\"' in head and options.quotes is not False:
        plain, escaped = (
            _first_fault(head, Dialect(delimiter, True, each)) for each in ("", every)
        )
        gain = 0 if plain == escaped else escaped - plain
    # Databases that write \N escape every backslash. One that is no escape shows another writer.
    edge = rf"[^{re.escape(delimiter)}\n]"
    has_null = re.search(rf"\\N(?<!{edge}..)(?!{edge})", head)
    if has_null and gain >= 0 and could_be_escaped(head, delimiter):
        return every
    return _QUOTE_ESCAPES if gain > 0 else ""


def _first_fault(head: str, dialect: Dialect) -> float:
    """Return the number of rows before the first whose quotes are amiss, or else infinity."""
    sound = 0
    try:
        for _ in dialect.reader(io.StringIO(head)):
            sound += 1
    except csv.Error:
        return sound
    return math.inf


def _uses_quotes(head: str, delimiter: str) -> bool:
    if delimiter != "\t" or '"' not in head or "\t" not in head:
        return True
    # Spreadsheets quote tab-separated cells, but databases and scripts leave quotes as text.
    quoted_cell = r'"(?:[^"]|"")*+"(?=[\t\n])'
    outside = re.sub(rf"(?<![^\t\n]) *{quoted_cell}", "", head)
    stray = re.search(r'(?<![^\t\n]) *"', outside)
    if stray is None:
        return True
    # The head may end inside the last of many quoted cells.
    return outside != head and '"' not in outside[stray.end() :].replace('""', "")
