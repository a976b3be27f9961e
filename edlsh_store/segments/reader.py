"""Reads a segment and its parts, fetching each blob when it is first needed.

Readers keep views of storage, so every call takes the open `source` that they are valid under.
Threads may race to fill a cache. The first to open a part wins, since its rungs are tied to it.
"""

from collections.abc import Callable
from dataclasses import replace
from struct import Struct
from typing import Any, TypeVar

import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.blobs import BlobName, contents, damaged, fetch, require_intact
from edlsh_store.segments.entries import PartEntry, SegmentEntry, TableSet
from edlsh_store.segments.fields import decode_field, decode_weights
from edlsh_store.segments.strings import decode_ids, decode_order, decode_strings, open_part
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Flags, Floats, Integers

_Rung = TypeVar("_Rung", kernel.Grams, kernel.Trie)
_ID_AND_ROW = Struct("<2q")


class PartReader:
    """A part as one manifest lists it."""

    __slots__ = ("_dead", "_opened", "_settings", "entry")

    def __init__(
        self, entry: PartEntry, settings: Settings, earlier: "PartReader | None" = None
    ) -> None:
        """Share what an `earlier` reader of the same part and mapping has fetched."""
        self.entry, self._settings = entry, settings
        self._opened: dict[str, Any] = earlier._opened if earlier else {}
        unchanged = earlier and earlier.entry.tombstones == entry.tombstones
        self._dead: bytes | None = earlier._dead if earlier and unchanged else None

    def part(self, source: Snapshot) -> kernel.Part:
        opened: tuple[memoryview, kernel.Part] = self._opened.get("strings") or self._open(source)
        return opened[1]

    def grams(self, source: Snapshot) -> kernel.Grams | None:
        return self._rung(source, "grams", kernel.Grams)

    def trie(self, source: Snapshot) -> kernel.Trie | None:
        return self._rung(source, "prefixes", kernel.Trie)

    def word_trie(self, source: Snapshot) -> kernel.Trie | None:
        return self._rung(source, "words", lambda part, blob: kernel.Trie(part, blob, True))

    def extra(self, source: Snapshot, kind: str, *, verify: bool = False) -> bytes | memoryview:
        """Return one of the part's other blobs, which is empty if it has none of that kind."""
        if kind not in self.entry.extras:
            return b""
        return contents(source, self.entry.extra_blob(kind), verify=verify)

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

    def is_live(self, source: Snapshot, rows: Integers) -> Flags:
        """Tell which of these rows exist, being neither -1 nor deleted."""
        live = rows >= 0
        if dead := self.dead(source):
            live &= np.frombuffer(dead, np.uint8)[rows >> 3] >> (rows & 7) & 1 == 0
        return live

    def exists(self, source: Snapshot, row: int) -> bool:
        """Do as `is_live` for one row, without NumPy."""
        return row >= 0 and not (self.entry.dead and self.dead(source)[row >> 3] >> (row & 7) & 1)

    def find(self, source: Snapshot, ids: Integers) -> Integers:
        """Return the live rows that have any of these ids, which must be in ascending order."""
        start = ids.searchsorted(self.entry.min_id)
        ids = ids[start : ids.searchsorted(self.entry.max_id, side="right")]
        if len(ids) == 0:
            return ids
        rows = np.frombuffer(self.part(source).find(ids), np.int64)
        return rows[self.is_live(source, rows)]

    def holder(self, source: Snapshot, field: int, digest: bytes) -> int | None:
        """Return the id of the live record that has this value in a unique field."""
        id, row = _ID_AND_ROW.unpack(self.part(source).holders(field, digest))
        return id if self.exists(source, row) else None

    def holders(self, source: Snapshot, field: int, digests: bytes) -> Integers:
        """Do as `holder` for many digests. -1 means none."""
        pairs = np.frombuffer(self.part(source).holders(field, digests), np.int64)
        return np.where(self.is_live(source, pairs[1::2]), pairs[::2], -1)

    def verify(self, source: Snapshot) -> memoryview:
        """Return the strings blob, verified. Whatever reads all of a part calls this first."""
        blob: memoryview = (self._opened.get("strings") or self._open(source))[0]
        require_intact(self.entry.strings_blob, blob)
        if not self._has_sound_ids(blob):
            raise damaged(f"the ids in the blob {self.entry.strings_blob} contradict the manifest")
        return blob

    def ids(self, source: Snapshot) -> Integers:
        """Copy out the id of every row, deleted or not."""
        return decode_ids(self.verify(source), self.entry)

    def weights(self, source: Snapshot) -> Floats:
        """Copy out the weight of every row, deleted or not."""
        self.part(source)
        return decode_weights(self.extra(source, "weights", verify=True), self.entry.rows)

    def live_ids(self, source: Snapshot) -> Integers:
        return self.ids(source)[self.is_live(source, np.arange(self.entry.rows))]

    def live_records(self, source: Snapshot) -> Batch:
        """Copy out the live rows, verified, lest a merge seal damage afresh."""
        batch, rows = decode_strings(self.verify(source), self.entry), self.entry.rows
        if self._settings.weight_field is not None:
            batch = replace(batch, weights=self.weights(source))
        if kinds := field_kinds(self._settings):
            fields = [decode_field(self.extra(source, kind, verify=True), rows) for kind in kinds]
            batch = replace(batch, digests=np.stack(fields, axis=1))
        if not self.entry.dead:
            return batch
        return batch.take(np.flatnonzero(self.is_live(source, np.arange(rows))))

    def _open(self, source: Snapshot) -> tuple[memoryview, kernel.Part]:
        blob = fetch(source, self.entry.strings_blob)
        fields = tuple(self.extra(source, kind) for kind in field_kinds(self._settings))
        part = open_part(blob, self.entry, self.extra(source, "weights"), fields)
        first: tuple[memoryview, kernel.Part] = self._opened.setdefault("strings", (blob, part))
        return first

    def _rung(
        self, source: Snapshot, kind: str, opened_as: Callable[[kernel.Part, Any], _Rung]
    ) -> _Rung | None:
        if kind in self.entry.extras and kind not in self._opened:
            self._opened.setdefault(kind, opened_as(self.part(source), self.extra(source, kind)))
        return self._opened.get(kind)

    def _has_sound_ids(self, blob: memoryview) -> bool:
        """Tell whether the stored order sorts distinct ids, over the range that is listed."""
        try:
            ids = decode_ids(blob, self.entry)[decode_order(blob, self.entry)]
        except IndexError:
            return False
        listed = int(ids[0]) == self.entry.min_id and int(ids[-1]) == self.entry.max_id
        return listed and (len(ids) == 1 or bool((ids[1:] > ids[:-1]).all()))


