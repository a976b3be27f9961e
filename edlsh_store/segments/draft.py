"""The state that a writer is preparing: adds, deletes and merges, until they are committed."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from edlsh_store.errors import DuplicateIdError, InvalidValueError
from edlsh_store.results import Record
from edlsh_store.segments.batch import Batch, concatenate, segment_sized
from edlsh_store.segments.blobs import seal
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.segments.manifest import Manifest, SegmentEntry, fresh_name
from edlsh_store.segments.merge_policy import next_merge
from edlsh_store.segments.reader import SegmentReader
from edlsh_store.segments.staging import Staging
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot, Writer
from edlsh_store.support.arrays import Integers

Planner = Callable[[SegmentBuilder, Settings, bool], None]
"""Adds a segment's rungs. The flag says that it is a merge, which a planner must not refuse."""


def _idle() -> None:
    """The heartbeat of a change that reports no progress."""


class Draft:
    """Each change computes a new manifest and adopts it last, so one that fails changes nothing."""

    def __init__(self, writer: Writer, committed: View, planner: Planner) -> None:
        self._staging = Staging(writer, committed.manifest)
        self._planner = planner
        self._view = committed
        self._committed = self.manifest = committed.manifest
        self._savepoints: list[Manifest] = []
        self._interleaved = False

    @property
    def source(self) -> Snapshot:
        return self._staging.source

    def view(self, manifest: Manifest | None = None) -> View:
        """Return a view that is valid until the next change to storage."""
        self._view = self._view.moved_to(manifest or self.manifest, self.source)
        return self._view

    def add(
        self, batches: Iterable[Batch], workers: int = 1, heartbeat: Callable[[], object] = _idle
    ) -> None:
        manifest = self.manifest
        for batch in segment_sized(batches):
            if (duplicate := self._duplicate(manifest, batch.ids)) is not None:
                error = DuplicateIdError(
                    f"the id {duplicate} is in use or given twice, so nothing was added; "
                    "update replaces a record"
                )
                within = int(np.flatnonzero(batch.ids == duplicate)[-1])
                error.position = manifest.live - self.manifest.live + within
                raise error
            manifest = self._appended(manifest, batch, workers, heartbeat)
        if manifest is not self.manifest:
            self._adopt(self._settled(manifest, workers, heartbeat))

    def delete(self, ids: Integers) -> int:
        """Delete those of the ascending, distinct ids that exist, and count them."""
        manifest = self._without(ids)
        deleted = self.manifest.live - manifest.live
        if deleted:
            self._adopt(self._settled(manifest))
        return deleted

    def update(self, batch: Batch) -> bool:
        """Replace the one record of the batch, if it exists."""
        manifest = self._without(batch.ids)
        exists = manifest.live < self.manifest.live
        if exists:
            self._adopt(self._settled(self._appended(manifest, batch, 1, _idle)))
        return exists

    def merge(self, names: Collection[str], workers: int, heartbeat: Callable[[], object]) -> None:
        """Rewrite as one those of the named segments that are still listed."""
        if group := [entry for entry in self.manifest.segments if entry.name in names]:
            self._adopt(self._merged(self.manifest, group, workers, heartbeat))

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Undo the changes made inside, if an exception leaves."""
        self._savepoints.append(self.manifest)
        depth = len(self._savepoints)
        try:
            yield
        except BaseException:
            self.manifest = self._savepoints[-1]
            raise
        finally:
            self._interleaved |= len(self._savepoints) != depth
            self._savepoints.pop()

    def commit(self) -> Manifest:
        """Publish the changes, if there are any."""
        if self._savepoints or self._interleaved:
            raise InvalidValueError(
                "transactions of one thread overlapped without nesting, so none is committed; "
                "do not yield or await inside transaction()"
            )
        if self.manifest is not self._committed:
            self.manifest = replace(self.manifest, generation=self.manifest.generation + 1)
            self._staging.commit(self.manifest)
        return self.manifest

    def _adopt(self, manifest: Manifest) -> None:
        # In this order, no interrupt leaves a manifest whose blobs have been dropped.
        self.manifest = manifest
        self._staging.sweep([manifest, *self._savepoints])

    def _duplicate(self, manifest: Manifest, ids: Integers) -> int | None:
        if len(ids) > 1 and not (ids[1:] > ids[:-1]).all():
            ids = np.sort(ids)
            for id in ids[1:][ids[1:] == ids[:-1]]:
                return int(id)
        if int(ids[0]) >= manifest.next_id:
            return None
        for reader in self.view(manifest).readers:
            for row in reader.find(self.source, ids)[:1].tolist():
                return reader.body(self.source).segment.record(row, Record).id
        return None

    def _appended(
        self,
        manifest: Manifest,
        batch: Batch,
        workers: int,
        heartbeat: Callable[[], object],
        *,
        merging: bool = False,
    ) -> Manifest:
        builder = SegmentBuilder(self._staging, batch, workers, heartbeat)
        self._planner(builder, manifest.settings, merging)
        entry = builder.finish()
        next_id = max(manifest.next_id, entry.max_id + 1)
        return replace(manifest, segments=(*manifest.segments, entry), next_id=next_id)

    def _without(self, ids: Integers) -> Manifest:
        view = self.view()
        found = [(reader, reader.find(self.source, ids)) for reader in view.readers]
        # Every read comes before the first put, which may move the memory map.
        marked = [(reader.entry, len(rows), self._marked(reader, rows)) for reader, rows in found]
        segments = []
        for entry, count, bitmap in marked:
            if count == entry.live:
                continue
            if count:
                entry = replace(entry, dead=entry.dead + count, tombstones=fresh_name())
                self._staging.put(entry.tombstones_blob, seal(entry.tombstones_blob, bitmap))
            segments.append(entry)
        return replace(self.manifest, segments=tuple(segments))

    def _marked(self, reader: SegmentReader, rows: Integers) -> bytes:
        if len(rows) == 0:
            return b""
        before = reader.dead(self.source) or bytes((reader.entry.rows + 7) // 8)
        bitmap = np.frombuffer(before, np.uint8).copy()
        np.bitwise_or.at(bitmap, rows >> 3, (1 << (rows & 7)).astype(np.uint8))
        return bitmap.tobytes()

    def _settled(
        self, manifest: Manifest, workers: int = 1, heartbeat: Callable[[], object] = _idle
    ) -> Manifest:
        while group := next_merge(manifest.segments):
            manifest = self._merged(manifest, group, workers, heartbeat)
        return manifest

    def _merged(
        self,
        manifest: Manifest,
        group: Sequence[SegmentEntry],
        workers: int,
        heartbeat: Callable[[], object],
    ) -> Manifest:
        batch = concatenate([SegmentReader(entry).live_records(self.source) for entry in group])
        rest = tuple(entry for entry in manifest.segments if entry not in group)
        remaining = replace(manifest, segments=rest)
        return self._appended(remaining, batch, workers, heartbeat, merging=True)
