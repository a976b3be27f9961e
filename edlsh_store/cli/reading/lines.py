"""Plain text: one string a line, or the whole file as one."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, compress

from edlsh_store.cli.reading.decoding import whole_lines
from edlsh_store.cli.reading.fields import DEFAULT_COLUMN, trimmed
from edlsh_store.cli.reading.model import Batch, Reading

# All that `str.strip` removes, but for the line end.
_SPACES = (
    "\t\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007"
    "\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000"
)


def read_lines(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    """Yield a batch for each block. No Python code runs per line, which keeps large files fast."""
    reading.names = [DEFAULT_COLUMN]
    longest = reading.options.longest_text
    next_line = 1
    for block in _runs(blocks, reading):
        written = block.split("\n")
        written.pop()
        lines: Sequence[int] = range(next_line, next_line + len(written))
        next_line += len(written)
        texts = written
        if not reading.options.keep_spaces and _may_have_spaces_to_trim(block):
            texts = trimmed(written, lines, reading.report)
        if _may_have_line_over(longest, block):
            reading.refuse_long(texts, lines)
        cells = list(zip(compress(written, texts))) if reading.whole_rows else ()
        if not all(texts):
            empty = texts.count("")
            reading.report.tally("skipped {}", "empty line", lines[texts.index("")], empty)
            texts, lines = list(filter(None, texts)), array("q", compress(lines, texts))
        if texts:
            yield Batch(texts, lines, cells=cells)


def filled_lines(blocks: Iterator[str], reading: Reading) -> Iterator[tuple[int, str]]:
    """Yield each line that is not empty, trimmed, after its number."""
    return (pair for pair in enumerate(map(str.strip, each_line(blocks, reading)), 1) if pair[1])


def each_line(blocks: Iterator[str], reading: Reading) -> Iterator[str]:
    """Yield each line as it is written, without its end."""
    return chain.from_iterable(block.split("\n")[:-1] for block in _runs(blocks, reading))


def _runs(blocks: Iterator[str], reading: Reading) -> Iterator[str]:
    return whole_lines(blocks, reading.options.longest_text, lambda: reading.endless(reading.line))


def _may_have_spaces_to_trim(block: str) -> bool:
    """Spare most blocks the trimming of every line. Looking for one character is quick."""
    return any(
        space in block and (block[0] == space or f"\n{space}" in block or f"{space}\n" in block)
        for space in _SPACES
    )


def _may_have_line_over(longest: int, block: str) -> bool:
    """Spare most blocks the measuring of every line: a long one covers a whole stride."""
    stride = max(longest // 2, 1)
    return any(block.find("\n", at, at + stride) < 0 for at in range(0, len(block), stride))


def read_document(blocks: Iterator[str], reading: Reading) -> Iterator[Batch]:
    """Yield the text untrimmed, so that positions in it are positions in the file."""
    reading.names = ["name", DEFAULT_COLUMN]
    parts: list[str] = []
    for block in blocks:
        parts.append(block)
        if sum(map(len, parts)) > reading.options.longest_text:
            raise reading.endless(None)
    # A file's name need not be valid in any encoding.
    name = reading.name.encode(errors="backslashreplace").decode()
    if text := "".join(parts):
        yield Batch([text], [1], [{"name": name}], cells=[(name, text)])