class SegmentReader:
    """A segment as one manifest lists it."""

    __slots__ = ("_blobs", "_segment", "_tables", "entry", "parts")

    def __init__(
        self, entry: SegmentEntry, settings: Settings, earlier: "SegmentReader | None" = None
    ) -> None:
        """Take over what an `earlier` reader of the same segment and mapping has fetched."""
        self.entry = entry
        known = {reader.entry.name: reader for reader in earlier.parts} if earlier else {}
        self.parts: list[PartReader] = [
            PartReader(part, settings, known.get(part.name)) for part in entry.parts
        ]
        # While a segment is being loaded, its first part goes by the same name alone.
        if len(known) != len(entry.parts):
            earlier = None
        self._segment: kernel.Segment | None = earlier._segment if earlier else None
        self._tables: dict[tuple[TableSet, int], kernel.Tables] = earlier._tables if earlier else {}
        # A backend may return copies, and the tables of each recall share most of their blobs.
        self._blobs: dict[BlobName, memoryview] = earlier._blobs if earlier else {}

    def segment(self, source: Snapshot) -> kernel.Segment:
        if self._segment is None:
            self._segment = kernel.Segment(tuple(reader.part(source) for reader in self.parts))
        return self._segment

    def tables(self, source: Snapshot, table_set: TableSet, count: int) -> kernel.Tables:
        """Return the first `count` tables of a set."""
        tables = self._tables.get((table_set, count))
        if tables is None:
            names = table_set.table_blobs(self.entry.name, range(count))
            slices = tuple(self._blob(source, name) for name in names)
            groups = tuple(self._blob(source, name) for name in table_set.function_blobs(count))
            tables = open_tables(self.segment(source), table_set, slices, groups)
            if len(self._tables) >= 32:
                self._tables.clear()
            self._tables[table_set, count] = tables
        return tables

    def _blob(self, source: Snapshot, name: BlobName) -> memoryview:
        if name not in self._blobs:
            self._blobs.setdefault(name, contents(source, name))
        return self._blobs[name]


def open_tables(
    segment: kernel.Segment,
    table_set: TableSet,
    slices: tuple[bytes | memoryview, ...],
    functions: tuple[memoryview, ...] = (),
) -> kernel.Tables:
    rows = covered_rows(segment, table_set)
    shape = rows.start, len(rows), table_set.signatures, table_set.slice_bits, table_set.cuts
    if table_set.kind == "lsh":
        return kernel.Tables(slices, *shape, functions, table_set.threshold)
    return kernel.Tables(slices, *shape)


def covered_rows(segment: kernel.Segment, table_set: TableSet) -> range:
    lengths = table_set.lengths
    return range(segment.first_row(lengths.start), segment.first_row(lengths.stop))


def field_kinds(settings: Settings) -> list[str]:
    """Name the extra blobs that hold the indexed fields."""
    return [f"field{number}" for number in range(len(settings.indexed_fields))]
