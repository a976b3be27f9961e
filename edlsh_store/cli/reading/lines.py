"""Plain text: one string a line."""

from array import array
from collections.abc import Iterator
from itertools import compress

from edlsh_store.cli.reading.fields import trimmed
from edlsh_store.cli.reading.model import Batch, ReadOptions, Report


def read_lines(blocks: Iterator[str], options: ReadOptions, report: Report) -> Iterator[Batch]:
    """Yield a batch for each block. No Python code runs per line, which keeps large files fast."""
    next_line = 1
    for block in blocks:
        texts = block.split("\n")
        texts.pop()
        lines = range(next_line, next_line + len(texts))
        next_line = lines.stop
        if not options.keep_spaces:
            texts = trimmed(texts, lines, report)
        if all(texts):
            yield Batch(texts, lines)
            continue
        kept = list(filter(None, texts))
        report.tally("skipped {}", "empty line", lines[texts.index("")], len(texts) - len(kept))
        if kept:
            yield Batch(kept, array("q", compress(lines, texts)))
