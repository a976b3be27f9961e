"""The journal of merges that run without the writer's lock: whose they are, and what they stored.

It lies outside the manifest, so a release that knows nothing of it can still share the index.
Its claims only save work and space. No record depends on one being honoured.
"""

import os
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import msgpack

from edlsh_store.segments.blobs import CHECKSUM_BYTES, BlobName, is_intact, seal
from edlsh_store.segments.manifest import Manifest
from edlsh_store.storage import AREAS, Snapshot, Writer
from edlsh_store.storage.plumbing.process import has_ended, host

SILENCE_SECONDS = 600
"""A merge that has stored nothing for this long is taken for dead, wherever it runs."""

RENEWAL_SECONDS = 5
"""A merge shows this often that it is alive, unless one step takes longer."""

COMPACTION_SILENCE_SECONDS = 25
"""A compaction takes over from another this soon, so within the default `timeout`."""

running: WeakValueDictionary[str, object] = WeakValueDictionary()
"""This process's merges, by token."""

# The claims move from one name to the other, since a backend need not let a commit replace a blob.
_HEADS = BlobName("meta", "merges.0"), BlobName("meta", "merges.1")


class Claim(NamedTuple):
    token: str
    host: str
    process: int
    renewed: int
    """In seconds since 1970."""
    compacting: bool
    segments: tuple[str, ...]
    steps: int
    """Counts the lists of blobs that the merge has stored."""

    @property
    def is_local(self) -> bool:
        return self.process == os.getpid() and self.host == host()

    @property
    def is_abandoned(self) -> bool:
        if self.is_local:
            return self.token not in running
        if abs(time.time() - self.renewed) > SILENCE_SECONDS:
            return True
        return self.host == host() and has_ended(self.process)

    @property
    def bars_compaction(self) -> bool:
        """A compaction would rewrite what any other kind of merge made, so it takes over."""
        is_recent = abs(time.time() - self.renewed) <= COMPACTION_SILENCE_SECONDS
        return self.compacting and (is_recent or self.is_local)


class Journal:
    """The claims of one state. Changes need a writer on that state, and end with `save`."""

    def __init__(self, source: Snapshot) -> None:
        self.claims: dict[str, Claim] = {}
        self._head: BlobName | None = None
        self._changed = False
        for name in _HEADS:
            if (blob := source.get(*name)) is not None:
                claims = _claims(_unpacked(name, blob))
                self.claims = {claim.token: claim for claim in claims}
                # A head that lists nothing is damaged, and the next commit removes it.
                self._head, self._changed = name, not claims
                break

    def live_claims(self) -> list[Claim]:
        return [claim for claim in self.claims.values() if not claim.is_abandoned]

    def claimed(self) -> set[str]:
        """Name the segments that other merges should leave alone."""
        return {name for claim in self.live_claims() for name in claim.segments}

    def begin(self, token: str, segments: Collection[str], *, compacting: bool) -> None:
        claim = Claim(token, host(), os.getpid(), 0, compacting, tuple(segments), 0)
        self.claims[token], self._changed = claim, True

    def record(self, writer: Writer, token: str, blobs: Collection[BlobName]) -> None:
        """Note blobs that this commit stores for a merge, and that this process is alive."""
        claim = self.claims[token]
        if blobs:
            name = _step(token, claim.steps)
            writer.put(*name, seal(name, msgpack.packb(list(blobs))))
            self.claims[token] = claim._replace(steps=claim.steps + 1)
        for claim in self.live_claims():
            if claim.is_local:
                self.claims[claim.token] = claim._replace(renewed=int(time.time()))
        self._changed = True

    def end(self, writer: Writer, token: str, manifest: Manifest) -> None:
        """Remove a claim, and each blob of its merge that the manifest does not list."""
        listed = set(manifest.blobs())
        for step in range(self.claims.pop(token).steps):
            name = _step(token, step)
            if (blob := writer.get(*name)) is not None:
                for stored in {name, *_blob_names(_unpacked(name, blob))} - listed:
                    writer.drop(*stored)
        self._changed = True

    def sweep(self, writer: Writer, manifest: Manifest) -> None:
        """End the merges that nobody will finish."""
        for claim in list(self.claims.values()):
            if claim.is_abandoned:
                self.end(writer, claim.token, manifest)

    def save(self, writer: Writer) -> bool:
        """Store the claims if they have changed, and tell whether there is that to commit."""
        if not self._changed:
            return False
        if self._head is not None:
            writer.drop(*self._head)
        if self.claims:
            name = _HEADS[self._head == _HEADS[0]]
            writer.put(*name, seal(name, msgpack.packb(list(self.claims.values()))))
        return True


def _step(token: str, number: int) -> BlobName:
    return BlobName("meta", f"merge.{token}.{number}")


def _unpacked(name: BlobName, blob: bytes | memoryview) -> list[tuple[Any, ...]]:
    """Return a blob's arrays. Damage here costs only space, so it must not stop every write."""
    if is_intact(name, blob):
        with suppress(TypeError, ValueError, msgpack.UnpackException):
            items = msgpack.unpackb(blob[:-CHECKSUM_BYTES], use_list=False)
            return [item for item in items if type(item) is tuple]
    return []


def _claims(items: list[tuple[Any, ...]]) -> list[Claim]:
    kinds = str, str, int, int, bool, tuple, int
    return [Claim(*item) for item in items if tuple(map(type, item)) == kinds]


def _blob_names(items: list[tuple[Any, ...]]) -> list[BlobName]:
    pairs = (item for item in items if tuple(map(type, item)) == (str, str))
    return [BlobName(area, name) for area, name in pairs if area in AREAS]
