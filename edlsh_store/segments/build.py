"""Writes the posting tables that a planner asks for, over parts that are written already."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from edlsh_store import kernel
from edlsh_store.lsh.functions import GROUP, derive_group
from edlsh_store.segments.blobs import contents, fetch, seal
from edlsh_store.segments.entries import PartEntry, SegmentEntry, TableSet
from edlsh_store.segments.reader import SegmentReader, covered_rows, open_tables
from edlsh_store.segments.strings import open_part, row_spans
from edlsh_store.segments.workshop import Workshop
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Words
from edlsh_store.support.caching import cached_property
from edlsh_store.support.parallel import idle, run_all

SLICE_ROWS = 1 << 22
"""A table of more rows is built and stored in slices of about this many, which bounds memory."""

COPIED_BYTES = 1 << 29
"""Several workers keep up to this much of a segment's strings in memory."""

_FINGERPRINT_BYTES = 1 << 30
# As many repetitions as the widest kernel interleaves.
_TABLES_PER_PASS = 5 * GROUP
# Slices are built together until they have this many rows, or one for each worker.
_ROWS_PER_ROUND = 1 << 22
# Several workers need long rounds, lest they spend them waiting for the slowest.
_SPANS_PER_WORKER = 16
_OVERLAPPED_ROUNDS = 3

Outcome = TypeVar("Outcome")
_Task = Callable[[kernel.Segment], object]


