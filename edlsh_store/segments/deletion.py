"""Marks rows as deleted, by writing new bitmaps."""

from dataclasses import replace

import numpy as np

from edlsh_store.segments.blobs import seal
from edlsh_store.segments.entries import PartEntry
from edlsh_store.segments.manifest import Manifest, fresh_name
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.view import View
from edlsh_store.segments.workshop import Sink
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Integers


def without(sink: Sink, view: View, ids: Integers) -> Manifest:
    """Return the view's state less those of these ascending, distinct ids that exist."""
    # Every read comes before the first put, which may move the memory map.
    marked = {
        reader.entry.name: (len(rows), _marked(reader, sink.source, rows))
        for reader in view.parts
        if len(rows := reader.find(sink.source, ids))
    }

    def updated(part: PartEntry) -> PartEntry:
        if part.name not in marked:
            return part
        count, bitmap = marked[part.name]
        part = part._replace(dead=part.dead + count, tombstones=fresh_name())
        sink.put(part.tombstones_blob, seal(part.tombstones_blob, bitmap))
        return part

    segments = []
    for entry in view.manifest.segments:
        count = sum(marked[part.name][0] for part in entry.parts if part.name in marked)
        if count < entry.live:
            segments.append(
                replace(entry, parts=tuple(map(updated, entry.parts))) if count else entry
            )
    return replace(view.manifest, segments=tuple(segments))


def _marked(reader: PartReader, source: Snapshot, rows: Integers) -> bytes:
    before = reader.dead(source) or bytes((reader.entry.rows + 7) // 8)
    bitmap = np.frombuffer(before, np.uint8).copy()
    np.bitwise_or.at(bitmap, rows >> 3, (1 << (rows & 7)).astype(np.uint8))
    return bitmap.tobytes()
