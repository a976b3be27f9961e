"""Keeps a writer's blobs equal to those that its manifest lists."""

from collections.abc import Iterable

from edlsh_store.errors import StorageError
from edlsh_store.segments.blobs import BlobName
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.manifest import Manifest
from edlsh_store.storage import Snapshot, Writer


class Staging:
    """A storage writer that collects its own garbage, so a failed step needs no undoing."""

    def __init__(self, writer: Writer, committed: Manifest) -> None:
        self._writer = writer
        self._entries: set[SegmentEntry] = set(committed.segments)
        self._unswept: set[BlobName] = set()
        # Set around each change, so it stays set if one fails and the writer's state is unknown.
        self._torn = False

    @property
    def source(self) -> Snapshot:
        return self._writer

    def put(self, name: BlobName, blob: bytes) -> None:
        self._begin_change()
        self._writer.put(*name, blob)
        self._unswept.add(name)
        self._torn = False

    def rest(self) -> None:
        """A writer has the latest state already."""

    def sweep(self, needed: Iterable[Manifest]) -> None:
        """Drop every blob that none of these manifests lists."""
        self._begin_change()
        entries = {entry for manifest in needed for entry in manifest.segments}
        garbage = self._unswept.union(*(entry.blobs for entry in self._entries - entries))
        # New entries come first: they usually account for everything, and end the loop.
        for entry in (*(entries - self._entries), *entries):
            if garbage:
                garbage = garbage - entry.blobs
        for name in garbage:
            self._writer.drop(*name)
        self._entries, self._unswept = entries, set()
        self._torn = False

    def commit(self, manifest: Manifest) -> None:
        self.sweep([manifest])
        self._writer.commit(manifest.encoded)

    def _begin_change(self) -> None:
        if self._torn:
            raise StorageError(
                "an earlier write in this transaction failed in storage, so none of it can be "
                "committed; run the whole transaction again"
            )
        self._torn = True
