"""One state of an index, ready to be read."""

from collections.abc import Hashable

import numpy as np

from edlsh_store import kernel
from edlsh_store.results import Record
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.reader import SegmentReader
from edlsh_store.storage import Snapshot


class View:
    """A manifest's readers, and the searchers prepared from them.

    It outlives snapshots, but is used only under one with this manifest and this mapping.
    """

    __slots__ = ("manifest", "mapping", "readers", "searchers")

    def __init__(self, manifest: Manifest, mapping: Hashable, earlier: "View | None") -> None:
        self.manifest, self.mapping = manifest, mapping
        kept = {}
        if earlier is not None and earlier.mapping == mapping:
            kept = {reader.entry.name: reader for reader in earlier.readers}
        self.readers: list[SegmentReader] = []
        for entry in manifest.segments:
            reader = kept.get(entry.name)
            if reader is None or reader.entry is not entry:
                reader = SegmentReader(entry, reader)
            self.readers.append(reader)
        self.searchers: dict[tuple[int, float | None], kernel.Searcher] = {}

    def moved_to(self, manifest: Manifest, source: Snapshot) -> "View":
        """Return the view of `manifest` under `source`, reusing all that is still valid."""
        mapping = source.mapping()
        if manifest is self.manifest and mapping == self.mapping:
            return self
        return View(manifest, mapping, self)

    def record(self, source: Snapshot, id: int) -> Record | None:
        for reader in self.readers:
            if reader.entry.min_id <= id <= reader.entry.max_id:
                for row in reader.find(source, np.array([id], np.int64)).tolist():
                    return reader.body(source).segment.record(row, Record)
        return None

    def page(self, source: Snapshot, start: int, stop: int, size: int) -> tuple[list[Record], int]:
        """Return some of the first records with ids in [start, stop), and where to go on from."""
        found: list[tuple[int, int, kernel.Segment]] = []
        for reader in sorted(self.readers, key=lambda reader: reader.entry.min_id):
            if reader.entry.max_id < start or reader.entry.min_id >= stop:
                continue
            segment = reader.body(source).segment
            pairs = np.frombuffer(segment.from_id(start, size), np.int64).reshape(-1, 2)
            if len(pairs) == size:
                stop = min(stop, int(pairs[-1, 0]) + 1)
            live = pairs[reader.is_live(source, pairs[:, 1])]
            found += ((id, row, segment) for id, row in live.tolist())
        found.sort(key=lambda item: item[0])
        return [segment.record(row, Record) for id, row, segment in found if id < stop], stop