class SegmentBuilder:
    """A segment in the making. It reads its strings from storage, and stores tables as it goes."""

    def __init__(self, workshop: Workshop, name: str, parts: tuple[PartEntry, ...]) -> None:
        self.settings, self.is_legacy = workshop.settings, workshop.is_legacy
        self.entry = SegmentEntry(name, parts)
        self._workshop = workshop
        self._mapped: tuple[Hashable, SegmentReader] | None = None
        self._overlaps = workshop.workers > 1 and self.entry.string_bytes <= COPIED_BYTES

    @property
    def reader(self) -> SegmentReader:
        """A reader of the parts. Like all that it returns, it lasts until a blob is stored."""
        mapping = self.source.mapping()
        if self._mapped is None or self._mapped[0] != mapping:
            self._mapped = mapping, SegmentReader(self.entry, self.settings)
        return self._mapped[1]

    @property
    def source(self) -> Snapshot:
        self._workshop.flush()
        return self._workshop.sink.source

    @property
    def segment(self) -> kernel.Segment:
        return self._copy if self._overlaps else self.reader.segment(self.source)

    def rows_of(self, table_set: TableSet) -> int:
        return len(covered_rows(self.segment, table_set))

    def bytes_of(self, table_set: TableSet) -> int:
        """Tell what a table set would add to the entry's `posting_bytes`."""
        shape = self.rows_of(table_set), table_set.signatures, table_set.slice_bits
        return table_set.tables * kernel.Tables.size(*shape)

    def add(self, *table_sets: TableSet) -> list[TableSet]:
        """Write the tables of some rungs, and any underlying functions that are new."""
        added, small_tables, size = [], list[_Task](), self.entry.posting_bytes
        for wanted in table_sets:
            bits = ((self.rows_of(wanted) - 1) // self._share(SLICE_ROWS)).bit_length()
            added.append(table_set := wanted._replace(slice_bits=bits))
            size += self.bytes_of(table_set)
            if table_set.kind == "pieces" and not bits:
                small_tables += (partial(self._table, table_set, n) for n in range(wanted.tables))
            else:
                self._write_in_passes(table_set)
        self._run(small_tables, self._slices_per_round(self.entry.rows))
        all_sets = (*self.entry.table_sets, *added)
        self.entry = SegmentEntry(self.entry.name, self.entry.parts, all_sets, size)
        return added

    def run_each(self, tasks: Sequence[Callable[[kernel.Segment], Outcome]]) -> list[Outcome]:
        """Run brief tasks that read the strings, on all the workers."""
        return self._run(tasks, _SPANS_PER_WORKER * self._workshop.workers)

    def stored(self, table_set: TableSet) -> kernel.Tables:
        """Return a piece rung that has been added, for the planner to try out."""
        names = table_set.table_blobs(self.entry.name, range(table_set.tables))
        slices = tuple(contents(self.source, name) for name in names)
        return open_tables(self.segment, table_set, slices)

    @cached_property
    def _copy(self) -> kernel.Segment:
        """Storing may move the memory map, so helpers can go on meanwhile only with a copy."""
        waiting, source = dict(self._workshop.backlog), self._workshop.sink.source

        def copied(part: PartEntry) -> kernel.Part:
            blob = waiting.get(part.strings_blob) or bytes(fetch(source, part.strings_blob))
            return open_part(memoryview(blob), part)

        return kernel.Segment(tuple(map(copied, self.entry.parts)))

    def _share(self, rows: int) -> int:
        """Shrink a number of table rows along with the parts, though less: a posting is small."""
        return rows // max(1, self._workshop.fineness // 2)

    def _slices_per_round(self, rows_each: int) -> int:
        count = max(self._workshop.workers, self._share(_ROWS_PER_ROUND) // max(1, rows_each))
        return count * _OVERLAPPED_ROUNDS if self._overlaps else count

    def _run(
        self, tasks: Sequence[Callable[[kernel.Segment], Outcome]], per_round: int
    ) -> list[Outcome]:
        """Run tasks in rounds, between which the memory map may move."""
        workshop, outcomes = self._workshop, []
        chore = workshop.flush if self._overlaps else idle
        for start in range(0, len(tasks), per_round):
            ready = [partial(task, self.segment) for task in tasks[start : start + per_round]]
            outcomes += run_all(lambda task: task(), ready, workshop.workers, chore=chore)
            workshop.rest()
        return outcomes

    def _table(self, table_set: TableSet, table: int, segment: kernel.Segment) -> None:
        rows = len(covered_rows(segment, table_set))
        fingerprints = np.empty((1, rows), np.uint32)
        _fingerprint(table_set, (), table, fingerprints, (0, rows), segment)
        self._slice(table_set, table, fingerprints[0], 0, segment)

    def _write_in_passes(self, table_set: TableSet) -> None:
        """Fingerprint every row for as many tables as memory allows, and then sort those."""
        rows, workers = self.rows_of(table_set), self._workshop.workers
        per_pass = max(1, min(_TABLES_PER_PASS, _FINGERPRINT_BYTES // (4 * rows)))
        room = np.empty((min(per_pass, table_set.tables), rows), np.uint32)
        for first in range(0, table_set.tables, per_pass):
            out = room[: table_set.tables - first]
            functions = self._functions(table_set, first, first + len(out))
            fill = partial(_fingerprint, table_set, functions, first, out)
            spans = [partial(fill, span) for span in row_spans(0, rows)]
            self._run(spans, 1 if workers == 1 else _SPANS_PER_WORKER * workers)
            slices = [
                partial(self._slice, table_set, first + line, out[line], number)
                for line, number in product(range(len(out)), range(1 << table_set.slice_bits))
            ]
            self._run(slices, self._slices_per_round(rows >> table_set.slice_bits))

    def _slice(
        self, table_set: TableSet, table: int, prints: Words, number: int, segment: kernel.Segment
    ) -> None:
        name = table_set.table_blobs(self.entry.name, range(table, table + 1))[number]
        first_row = segment.first_row(table_set.min_length)
        blob = segment.slice(prints, first_row, table_set.signatures, table_set.slice_bits, number)
        self._workshop.backlog.append((name, seal(name, blob)))

    def _functions(self, table_set: TableSet, first: int, stop: int) -> tuple[bytes, ...]:
        """Read some tables' functions back from storage, so that builds and queries agree."""
        sink, groups = self._workshop.sink, []
        for group, name in list(enumerate(table_set.function_blobs(stop)))[first // GROUP :]:
            if sink.source.get(*name) is None:
                sink.put(name, seal(name, derive_group(self.settings.seed, group, table_set.steps)))
            groups.append(bytes(contents(sink.source, name, verify=True)))
        return tuple(groups)


Planner = Callable[[SegmentBuilder, bool], None]
"""Adds a segment's rungs. The flag says that it is a merge, which a planner must not refuse."""


def build_segment(
    workshop: Workshop, name: str, parts: tuple[PartEntry, ...], planner: Planner, *, merging: bool
) -> SegmentEntry:
    """Give parts their rungs, and leave nothing in the backlog."""
    builder = SegmentBuilder(workshop, name, parts)
    planner(builder, merging)
    workshop.flush()
    return builder.entry


def _fingerprint(
    table_set: TableSet,
    functions: tuple[bytes, ...],
    first: int,
    out: Words,
    span: tuple[int, int],
    segment: kernel.Segment,
) -> None:
    """Fill a span of the covered rows in each line of `out`, for the tables from `first`."""
    (start, stop), first_row = span, segment.first_row(table_set.min_length)
    if table_set.kind == "pieces":
        for piece, line in enumerate(out, first):
            segment.cut(
                table_set.tables, table_set.cuts, piece, first_row + start, line[start:stop]
            )
    else:
        rows = np.arange(first_row + start, first_row + stop, dtype=np.uint32)
        segment.hash(functions, table_set.threshold, first % GROUP, rows, out[:, start:stop])
