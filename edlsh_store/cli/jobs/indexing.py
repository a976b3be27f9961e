"""Turns the rows of files into what `edlsh_store.linking` takes, and keeps them for the output."""

import pickle
import tempfile
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate, islice
from typing import IO

from edlsh_store import InvalidTypeError
from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.flags.matching import readings
from edlsh_store.cli.jobs.tables import FileTable
from edlsh_store.cli.reading.rows import Row
from edlsh_store.cli.writing.progress import ProgressBar
from edlsh_store.linking.cells import Chunk, cell_text
from edlsh_store.linking.rules import Job, Rules, rules_from
from edlsh_store.linking.targets import AnyTarget, table_target

_BYTES_IN_MEMORY = 1 << 25


class StoredRows:
    """A file's rows by position, on disk once they are many. Append all before reading any."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets = array("q", [0])

    def extend(self, rows: Sequence[Row]) -> None:
        packed = list(map(pickle.dumps, map(tuple, rows)))
        ends = accumulate(map(len, packed), initial=self._offsets[-1])
        self._offsets.extend(islice(ends, 1, None))
        self._file.write(b"".join(packed))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, position: int) -> Row:
        start, end = self._offsets[position : position + 2]
        self._file.seek(start)
        return Row(*pickle.loads(self._file.read(end - start)))


def rules_for_files(given: Keywords, job: Job) -> Rules:
    """Check the flags. Whatever a file's format, its fields are compared as text."""
    where: dict[str, list[str]] = {}
    for name, typed in given.get("where", ()):
        where.setdefault(name, []).extend(map(cell_text, readings(typed)))
    keywords: Keywords = given | {"where": where}
    return rules_from(None, job, **keywords)


def chunker(table: FileTable, fields: Sequence[str]) -> Callable[[Sequence[Row]], Chunk]:
    """Find the fields' columns, and return what takes them from rows. An empty cell is absent."""
    getters = {name: table.getter(name) for name in fields}

    def value(row: Row, name: str) -> str | None:
        try:
            return cell_text(getters[name](row)).strip() or None
        except InvalidTypeError as error:
            raise table.source.error(f"in the column {name!r}, {error}", row.line) from None

    return lambda rows: Chunk(
        [row.text for row in rows], {name: [value(row, name) for row in rows] for name in fields}
    )


@contextmanager
def stored_rows() -> Iterator[StoredRows]:
    # The file has no name, so that nothing but this process can put a pickle in it.
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        yield StoredRows(file)


@contextmanager
def indexed(table: FileTable, rules: Rules) -> Iterator[tuple[AnyTarget, StoredRows]]:
    """Read a whole file into a temporary index."""
    chunk_of = chunker(table, rules.fields)
    with stored_rows() as stored, ExitStack() as stack:

        def chunks() -> Iterator[Chunk]:
            for batch in table.rows.batches:
                stored.extend(batch)
                yield chunk_of(batch)

        with (
            table.source.naming_lines(lambda position: stored[position].line),
            ProgressBar(f"Reading {table.source.name}") as progress,
        ):
            target = stack.enter_context(table_target(chunks(), rules, progress))
        table.remark(len(stored))
        yield target, stored
