"""What the two values of `merges` mean for a handle's writes, compactions and closing."""

import os
from collections.abc import Callable
from typing import Literal

from edlsh_store.access.background import Merger
from edlsh_store.access.compaction import compact
from edlsh_store.access.detached import Site, Step
from edlsh_store.access.latest import Latest
from edlsh_store.errors import ClosedError
from edlsh_store.ladder.plan import build_rungs
from edlsh_store.segments.draft import Draft
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.merge_policy import Group, fineness
from edlsh_store.segments.view import View
from edlsh_store.storage import Store, Writer
from edlsh_store.support.parallel import Pace

Merges = Literal["inline", "background"]

# A compaction waits this long for the merge that it overtook to end, and so leaves no thread.
_WINDING_DOWN_SECONDS = 2.0


class InlineMerging:
    """Each write does the merges that it calls for."""

    def __init__(self, store: Store, latest: Latest, timeout: float) -> None:
        self._store, self._latest, self._timeout = store, latest, timeout
        self._closed = False
        self._undisturbed: Manifest | None = None
        """The state that this handle's last write left, if it knew of no merge elsewhere."""

    def begin_write(self) -> Writer:
        return self._writer()

    def draft(self, writer: Writer, committed: View) -> Draft:
        draft = Draft(writer, committed, build_rungs, inline=True)
        # A lone writer is spared this look. It still reads the journal before each merge.
        if committed.manifest is not self._undisturbed:
            draft.sweep_merges()
        return draft

    def after_write(self, draft: Draft) -> None:
        """Follow up a write that has committed, and freed the lock."""
        self._undisturbed = None if draft.has_seen_claims else draft.manifest

    def compact(self, pace: Pace) -> None:
        self._undisturbed = None
        site = Site(self._store, self._latest, self._exclusively, self._require_open)
        compact(site, pace, self._timeout, self._fineness)

    def close(self) -> None:
        self._closed = True

    def release(self, close_store: Callable[[], object]) -> None:
        """Give up the store. This may run in a finalizer, so it never waits."""
        close_store()

    def _writer(self) -> Writer:
        return self._store.writer(self._timeout)

    def _fineness(self, group: Group) -> int:
        return 1

    def _exclusively(self, step: Step) -> None:
        writer = self._writer()
        try:
            step(writer)
        finally:
            writer.close()

    def _require_open(self) -> None:
        if self._closed:
            raise ClosedError("the index was closed during a compaction; open it again")


class BackgroundMerging(InlineMerging):
    """Writes leave merges to a thread. Each process that writes has its own."""

    def __init__(self, store: Store, latest: Latest, timeout: float) -> None:
        super().__init__(store, latest, timeout)
        self._mergers: dict[int, Merger] = {}

    @property
    def merger(self) -> Merger:
        """Found by process id, because a fork need not run any of Python's hooks."""
        process = os.getpid()
        if process not in self._mergers:
            self._mergers.setdefault(process, Merger(self._store, self._latest, self._timeout))
            # A later child could be given the id of an ancestor that has ended.
            self._mergers = {process: self._mergers[process]}
        return self._mergers[process]

    def begin_write(self) -> Writer:
        self.merger.before_write()
        return self._writer()

    def draft(self, writer: Writer, committed: View) -> Draft:
        draft = Draft(writer, committed, build_rungs, inline=False)
        draft.sweep_merges()
        self.merger.note_start(committed.manifest)
        return draft

    def after_write(self, draft: Draft) -> None:
        self.merger.after_write(draft.manifest, draft.claimed())

    def compact(self, pace: Pace) -> None:
        self.merger.before_write()
        super().compact(pace)
        self.merger.after_write(self._latest.manifest, ())
        self.merger.settle(_WINDING_DOWN_SECONDS)

    def close(self) -> None:
        super().close()
        self.merger.finish()

    def release(self, close_store: Callable[[], object]) -> None:
        self.merger.stop(close_store)

    def _writer(self) -> Writer:
        return self.merger.writer(self._timeout)

    def _fineness(self, group: Group) -> int:
        return fineness(group)
