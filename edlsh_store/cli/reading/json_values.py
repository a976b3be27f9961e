"""Splits JSON text into its records: one a line, indented, or the items of one array."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edlsh_store.cli.reading.decoding import LONGEST_LINE
from edlsh_store.cli.reading.model import InputError, Report

_CONTENT = re.compile(r"\S")
_decode = json.JSONDecoder().raw_decode


def json_values(blocks: Iterator[str], report: Report) -> Iterator[tuple[int, Any]]:
    """Yield each record with the line on which it starts."""
    cursor = _Cursor(blocks, report)
    in_array = cursor.peek() == "["
    if in_array:
        cursor.skip()
    while (symbol := cursor.peek()) not in ("", "]"):
        if symbol == ",":
            cursor.skip()
        else:
            yield cursor.line, cursor.value()
            yield from cursor.following_lines()
    if in_array and not symbol:
        raise InputError("the file ends inside its array; it is cut short", cursor.line - 1)
    if in_array:
        cursor.skip()
    if cursor.peek():
        raise InputError(
            "expected one object or string for each record, or a single array of them; "
            "--input-format text takes whole lines",
            cursor.line,
        )


class _Cursor:
    """A position in the text. Blocks end at line ends, so no token straddles two of them."""

    def __init__(self, blocks: Iterator[str], report: Report) -> None:
        self.line = 1
        self._blocks = blocks
        self._report = report
        self._text = ""
        self._offset = 0

    def peek(self) -> str:
        """Move past white space and comment lines. Return the next character, or "" at the end."""
        while True:
            found = _CONTENT.search(self._text, self._offset)
            self._move(found.start() if found else len(self._text))
            if not found:
                if not self._extend():
                    return ""
            elif found[0] in "#/" and self._text.startswith(("#", "//"), self._offset):
                self._report.tally("skipped {}", "comment", self.line)
                self._move(self._text.index("\n", self._offset))
            else:
                return found[0]

    def skip(self) -> None:
        self._offset += 1

    def value(self) -> Any:
        while True:
            try:
                value, end = _decode(self._text, self._offset)
            except json.JSONDecodeError as error:
                unfinished = _CONTENT.search(self._text, error.pos) is None
                if not unfinished:
                    raise self._invalid(error) from None
                if error.pos - self._offset > LONGEST_LINE or not self._extend():
                    cause = "not valid JSON: the record does not end; it may be cut short"
                    raise InputError(cause, self.line) from None
                continue
            except (ValueError, RecursionError):
                raise InputError("a value is too large or too deeply nested", self.line) from None
            self._move(end)
            return value

    def following_lines(self) -> Iterator[tuple[int, Any]]:
        """Take a short cut through lines of exactly one object each, as most files have."""
        text, offset, line = self._text, self._offset, self.line
        with suppress(ValueError, RecursionError):
            while text.startswith("\n{", offset):
                value, end = _decode(text, offset + 1)
                if text.find("\n", offset + 1) != end:
                    break
                offset, line = end, line + 1
                yield line, value
        self._offset, self.line = offset, line

    def _invalid(self, error: json.JSONDecodeError) -> InputError:
        line = self.line + self._text.count("\n", self._offset, error.pos)
        place = f"column {error.colno}" if line == self.line else f"line {line}"
        return InputError(
            f"not valid JSON ({error.msg.removesuffix(' at')} at {place}); correct the record, "
            "or pass --input-format if this is another kind of file",
            self.line,
        )

    def _move(self, offset: int) -> None:
        self.line += self._text.count("\n", self._offset, offset)
        self._offset = offset

    def _extend(self) -> bool:
        block = next(self._blocks, "")
        self._text = self._text[self._offset :] + block
        self._offset = 0
        return bool(block)
