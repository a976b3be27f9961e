"""Reads one segment, fetching each blob when it is first needed."""

import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import contents, damaged, fetch
from edlsh_store.segments.manifest import SegmentEntry, TableSet
from edlsh_store.segments.strings import (
    Body,
    decode_ids,
    decode_strings,
    open_strings,
    split_sections,
)
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Flags, Integers


class SegmentReader:
    """A segment as one manifest lists it.

    It keeps views of storage, so every call takes the open `source` that they are valid under.
    Threads may race to fill a cache: each would store the same thing.
    """

    __slots__ = ("_body", "_dead", "_tables", "entry")

    def __init__(self, entry: SegmentEntry, earlier: "SegmentReader | None" = None) -> None:
        """Take over what an `earlier` reader of the same segment and mapping has fetched."""
        self.entry = entry
        self._body: Body | None = earlier._body if earlier else None
        self._tables: dict[tuple[TableSet, int], kernel.Tables] = earlier._tables if earlier else {}
        unchanged = earlier and earlier.entry.tombstones == entry.tombstones
        self._dead: bytes | None = earlier._dead if earlier and unchanged else None

    def body(self, source: Snapshot) -> Body:
        if self._body is None:
            self._body = open_strings(fetch(source, self.entry.strings_blob), self.entry.rows)
        return self._body

    def dead(self, source: Snapshot) -> bytes:
        """Return the bitmap of deleted rows, which is empty if there are none."""
        if not self.entry.dead:
            return b""
        if self._dead is None:
            bitmap = bytes(contents(source, self.entry.tombstones_blob, verify=True))
            bits, rows = int.from_bytes(bitmap, "little"), self.entry.rows
            fits = len(bitmap) == (rows + 7) // 8 and bits.bit_length() <= rows
            if not fits or bits.bit_count() != self.entry.dead:
                raise damaged(f"the blob {self.entry.tombstones_blob} contradicts the manifest")
            self._dead = bitmap
        return self._dead

    def tables(self, source: Snapshot, table_set: TableSet, count: int) -> kernel.Tables:
        """Return the first `count` tables of a set."""
        tables = self._tables.get((table_set, count))
        if tables is None:
            first_row = self.body(source).strings.first_row(table_set.min_length)
            names = (table_set.table_blob(self.entry.name, table) for table in range(count))
            blobs = tuple(contents(source, name) for name in names)
            shape = first_row, self.entry.rows - first_row, table_set.with_signatures
            if table_set.kind == "lsh":
                groups = tuple(contents(source, name) for name in table_set.function_blobs(count))
                tables = kernel.Tables(blobs, *shape, groups, table_set.threshold)
            else:
                tables = kernel.Tables(blobs, *shape)
            if len(self._tables) >= 32:
                self._tables.clear()
            self._tables[table_set, count] = tables
        return tables

    def is_live(self, source: Snapshot, rows: Integers) -> Flags:
        """Tell which of these rows exist, being neither -1 nor deleted."""
        live = rows >= 0
        if dead := self.dead(source):
            live &= np.frombuffer(dead, np.uint8)[rows >> 3] >> (rows & 7) & 1 == 0
        return live

    def find(self, source: Snapshot, ids: Integers) -> Integers:
        """Return the live rows that have any of these ids, which must be in ascending order."""
        start = ids.searchsorted(self.entry.min_id)
        ids = ids[start : ids.searchsorted(self.entry.max_id, side="right")]
        if len(ids) == 0:
            return ids
        rows = np.frombuffer(self.body(source).segment.find(ids), np.int64)
        return rows[self.is_live(source, rows)]

    def live_ids(self, source: Snapshot) -> Integers:
        ids = decode_ids(self._strings_blob(source, verify=False))
        return ids[self.is_live(source, np.arange(len(ids)))]

    def live_records(self, source: Snapshot) -> Batch:
        """Copy out the live rows. The checksum is verified, lest a merge seal damage afresh."""
        batch = decode_strings(self._strings_blob(source, verify=True))
        if not self.entry.dead:
            return batch
        return batch.take(np.flatnonzero(self.is_live(source, np.arange(len(batch)))))

    def _strings_blob(self, source: Snapshot, *, verify: bool) -> memoryview:
        blob = fetch(source, self.entry.strings_blob, verify=verify)
        open_strings(blob, self.entry.rows)
        if not self._has_sound_ids(blob):
            raise damaged(f"the ids in the blob {self.entry.strings_blob} contradict the manifest")
        return blob

    def _has_sound_ids(self, blob: memoryview) -> bool:
        """Tell whether the stored order sorts distinct ids, over the range that is listed."""
        # Copies, because a traceback could keep an array beyond the life of the memory map.
        order = np.frombuffer(bytes(split_sections(blob).order), "<u4")
        if order.max() >= len(order):
            return False
        ids = decode_ids(blob)[order]
        listed = int(ids[0]) == self.entry.min_id and int(ids[-1]) == self.entry.max_id
        return listed and bool((ids[1:] > ids[:-1]).all())
