"""Writes the posting tables that a planner asks for, over parts that are stored already."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import product

import numpy as np

from edlsh_store import kernel
from edlsh_store.lsh.functions import GROUP, derive_group
from edlsh_store.segments.blobs import BlobName, contents, seal
from edlsh_store.segments.entries import PartEntry, SegmentEntry, TableSet
from edlsh_store.segments.reader import SegmentReader, open_tables
from edlsh_store.segments.strings import row_spans
from edlsh_store.segments.workshop import Workshop
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Words
from edlsh_store.support.parallel import run_all

SLICE_ROWS = 1 << 22
"""A table of more rows is built and stored in slices of about this many, which bounds memory."""

_FINGERPRINT_BYTES = 1 << 30
# As many repetitions as the widest kernel interleaves.
_TABLES_PER_PASS = 5 * GROUP
# Slices are built together until they have this many rows, or one for each worker.
_ROWS_PER_ROUND = 1 << 22
_SPANS_PER_WORKER = 16


class SegmentBuilder:
    """A segment in the making. It reads its strings from storage, and stores tables as it goes."""

    def __init__(self, workshop: Workshop, name: str, parts: tuple[PartEntry, ...]) -> None:
        self.settings = workshop.settings
        self.entry = SegmentEntry(name, parts)
        self._workshop = workshop
        self._mapped: tuple[Hashable, SegmentReader] | None = None

    @property
    def reader(self) -> SegmentReader:
        """A reader of the parts. Like all that it returns, it lasts until a table is added."""
        mapping = self.source.mapping()
        if self._mapped is None or self._mapped[0] != mapping:
            self._mapped = mapping, SegmentReader(self.entry, self.settings)
        return self._mapped[1]

    @property
    def source(self) -> Snapshot:
        return self._workshop.sink.source

    @property
    def segment(self) -> kernel.Segment:
        return self.reader.segment(self.source)

    def bytes_of(self, table_set: TableSet) -> int:
        """Tell what a table set would add to the entry's `posting_bytes`."""
        rows = self.entry.rows - self.segment.first_row(table_set.min_length)
        return table_set.tables * kernel.Tables.size(rows, table_set.with_signatures)

    def add(self, table_set: TableSet) -> TableSet:
        """Store a rung's tables, and any underlying functions that are new."""
        rows = self.entry.rows - self.segment.first_row(table_set.min_length)
        slices = (rows - 1) // self._share(SLICE_ROWS)
        table_set = table_set._replace(slice_bits=slices.bit_length())
        names = table_set.table_blobs(self.entry.name, range(table_set.tables))
        size = self.entry.posting_bytes
        for name, blob in zip(names, self._slices(table_set), strict=True):
            self._workshop.sink.put(name, seal(name, blob))
            size += len(blob)
        table_sets = (*self.entry.table_sets, table_set)
        self.entry = SegmentEntry(self.entry.name, self.entry.parts, table_sets, size)
        return table_set

    def stored(self, table_set: TableSet) -> kernel.Tables:
        """Return a piece rung that has been added, for the planner to try out."""
        names = table_set.table_blobs(self.entry.name, range(table_set.tables))
        slices = tuple(contents(self.source, name) for name in names)
        return open_tables(self.segment, table_set, slices)

    def _share(self, rows: int) -> int:
        """Shrink a number of table rows along with the parts, though less: a posting is small."""
        return rows // max(1, self._workshop.fineness // 2)

    def _slices(self, table_set: TableSet) -> Iterator[bytes]:
        """Yield every slice of every table. No view of storage is kept across a yield."""
        first_row = self.segment.first_row(table_set.min_length)
        rows, workers = self.entry.rows - first_row, self._workshop.workers
        per_pass = max(1, min(_TABLES_PER_PASS, _FINGERPRINT_BYTES // (4 * rows)))
        per_round = max(
            workers, self._share(_ROWS_PER_ROUND) // max(1, rows >> table_set.slice_bits)
        )
        out = np.empty((min(per_pass, table_set.tables), rows), np.uint32)
        for first in range(0, table_set.tables, per_pass):
            fingerprints = out[: table_set.tables - first]
            self._fingerprint(table_set, first, first_row, fingerprints)
            tasks = list(product(fingerprints, range(1 << table_set.slice_bits)))
            for start in range(0, len(tasks), per_round):
                build = partial(_slice, self.segment, table_set)
                yield from run_all(build, tasks[start : start + per_round], workers)
                self._workshop.rest()

    def _fingerprint(self, table_set: TableSet, first: int, first_row: int, out: Words) -> None:
        names = list(enumerate(table_set.function_blobs(first + len(out))))[first // GROUP :]
        functions = tuple(self._functions(name, at, table_set.steps) for at, name in names)

        def fill(segment: kernel.Segment, span: tuple[int, int]) -> None:
            start, stop = span
            rows = np.arange(first_row + start, first_row + stop, dtype=np.uint32)
            if table_set.kind == "pieces":
                segment.cut(table_set.tables, first, rows, out[:, start:stop])
            else:
                segment.hash(
                    functions, table_set.threshold, first % GROUP, rows, out[:, start:stop]
                )

        workers, spans = self._workshop.workers, row_spans(0, out.shape[1])
        # Several workers need long rounds, lest they spend them waiting for the slowest.
        per_round = 1 if workers == 1 else _SPANS_PER_WORKER * workers
        for start in range(0, len(spans), per_round):
            run_all(partial(fill, self.segment), spans[start : start + per_round], workers)
            self._workshop.sink.rest()

    def _functions(self, name: BlobName, group: int, steps: int) -> bytes:
        """Read the functions back from storage, so that builds and queries use the same."""
        sink = self._workshop.sink
        if sink.source.get(*name) is None:
            sink.put(name, seal(name, derive_group(self.settings.seed, group, steps)))
        return bytes(contents(sink.source, name, verify=True))


Planner = Callable[[SegmentBuilder, bool], None]
"""Adds a segment's rungs. The flag says that it is a merge, which a planner must not refuse."""


def _slice(segment: kernel.Segment, table_set: TableSet, task: tuple[Words, int]) -> bytes:
    fingerprints, number = task
    return segment.slice(fingerprints, table_set.with_signatures, table_set.slice_bits, number)
