"""Writes one segment: its strings, then the tables that a planner asks for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edlsh_store import kernel
from edlsh_store.lsh.functions import GROUP, derive_group
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import BlobName, contents, seal
from edlsh_store.segments.manifest import SegmentEntry, TableSet, fresh_name
from edlsh_store.segments.staging import Staging
from edlsh_store.segments.strings import encode_strings, open_strings, row_spans, split_sections
from edlsh_store.support.arrays import Words
from edlsh_store.support.parallel import run_all

# As many repetitions as the kernel interleaves; their fingerprints take 128 bytes a string.
_REPETITIONS_PER_PASS = 2 * GROUP


class SegmentBuilder:
    """A segment in the making. Tables go to storage as they are made, to bound memory."""

    def __init__(
        self, staging: Staging, batch: Batch, workers: int, heartbeat: Callable[[], object]
    ) -> None:
        self._staging, self._workers, self._heartbeat = staging, workers, heartbeat
        self._name = fresh_name()
        self._id_range = int(batch.ids.min()), int(batch.ids.max())
        self._table_sets: list[TableSet] = []
        name = BlobName("strings", self._name)
        self._keys = batch.keys
        self._blob, self._positions = encode_strings(name, batch, workers)
        self.strings, self.segment = open_strings(memoryview(self._blob), len(batch))
        self.posting_bytes = 0
        staging.put(name, self._blob)

    def key(self, row: int) -> str:
        """Return a row's key. Rows are sorted by length, so row -1 has the longest."""
        return self._keys[int(self._positions[row])]

    def bytes_of(self, table_set: TableSet) -> int:
        """Tell what a table set would add to `posting_bytes`."""
        rows = len(self.strings) - self.strings.first_row(table_set.min_length)
        return table_set.tables * kernel.Tables.size(rows, table_set.with_signatures)

    def add_pieces(self, table_set: TableSet) -> kernel.Tables:
        """Store a piece rung, and return it for the planner to try out."""
        first_row = self.strings.first_row(table_set.min_length)
        fingerprints = self._fingerprint(self.strings.cut, first_row, table_set.tables)
        tables = self._store(table_set, 0, fingerprints)
        self._table_sets.append(table_set)
        rows = fingerprints.shape[1]
        return kernel.Tables(tuple(tables), first_row, rows, table_set.with_signatures)

    def add_lsh(self, table_set: TableSet, seed: int) -> None:
        """Store the repetitions of the hash, and any underlying functions that are new."""
        first_row = self.strings.first_row(table_set.min_length)
        names = table_set.function_blobs(table_set.tables)
        for first in range(0, table_set.tables, _REPETITIONS_PER_PASS):
            count = min(_REPETITIONS_PER_PASS, table_set.tables - first)
            groups = range(first // GROUP, -(-(first + count) // GROUP))
            functions = tuple(self._functions(names[g], seed, g, table_set.steps) for g in groups)
            hash_rows = partial(self.strings.hash, functions, table_set.threshold)
            self._store(table_set, first, self._fingerprint(hash_rows, first_row, count))
        self._table_sets.append(table_set)

    def finish(self) -> SegmentEntry:
        sizes = len(self.strings), len(self._blob), self.posting_bytes
        return SegmentEntry(self._name, *sizes, *self._id_range, tuple(self._table_sets))

    def _functions(self, name: BlobName, seed: int, group: int, steps: int) -> bytes:
        """Read the functions back from storage, so that builds and queries use the same."""
        if self._staging.source.get(*name) is None:
            self._staging.put(name, seal(name, derive_group(seed, group, steps)))
        return bytes(contents(self._staging.source, name, verify=True))

    def _fingerprint(
        self, fill: Callable[[Words, Words], None], first_row: int, count: int
    ) -> Words:
        rows = np.arange(first_row, len(self.strings), dtype=np.uint32)
        out = np.empty((count, len(rows)), np.uint32)
        spans = [slice(*span) for span in row_spans(0, len(rows))]
        run_all(lambda span: fill(rows[span], out[:, span]), spans, self._workers)
        return out

    def _store(self, table_set: TableSet, first: int, fingerprints: Words) -> list[bytes]:
        rows = fingerprints.shape[1]
        signatures = split_sections(memoryview(self._blob)).signatures[-8 * rows :]
        carried = signatures if table_set.with_signatures else b""
        tables = run_all(
            lambda table: kernel.Tables.build(fingerprints[table], carried),
            range(len(fingerprints)),
            self._workers,
        )
        for number, table in enumerate(tables, first):
            name = table_set.table_blob(self._name, number)
            self._staging.put(name, seal(name, table))
            self.posting_bytes += len(table)
        self._heartbeat()
        return tables
