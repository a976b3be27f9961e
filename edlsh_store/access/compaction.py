"""Compacts an index, while other writers carry on."""

import time
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from edlsh_store.access.detached import DetachedMerge, Site
from edlsh_store.errors import WriterTimeoutError
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.journal import Journal
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.merge_policy import Group, capacity, compaction, live_rows
from edlsh_store.storage import Writer
from edlsh_store.support.parallel import Pace
from edlsh_store.support.threads import pause

_POLL_SECONDS = 0.01


def compact(site: Site, pace: Pace, timeout: float, fineness: Callable[[Group], int]) -> None:
    """Merge the segments that there are when the first merge begins. Later ones are left alone."""
    targets: Collection[str] | None = None
    done = total = 0
    site.sweep()
    while True:
        manifest = _after_other_compactions(site, timeout)
        segments = [e for e in manifest.segments if targets is None or e.name in targets]
        groups = compaction(segments, capacity(manifest.settings))
        left = sum(map(live_rows, groups))
        total = left if targets is None else total
        done = max(done, total - left)
        if not groups:
            break
        merge = DetachedMerge(site, manifest, groups[0], fineness(groups[0]), compacting=True)
        if merge.run(pace.workers, partial(pace.progress, done, total)):
            targets = {entry.name for group in groups[1:] for entry in group}
    if manifest.is_legacy:
        site.exclusively(partial(_upgrade, site))
    if total:
        pace.progress(total, total)


def _upgrade(site: Site, writer: Writer) -> None:
    """An index without records has no merge to bring it to the newest format."""
    manifest = site.latest.of(writer)
    writer.commit(replace(manifest, generation=manifest.generation + 1, is_legacy=False).encoded)


def compact_draft(draft: Draft, pace: Pace) -> None:
    """Do the same as part of a transaction, which holds the lock anyway."""
    draft.upgrade()
    groups = compaction(draft.manifest.segments, capacity(draft.manifest.settings))
    done, total = 0, sum(map(live_rows, groups))
    for group in groups:
        draft.merge(group, pace.workers, partial(pace.progress, done, total))
        done += live_rows(group)
        pace.progress(done, total)


def _after_other_compactions(site: Site, timeout: float) -> Manifest:
    deadline = time.monotonic() + timeout
    while True:
        site.interlude()
        with site.store.snapshot() as snapshot:
            if not any(claim.bars_compaction for claim in Journal(snapshot).live_claims()):
                return site.latest.of(snapshot)
        if time.monotonic() >= deadline:
            raise WriterTimeoutError(
                f"another writer was still compacting the index after {timeout:g} seconds; "
                "let it finish, or allow a longer timeout"
            )
        pause(_POLL_SECONDS)
