"""One state of an index, ready to be read."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from edlsh_store import kernel
from edlsh_store.results import Record
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.reader import PartReader, SegmentReader
from edlsh_store.storage import Snapshot

_PAGE_ROWS = 256
_PAGE_BYTES = 1 << 24


class View:
    """A manifest's readers, and what has been prepared from them.

    It outlives snapshots, but is used only under one with this manifest and this mapping.
    """

    __slots__ = ("manifest", "mapping", "parts", "readers", "routes", "searchers")

    def __init__(self, manifest: Manifest, mapping: Hashable, earlier: "View | None") -> None:
        self.manifest, self.mapping = manifest, mapping
        kept = {}
        if earlier is not None and earlier.mapping == mapping:
            kept = {reader.entry.name: reader for reader in earlier.readers}
        self.readers: list[SegmentReader] = []
        self.parts: list[PartReader] = []
        for entry in manifest.segments:
            reader = kept.get(entry.name)
            if reader is None or reader.entry is not entry:
                reader = SegmentReader(entry, manifest.settings, reader)
            self.readers.append(reader)
            self.parts += reader.parts
        self.routes: dict[Hashable, Any] = {}
        self.searchers: dict[Hashable, kernel.Searcher] = {}

    def moved_to(self, manifest: Manifest, source: Snapshot) -> "View":
        """Return the view of `manifest` under `source`, reusing all that is still valid."""
        mapping = source.mapping()
        if manifest is self.manifest and mapping == self.mapping:
            return self
        return View(manifest, mapping, self)

    def locate(self, source: Snapshot, id: int) -> tuple[PartReader, int] | None:
        """Return the part and the row of a live record."""
        for reader in self.parts:
            if reader.entry.min_id <= id <= reader.entry.max_id:
                row = reader.part(source).row_of(id)
                if reader.exists(source, row):
                    return reader, row
        return None

    def record(self, source: Snapshot, id: int) -> Record | None:
        located = self.locate(source, id)
        return located and located[0].part(source).record(located[1], Record)

    def holder(self, source: Snapshot, field: int, digest: bytes) -> int | None:
        """Return the id of the record that has this value in a unique field."""
        for reader in self.parts:
            if (id := reader.holder(source, field, digest)) is not None:
                return id
        return None

    def page(
        self, source: Snapshot, start: int, stop: int, verified: set[str]
    ) -> tuple[list[Record], int]:
        """Return some of the first records with ids in [start, stop), and where to go on from.

        Each part is verified before its first record leaves, unless `verified` has its name.
        """
        found: list[tuple[int, int, kernel.Part]] = []
        for reader in sorted(self.parts, key=lambda reader: reader.entry.min_id):
            entry = reader.entry
            if entry.max_id < start or entry.min_id >= stop or not entry.live:
                continue
            if entry.name not in verified:
                reader.verify(source)
                verified.add(entry.name)
            size = max(1, min(_PAGE_ROWS, _PAGE_BYTES * entry.rows // (entry.string_bytes + 1)))
            part = reader.part(source)
            pairs = np.frombuffer(part.from_id(start, size), np.int64).reshape(-1, 2)
            if len(pairs) == size:
                stop = min(stop, int(pairs[-1, 0]) + 1)
            live = pairs[reader.is_live(source, pairs[:, 1])]
            found += ((id, row, part) for id, row in live.tolist())
        found.sort(key=lambda item: item[0])
        return [part.record(row, Record) for id, row, part in found if id < stop], stop
