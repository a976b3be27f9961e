"""One input file, from its name to batches of records."""

import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import IO

from edlsh_store.cli.reading.decoding import text_blocks
from edlsh_store.cli.reading.detection import detect_format
from edlsh_store.cli.reading.json_records import read_json
from edlsh_store.cli.reading.lines import read_lines
from edlsh_store.cli.reading.model import Batch, InputError, ReadOptions, Report
from edlsh_store.cli.reading.sequences import read_fasta, read_fastq
from edlsh_store.cli.reading.tables import read_csv, read_tsv
from edlsh_store.cli.reading.unpacking import byte_blocks

STANDARD_INPUT = "-"

_READERS = {
    "text": read_lines,
    "csv": read_csv,
    "tsv": read_tsv,
    "jsonl": read_json,
    "fasta": read_fasta,
    "fastq": read_fastq,
}
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)


class Source:
    """A file or standard input. It is read once, as a stream."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        self.name = "standard input" if path == STANDARD_INPUT else path
        self._path = path
        self._options = options
        self._report = Report()

    def batches(self) -> Iterator[Batch]:
        """Yield the records. Raises InputError, which names the file."""
        try:
            with self._open() as stream:
                yield from self._parse(stream)
        except InputError as error:
            error.source = self.name
            raise

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Make an error about this file, for a record that its consumer refuses."""
        error = InputError(cause, line)
        error.source = self.name
        return error

    def notes(self) -> list[str]:
        """Say what was guessed, skipped or changed so far."""
        return [f"{self.name}: {message}" for message in self._report.messages()]

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        if self._path == STANDARD_INPUT:
            if sys.stdin is None:
                raise InputError("it is closed")
            return nullcontext(sys.stdin.buffer)
        try:
            return open(self._path, "rb")
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None

    def _parse(self, stream: IO[bytes]) -> Iterator[Batch]:
        blocks = text_blocks(byte_blocks(stream), self._options.encoding, self._report)
        # Guesses look at the head, which has to hold the last line of a short file too.
        head = next(blocks, "") + next(blocks, "")
        chosen = detect_format(self._path, head, self._options, self._report)
        blocks = chain([head] if head else [], blocks)
        if chosen != "text" and _CODE_FENCE.match(head):
            self._report.remark("skipped the code fence around the data")
            blocks = (_CODE_FENCE.sub("", block) for block in blocks)
        return _READERS[chosen](blocks, self._options, self._report)
