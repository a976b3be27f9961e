"""Hunspell's dictionaries: the number of words, then each word with its flags, as `house/SM`."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from edlsh_store.cli.reading.fields import DEFAULT_COLUMN
from edlsh_store.cli.reading.lines import each_line
from edlsh_store.cli.reading.model import Batch, Reading

# A word may hold spaces. It ends at its flags, at a tab, or at a field such as "po:noun".
_END_OF_WORD = re.compile(r"(?<=[^\\])/|\t| +(?=\w\w:)")
_ENCODING = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?SET\s+(?:microsoft-)?([!-~]+)")
_COUNT = re.compile(r"\s*[0-9]+(?:[ \t].*)?\n")


def starts_with_count(head: str) -> bool:
    """Tell Hunspell's file from the plain word lists that other programs also call .dic."""
    return _COUNT.match(head) is not None


def declared_encoding(path: str) -> str | None:
    """Return the encoding that the .aff file beside a .dic names, if Python knows it."""
    with suppress(OSError, LookupError), open(path[:-3] + "aff", "rb") as affixes:
        if found := _ENCODING.search(affixes.read()):
            return codecs.lookup(found[1].decode()).name
    return None


def read_hunspell(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    reading.names = [DEFAULT_COLUMN, "flags"]
    reading.report.remark(
        "read as a Hunspell dictionary; affixes are not expanded, so it gives 'house' but not "
        "'houses'; --input-format text takes whole lines"
    )
    for chunk in reading.chunks(_entries(blocks, reading)):
        lines = [line for line, _, _ in chunk]
        texts = [word for _, word, _ in chunk]
        reading.refuse_long(texts, lines)
        yield Batch(texts, lines, cells=[entry[1:] for entry in chunk])


def _entries(blocks: Iterator[str], reading: Reading) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the word and all that follows the word."""
    lines = (pair for pair in enumerate(each_line(blocks, reading), 1) if pair[1].strip())
    for position, (number, line) in enumerate(lines):
        if position == 0 and starts_with_count(line + "\n"):
            continue
        if line[0] in "#/" or line[0].isspace():
            reading.report.tally("skipped {}", "comment", number)
            continue
        end = found.start() if (found := _END_OF_WORD.search(line)) else len(line)
        yield number, line[:end].rstrip().replace("\\/", "/"), line[end:]
