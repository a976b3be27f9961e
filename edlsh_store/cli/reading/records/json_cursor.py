"""A position in JSON text, which decodes one value at a time in bounded memory."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edlsh_store.cli.reading.model import InputError, Reading

_CONTENT = re.compile(r"\S")
# What is left of a number, a literal or an escape that the end of a block has cut.
_CUT_TOKEN = re.compile(r"[\w.+\\-]{0,12}\Z")
_decode = json.JSONDecoder().raw_decode


class OversizedValueError(InputError):
    """A value is too long to be a record, though it may hold many."""


class Cursor:
    def __init__(self, blocks: Iterator[str], reading: Reading) -> None:
        self.line = 1
        self._blocks = blocks
        self._report = reading.report
        self._longest = reading.options.longest_record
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
                self._skip_line()
            else:
                return found[0]

    def value(self) -> Any:
        """Decode the next value, and move past it."""
        value, end = self._decoded()
        self._move(end)
        return value

    def preview(self) -> tuple[Any, bool]:
        """Decode the next value without moving. Also say whether it is the last in the text."""
        value, end = self._decoded()
        length = end - self._offset
        if not _CONTENT.search(self._text, end):
            self._extend()
        return value, not _CONTENT.search(self._text, self._offset + length)

    def values(self) -> Iterator[tuple[int, Any]]:
        """Yield each value with its line, up to a "]" or the end. Commas are optional."""
        while (symbol := self.peek()) not in ("", "]"):
            if symbol == ",":
                self._offset += 1
            else:
                yield self.line, self.value()
                yield from self._following_lines()

    def items(self) -> Iterator[tuple[int, Any]]:
        """Move through the array that `peek` has found."""
        self._offset += 1
        yield from self.values()
        if not self.peek():
            raise InputError("the file ends inside its array; it is cut short", self.line - 1)
        self._offset += 1

    def members(self) -> Iterator[str]:
        """Move through the object that `peek` has found. The caller moves past each key's value."""
        self._offset += 1
        while (symbol := self.peek()) != "}":
            if not symbol:
                raise InputError("the file ends inside its object; it is cut short", self.line - 1)
            if symbol == ",":
                self._offset += 1
                continue
            key = self.value()
            if not isinstance(key, str) or self.peek() != ":":
                raise InputError("not valid JSON (expected a name and a colon)", self.line)
            self._offset += 1
            yield key
        self._offset += 1

    def _following_lines(self) -> Iterator[tuple[int, Any]]:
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

    def _decoded(self) -> tuple[Any, int]:
        while True:
            try:
                value, end = _decode(self._text, self._offset)
                if not _CUT_TOKEN.match(self._text, end):
                    return value, end
            except json.JSONDecodeError as error:
                if not self._ran_out(error):
                    raise self._invalid(error) from None
            except (ValueError, RecursionError):
                raise InputError("a value is too large or too deeply nested", self.line) from None
            held = len(self._text) - self._offset
            if held > self._longest:
                cause = f"the record is over the limit of {self._longest:,} characters"
                raise OversizedValueError(cause, self.line)
            # Each try starts afresh, so only doubling keeps the sum of the tries linear.
            if not self._extend(min(held, self._longest - held)):
                cause = "not valid JSON: the record does not end; it may be cut short"
                raise InputError(cause, self.line)

    def _ran_out(self, error: json.JSONDecodeError) -> bool:
        """Say whether more text could mend the error."""
        return (
            _CONTENT.search(self._text, error.pos) is None
            or _CUT_TOKEN.match(self._text, error.pos) is not None
            or error.msg.startswith("Unterminated string")
        )

    def _invalid(self, error: json.JSONDecodeError) -> InputError:
        line = self.line + self._text.count("\n", self._offset, error.pos)
        place = f"column {error.colno}" if line == self.line else f"line {line}"
        return InputError(
            f"not valid JSON ({error.msg.removesuffix(' at')} at {place}); correct the record, "
            "or pass --input-format if this is another kind of file",
            self.line,
        )

    def _skip_line(self) -> None:
        while (end := self._text.find("\n", self._offset)) < 0:
            self._offset = len(self._text)
            if not self._extend():
                return
        self._offset = end

    def _move(self, offset: int) -> None:
        self.line += self._text.count("\n", self._offset, offset)
        self._offset = offset

    def _extend(self, least: int = 0) -> bool:
        """Read a block, and more until they exceed `least` characters. Say whether any was left."""
        parts, added = [self._text[self._offset :]], 0
        for block in self._blocks:
            parts.append(block)
            if (added := added + len(block)) > least:
                break
        self._text, self._offset = "".join(parts), 0
        return added > 0
