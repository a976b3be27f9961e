"""One merge that builds without the writer's lock, and takes it only for short commits."""

import os
import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from edlsh_store.access.latest import Latest
from edlsh_store.errors import ClosedError, EdlshError
from edlsh_store.ladder.plan import build_rungs
from edlsh_store.segments.blobs import BlobName
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.journal import RENEWAL_SECONDS, Journal, running
from edlsh_store.segments.manifest import Manifest, fresh_name
from edlsh_store.segments.merge import merge
from edlsh_store.segments.merge_policy import reusable_parts
from edlsh_store.segments.sources import Sources
from edlsh_store.segments.staging import Staging
from edlsh_store.segments.workshop import Workshop
from edlsh_store.storage import Area, Snapshot, Store, Writer
from edlsh_store.support.parallel import idle

STEP_BYTES = 4 << 20
"""New blobs wait in memory until there are this many bytes. A smaller merge is one commit."""

SNAPSHOT_SECONDS = 0.02
"""An older snapshot is renewed at the next chance, since it keeps space from being reused."""

Step = Callable[[Writer], object]


class Site(NamedTuple):
    """What a merge needs of the handle that runs it."""

    store: Store
    latest: Latest
    exclusively: Callable[[Step], None]
    """Runs a step with the writer's lock."""
    interlude: Callable[[], object]
    """Called often, while the merge holds neither lock nor snapshot. It may raise to stop it."""

    def sweep(self) -> None:
        """Remove what dead merges have left."""

        def step(writer: Writer) -> None:
            manifest, journal = self.latest.of(writer), Journal(writer)
            journal.sweep(writer, manifest)
            if journal.save(writer):
                writer.commit(manifest.encoded)

        self.exclusively(step)


class SupersededError(Exception):
    """Another writer has taken the merge's segments, or swept its blobs."""


class _Overlay(Snapshot):
    """A snapshot that can be renewed, with the blobs that wait to be stored."""

    def __init__(self) -> None:
        self.base: Snapshot | None = None
        self.waiting: dict[BlobName, bytes] = {}
        # Segments share these, so any commit may add or drop one. The merge works from its own
        # copies, and stores those that are missing when it ends.
        self.functions: dict[BlobName, bytes] = {}

    def manifest(self) -> bytes | None:
        assert self.base is not None
        return self.base.manifest()

    def get(self, area: Area, name: str) -> bytes | memoryview | None:
        assert self.base is not None
        key = BlobName(area, name)
        if area != "functions":
            return self.waiting[key] if key in self.waiting else self.base.get(area, name)
        if key not in self.functions and (blob := self.base.get(area, name)) is not None:
            self.functions[key] = bytes(blob)
        return self.functions.get(key)

    def mapping(self) -> Hashable:
        assert self.base is not None
        return self.base.mapping()

    def close(self) -> None:
        if self.base is not None:
            self.base.close()
        self.base = None


class DetachedMerge:
    """The sink of its own build. Only its last commit changes the manifest.

    Each earlier one lists its blobs in the journal, so whoever ends the claim can remove them.
    Every new snapshot and writer is checked first, because the build keeps views of those blobs.
    """

    def __init__(
        self,
        site: Site,
        manifest: Manifest,
        group: Sequence[SegmentEntry],
        fineness: int,
        *,
        compacting: bool = False,
    ) -> None:
        self._is_legacy = manifest.is_legacy and not compacting
        kept = reusable_parts(group, fineness, is_legacy=self._is_legacy)
        self.sources = Sources(manifest, group, kept)
        self.source = _Overlay()
        self.has_claim = False
        self._site, self._group, self._compacting = site, group, compacting
        self._settings, self._fineness = manifest.settings, fineness
        self._token, self._process = fresh_name(), os.getpid()
        self._stored_at = self._opened_at = time.monotonic()

    def run(self, workers: int = 1, heartbeat: Callable[[], object] = idle) -> bool:
        """Merge, and tell whether it took effect. If it did not, it leaves nothing behind."""
        workshop = Workshop(
            self, self._settings, workers, heartbeat, self._fineness, is_legacy=self._is_legacy
        )
        try:
            running[self._token] = self
            self._renew(store=self._compacting)
            merged = merge(workshop, self._group, build_rungs, self.sources.records)
            self.source.close()
            self._require_own_process()
            self._site.exclusively(lambda writer: self._swap(writer, merged))
            return True
        except BaseException as error:
            running.pop(self._token, None)
            self.source.close()
            if self.has_claim and self._process == os.getpid():
                # If this fails too, the next writer sweeps instead.
                with suppress(EdlshError):
                    self._site.sweep()
            if isinstance(error, SupersededError):
                return False
            raise
        finally:
            running.pop(self._token, None)

    def put(self, name: BlobName, blob: bytes) -> None:
        if name.area == "functions":
            self.source.functions[name] = blob
            return
        self.source.waiting[name] = blob
        if sum(map(len, self.source.waiting.values())) >= STEP_BYTES:
            self._renew(store=True)

    def rest(self) -> None:
        now = time.monotonic()
        if now - self._opened_at >= SNAPSHOT_SECONDS:
            self._renew(store=now - self._stored_at >= RENEWAL_SECONDS)

    def _renew(self, *, store: bool) -> None:
        self._require_own_process()
        was_open = self.source.base is not None
        self.source.close()
        if store:
            self._site.exclusively(self._store)
        if was_open:
            self._site.interlude()
        self.source.base = snapshot = self._site.store.snapshot()
        self._opened_at = time.monotonic()
        self._check(snapshot)

    def _require_own_process(self) -> None:
        if self._process != os.getpid():
            raise ClosedError("the process forked during a merge, which only the parent finishes")

    def _check(self, source: Snapshot) -> tuple[Manifest, Journal]:
        """Return the state, or raise if the merge cannot go on in it."""
        manifest, journal = self._site.latest.of(source), Journal(source)
        if self.has_claim:
            is_ours = self._token in journal.claims
        else:
            rivals = (c for c in journal.live_claims() if c.bars_compaction or not self._compacting)
            is_ours = all(self.sources.names.isdisjoint(claim.segments) for claim in rivals)
        if not (is_ours and self.sources.follow(manifest)):
            raise SupersededError
        return manifest, journal

    def _store(self, writer: Writer) -> None:
        manifest, journal = self._check(writer)
        if not self.has_claim:
            for claim in list(journal.claims.values()):
                if not self.sources.names.isdisjoint(claim.segments):
                    journal.end(writer, claim.token, manifest)
            journal.begin(self._token, sorted(self.sources.names), compacting=self._compacting)
            self.has_claim = True
        for name, blob in self.source.waiting.items():
            writer.put(*name, blob)
        journal.record(writer, self._token, self.source.waiting)
        journal.save(writer)
        writer.commit(manifest.encoded)
        self.source.waiting = {}
        self._stored_at = time.monotonic()

    def _swap(self, writer: Writer, merged: SegmentEntry) -> None:
        before, journal = self._check(writer)
        staging = Staging(writer, before)
        for name, blob in self.source.waiting.items():
            staging.put(name, blob)
        for name, blob in self.source.functions.items():
            if writer.get(*name) is None:
                staging.put(name, blob)
        after = replace(self.sources.replaced(staging, merged), generation=before.generation + 1)
        if self.has_claim:
            journal.end(writer, self._token, after)
            journal.save(writer)
        staging.commit(after)
        self._site.latest.manifest = after
