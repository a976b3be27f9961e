"""The segments that a merge reads while other writers go on deleting from them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edlsh_store.segments.batch import Batch
from edlsh_store.segments.deletion import without
from edlsh_store.segments.entries import PartEntry, SegmentEntry
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.view import View
from edlsh_store.segments.workshop import Sink
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Flags, Integers


class _Copied(NamedTuple):
    """A part when its records were read."""

    entry: PartEntry
    dead: bytes
    ids: Integers
    """Those of its live rows, in order of row."""


class Sources:
    """A segment only ever loses rows: to a delete, an update, or another merge that moves them.

    In each case the merged segment must lose them too, so the three need not be told apart.
    """

    def __init__(
        self, manifest: Manifest, group: Sequence[SegmentEntry], kept: Sequence[PartEntry]
    ) -> None:
        """The merge reuses the `kept` parts where they lie, and copies the rest."""
        self.names = {entry.name for entry in group}
        self.rows = sum(entry.live for entry in group)
        self._kept = {part.name for part in kept}
        self._copied: list[_Copied] = []
        self.follow(manifest)

    def follow(self, manifest: Manifest) -> bool:
        """Move on to a later state, and tell whether the merge can and should go on in it."""
        self._manifest = manifest
        self._listed = [entry for entry in manifest.segments if entry.name in self.names]
        self._parts = {part.name: part for entry in self._listed for part in entry.parts}
        left = sum(entry.live for entry in self._listed)
        return self._kept <= self._parts.keys() and 2 * left > self.rows

    def records(self, sink: Sink, part: PartEntry) -> Iterator[Batch]:
        """Yield the records that a part still has."""
        entry = self._parts.get(part.name)
        if entry is not None and entry.live:
            reader = PartReader(entry, self._manifest.settings)
            batch = reader.live_records(sink.source)
            self._copied.append(_Copied(entry, reader.dead(sink.source), batch.ids))
            yield batch

    def replaced(self, sink: Sink, merged: SegmentEntry) -> Manifest:
        """Return the state with `merged` in place of the sources, less the rows that they lost."""
        parts = tuple(self._parts.get(part.name, part) for part in merged.parts)
        alone = replace(self._manifest, segments=(replace(merged, parts=parts),))
        lost = [self._lost(sink.source, copied) for copied in self._copied]
        if any(map(len, lost)):
            view = View(alone, sink.source.mapping(), None)
            alone = without(sink, view, np.sort(np.concatenate(lost)))
        return self._manifest.replacing(self._listed, alone.segments)

    def _lost(self, source: Snapshot, copied: _Copied) -> Integers:
        entry = self._parts.get(copied.entry.name)
        if entry is None:
            return copied.ids
        if entry.dead == copied.entry.dead:
            return copied.ids[:0]
        dead = PartReader(entry, self._manifest.settings).dead(source)
        return copied.ids[_flags(dead, entry.rows)[~_flags(copied.dead, entry.rows)]]


def _flags(bitmap: bytes, rows: int) -> Flags:
    if not bitmap:
        return np.zeros(rows, np.bool_)
    bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=rows, bitorder="little")
    return bits.view(np.bool_)
