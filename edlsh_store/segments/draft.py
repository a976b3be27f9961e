"""The state that a writer is preparing: adds, deletes and merges, until they are committed."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from edlsh_store.errors import InvalidValueError
from edlsh_store.segments.batch import Batch, part_sized
from edlsh_store.segments.build import Planner, build_segment
from edlsh_store.segments.deletion import without
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.identity import identified, refuse_duplicates
from edlsh_store.segments.journal import Journal
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.merge import merge
from edlsh_store.segments.merge_policy import (
    Group,
    capacity,
    next_eviction,
    next_inline_merge,
    next_merge,
    next_trifle,
)
from edlsh_store.segments.parts import write_part
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.staging import Staging
from edlsh_store.segments.view import View
from edlsh_store.segments.workshop import Workshop
from edlsh_store.storage import Snapshot, Writer
from edlsh_store.support.arrays import Integers
from edlsh_store.support.parallel import idle

Admission = Callable[[Manifest, Batch], tuple[Manifest, Batch]]
"""Makes way for a batch or refuses it, and returns the state and the records to go on with."""


class Draft:
    """Each change computes a new manifest and adopts it last, so one that fails changes nothing."""

    def __init__(self, writer: Writer, committed: View, planner: Planner, *, inline: bool) -> None:
        """Unless merges are `inline`, the caller sees to them after the commit."""
        self._writer, self._inline = writer, inline
        self._journal: Journal | None = None
        self._staging = Staging(writer, committed.manifest)
        self._planner = planner
        self._view = committed
        self._committed = self.manifest = committed.manifest
        self._savepoints: list[Manifest] = []
        self._interleaved = False

    @property
    def source(self) -> Snapshot:
        return self._staging.source

    @property
    def has_seen_claims(self) -> bool:
        return self._journal is not None and bool(self._journal.claims)

    def claimed(self) -> Collection[str]:
        """Name the segments that merges elsewhere are working on."""
        self._journal = self._journal or Journal(self._writer)
        return self._journal.claimed()

    def sweep_merges(self) -> None:
        """Remove what dead merges have left. This must come before any change."""
        self._journal = Journal(self._writer)
        self._journal.sweep(self._writer, self._committed)

    def view(self, manifest: Manifest | None = None) -> View:
        """Return a view that is valid until the next change to storage."""
        self._view = self._view.moved_to(manifest or self.manifest, self.source)
        return self._view

    def add(
        self, batches: Iterable[Batch], workers: int = 1, heartbeat: Callable[[], object] = idle
    ) -> None:
        def admit(manifest: Manifest, batch: Batch) -> tuple[Manifest, Batch]:
            added = manifest.live - self.manifest.live
            refuse_duplicates(self.view(manifest), self.source, batch, added)
            return manifest, batch

        self._load(self._workshop(workers, heartbeat), batches, admit)

    def upsert(
        self, batches: Iterable[Batch], workers: int = 1, heartbeat: Callable[[], object] = idle
    ) -> list[int]:
        """Store records under the ids that their unique values call for, and return those."""
        all_ids: list[int] = []

        def admit(manifest: Manifest, batch: Batch) -> tuple[Manifest, Batch]:
            ids, batch = identified(self.view(manifest), self.source, batch)
            all_ids.extend(ids.tolist())
            return self._without(manifest, np.sort(batch.ids)), batch

        self._load(self._workshop(workers, heartbeat), batches, admit)
        return all_ids

    def delete(self, ids: Integers) -> int:
        """Delete those of the ascending, distinct ids that exist, and count them."""
        manifest = self._without(self.manifest, ids)
        deleted = self.manifest.live - manifest.live
        if deleted:
            self._adopt(self._settled(self._workshop(), manifest))
        return deleted

    def update(self, batch: Batch) -> bool:
        """Replace the one record of the batch, if it exists."""
        manifest = self._without(self.manifest, batch.ids)
        exists = manifest.live < self.manifest.live
        if exists:
            refuse_duplicates(self.view(manifest), self.source, batch, 0)
            workshop = self._workshop()
            self._adopt(self._settled(workshop, self._extended(workshop, manifest, batch)))
        return exists

    def upgrade(self) -> None:
        """Move to the newest format. It can hold the segments of older ones until they merge."""
        if self.manifest.is_legacy:
            self._adopt(replace(self.manifest, is_legacy=False))

    def merge(self, group: Group, workers: int, heartbeat: Callable[[], object]) -> None:
        self._adopt(self._merged(self._workshop(workers, heartbeat), self.manifest, group))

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
        changed = self.manifest is not self._committed
        if changed:
            self.manifest = replace(self.manifest, generation=self.manifest.generation + 1)
        if (self._journal and self._journal.save(self._writer)) or changed:
            self._staging.commit(self.manifest)
        return self.manifest

    def _adopt(self, manifest: Manifest) -> None:
        # In this order, no interrupt leaves a manifest whose blobs have been dropped.
        self.manifest = manifest
        self._staging.sweep([manifest, *self._savepoints])

    def _workshop(self, workers: int = 1, heartbeat: Callable[[], object] = idle) -> Workshop:
        settings, is_legacy = self.manifest.settings, self.manifest.is_legacy
        return Workshop(self._staging, settings, workers, heartbeat, is_legacy=is_legacy)

    def _load(self, workshop: Workshop, batches: Iterable[Batch], admit: Admission) -> None:
        """Store each part as a segment without tables, which later parts are checked against."""
        manifest, bare = self.manifest, set()
        for batch in part_sized(batches):
            workshop.flush()
            manifest, batch = admit(manifest, batch)
            part = write_part(workshop, batch)
            manifest = manifest.replacing((), [SegmentEntry(part.name, (part,))])
            bare.add(part.name)
            # A part's records take far more memory as objects than the tables that follow.
            del batch
            if len(bare) == capacity(workshop.settings):
                manifest, bare = self._indexed(workshop, manifest, bare), set()
        if manifest is not self.manifest:
            self._adopt(self._settled(workshop, self._indexed(workshop, manifest, bare)))

    def _indexed(self, workshop: Workshop, manifest: Manifest, names: Collection[str]) -> Manifest:
        """Make one segment, with rungs, of the named ones that have none."""
        group = [entry for entry in manifest.segments if entry.name in names]
        if not group:
            return manifest
        parts = tuple(entry.parts[0] for entry in group)
        built = build_segment(workshop, group[0].name, parts, self._planner, merging=False)
        if len(group) == 1 and not built.table_sets:
            return manifest
        return manifest.replacing(group, [built])

    def _extended(self, workshop: Workshop, manifest: Manifest, batch: Batch) -> Manifest:
        """Add records that are moving, and fit one part. No planner may refuse them."""
        part = write_part(workshop, batch)
        built = build_segment(workshop, part.name, (part,), self._planner, merging=True)
        return manifest.replacing((), [built])

    def _without(self, manifest: Manifest, ids: Integers) -> Manifest:
        return without(self._staging, self.view(manifest), ids)

    def _settled(self, workshop: Workshop, manifest: Manifest) -> Manifest:
        if not self._inline:
            group = next_trifle(manifest.segments, self._committed.segments)
            return self._merged(workshop, manifest, group) if group else manifest
        if not (next_merge(manifest.segments) or next_eviction(manifest.segments)):
            return manifest
        claimed = self.claimed()
        if (part := next_eviction(manifest.segments, claimed)) is not None:
            batch = PartReader(part, manifest.settings).live_records(self.source)
            manifest = self._extended(workshop, self._without(manifest, np.sort(batch.ids)), batch)
        before = self.manifest
        while group := next_inline_merge(manifest.segments, before.segments, claimed):
            before, manifest = manifest, self._merged(workshop, manifest, group)
        return manifest

    def _merged(self, workshop: Workshop, manifest: Manifest, group: Group) -> Manifest:
        return manifest.replacing(group, [merge(workshop, group, self._planner)])
