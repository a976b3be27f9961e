"""Word lists with a count on each line, as spelling dictionaries and `uniq -c` have them."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from edlsh_store.cli.reading.fields import DEFAULT_COLUMN, is_number
from edlsh_store.cli.reading.lines import filled_lines
from edlsh_store.cli.reading.model import SAMPLE_LINES, Batch, InputError, Reading
from edlsh_store.cli.wording import quoted

COUNT_FIELD = "count"


def read_counts(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    """The count is the last word of each line, or the first. The rest is the string."""
    lines = filled_lines(blocks, reading)
    top = next(reading.chunks(islice(lines, SAMPLE_LINES)), [])
    sample = [line for _, line in top]
    count_first = len(_pairs(sample, True)) > len(_pairs(sample, False))
    reading.names = [COUNT_FIELD, DEFAULT_COLUMN] if count_first else [DEFAULT_COLUMN, COUNT_FIELD]
    reading.delimiter = "\t" if any("\t" in line for line in sample) else " "
    if len(top) > 1 and len(sample[0].split()) > 1 and not re.search(r"\d", sample[0]):
        reading.report.remark(f"took {quoted(sample[0])} on line {top.pop(0)[0]} as the header")
    for chunk in reading.chunks(chain(top, lines)):
        numbers = [number for number, _ in chunk]
        pairs = [_checked_pair(line, count_first, number) for number, line in chunk]
        texts = [text for text, _ in pairs]
        reading.refuse_long(texts, numbers)
        if reading.whole_rows:
            yield Batch(
                texts, numbers, cells=[pair[::-1] if count_first else pair for pair in pairs]
            )
        else:
            yield Batch(texts, numbers, [{COUNT_FIELD: _number(count)} for _, count in pairs])


def looks_counted(lines: Sequence[str]) -> bool:
    """Say whether untrimmed lines, but for a header, are different strings with counts."""
    # Many addresses start with a number, but only a count is padded on the left.
    count_first = sum(line[:1] == " " for line in lines) > len(lines) / 2
    pairs = _pairs([line.strip() for line in lines], count_first)
    words = {text for text, _ in pairs if not is_number(text)}
    return len(pairs) >= max(2, len(lines) - 1) and len(words) >= 0.9 * len(pairs)


def _pair(line: str, count_first: bool) -> tuple[str, str] | None:
    parts = line.split(None, 1)[::-1] if count_first else line.rsplit(None, 1)
    return (parts[0], parts[1]) if len(parts) == 2 and is_number(parts[1]) else None


def _pairs(lines: Sequence[str], count_first: bool) -> list[tuple[str, str]]:
    return [pair for line in lines if (pair := _pair(line, count_first))]


def _checked_pair(line: str, count_first: bool, number: int) -> tuple[str, str]:
    if pair := _pair(line, count_first):
        return pair
    order = "a count and then a string" if count_first else "a string and then a count"
    raise InputError(f"expected {order}, divided by a space or a tab, not {quoted(line)}", number)


def _number(count: str) -> int | float:
    return int(count) if count.lstrip("+-").isdecimal() else float(count)
