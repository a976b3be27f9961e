"""One input file, from its name to batches of records."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from typing import IO

from edlsh_store import EdlshError
from edlsh_store.cli.reading.decoding import text_blocks, with_last_line_end
from edlsh_store.cli.reading.detection import check_flags, detect_format
from edlsh_store.cli.reading.folders import is_parquet_folder
from edlsh_store.cli.reading.hunspell import declared_encoding
from edlsh_store.cli.reading.model import STANDARD_INPUT, Batch, InputError, Reading, ReadOptions
from edlsh_store.cli.reading.rows import Rows, whole_rows
from edlsh_store.cli.reading.unpacking import Text, unpack

# Each is imported when a file needs it, which keeps the start of a command short.
_READERS = {
    "text": "lines.read_lines",
    "document": "lines.read_document",
    "counts": "counts.read_counts",
    "hunspell": "hunspell.read_hunspell",
    "csv": "tables.delimited.read_delimited",
    "tsv": "tables.delimited.read_delimited",
    "workbook": "tables.workbooks.read_workbook",
    "jsonl": "records.json_values.read_json",
    "parquet": "records.parquet.read_parquet",
    "fasta": "sequences.read_fasta",
    "fastq": "sequences.read_fastq",
}
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)


class Source:
    """A file, a folder of Parquet files or standard input. `batches` or `rows` streams it once."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        self.name = "standard input" if path == STANDARD_INPUT else path
        self._path = path
        self._reading = Reading(self.name, options)

    def batches(self) -> Iterator[Batch]:
        """Yield the records that have a string. Raises InputError, which names the file."""
        try:
            if self._path != STANDARD_INPUT and is_parquet_folder(self._path):
                yield from self._parse_binary("parquet", self._path)
                return
            with ExitStack() as cleanup:
                content = unpack(cleanup.enter_context(self._open()), self._path, cleanup)
                if isinstance(content, Text):
                    yield from self._parse_text(content)
                else:
                    yield from self._parse_binary(content.format, content.file)
        except InputError as error:
            error.source = self.name
            raise

    def rows(self) -> Rows:
        """Return the file's columns and every row with all its cells. Raises as `batches` does."""
        self._reading.whole_rows = True
        return whole_rows(self.batches(), self._reading)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Make an error about this file, for a record that its consumer refuses."""
        return InputError(cause, line, self.name)

    @contextmanager
    def naming_lines(self, line_of: Callable[[int], int]) -> Iterator[None]:
        """Turn the position in an error of the library into a line of this file."""
        try:
            yield
        except EdlshError as error:
            if error.position is None:
                raise
            cause = str(error).replace(f" at position {error.position}", "", 1)
            raise self.error(cause, line_of(error.position)) from None

    def notes(self) -> list[str]:
        """Say what was guessed, skipped or changed so far."""
        return [f"{self.name}: {message}" for message in self._reading.report.messages()]

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        if self._path == STANDARD_INPUT:
            if sys.stdin is None:
                raise InputError("it is closed")
            return nullcontext(sys.stdin.buffer)
        if os.path.isdir(self._path):
            raise InputError("this is a directory, and it holds no Parquet files; name a file")
        try:
            return open(self._path, "rb")
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None

    def _parse_binary(self, format: str, content: IO[bytes] | str) -> Iterator[Batch]:
        reading = self._reading
        reading.format = format
        check_flags(format, reading.options, reading.report)
        return _read(content, reading)

    def _parse_text(self, content: Text) -> Iterator[Batch]:
        reading = self._reading
        if reading.options.encoding is None and self._path.lower().endswith(".dic"):
            reading.options = replace(reading.options, encoding=declared_encoding(self._path))
        options, report = reading.options, reading.report
        blocks = text_blocks(content.blocks, reading)
        if options.input_format != "document":
            blocks = with_last_line_end(blocks)
        # Guesses look at the head, which has to hold the last line of a short file too.
        head = "".join(islice(blocks, 3))
        reading.format = detect_format(content.name, head, options, report)
        check_flags(reading.format, options, report)
        blocks = chain([head] if head else [], blocks)
        if reading.format not in ("text", "document") and _CODE_FENCE.match(head):
            report.remark("skipped the code fence around the data")
            blocks = filter(None, (_CODE_FENCE.sub("", block) for block in blocks))
        return _read(blocks, reading)


def _read(content: Iterator[str] | IO[bytes] | str, reading: Reading) -> Iterator[Batch]:
    module, _, name = _READERS[reading.format].rpartition(".")
    reader = getattr(import_module(f"{__package__}.{module}"), name)
    batches: Iterator[Batch] = reader(content, reading)
    return batches
