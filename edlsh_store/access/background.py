"""Runs a handle's merges in a thread, which exists only while there is merging to do."""

import atexit
import os
import time
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from weakref import WeakSet

from edlsh_store.access import threads
from edlsh_store.access.detached import DetachedMerge, Site, Step
from edlsh_store.access.latest import Latest
from edlsh_store.errors import ClosedError, WriterTimeoutError
from edlsh_store.segments.journal import Journal
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.merge_policy import (
    Group,
    capacity,
    fineness,
    is_decaying,
    is_quick,
    live_rows,
    next_merge,
    next_overdue,
)
from edlsh_store.storage import Store, Writer
from edlsh_store.support.threads import Holding, acquire, caller, new_lock, pause

# For each segment beyond this many that wait to be merged, a write first pauses a little.
_EASY_BACKLOG = 32
_PAUSE_PER_SEGMENT = 0.00025
_LONGEST_PAUSE = 0.025
# A merge lets others go first if they are at most this many times smaller.
_OVERTAKING_RATIO = 4
# An index that had many dead rows counts as churning until it has grown by this factor.
_GROWTH_THAT_ENDS_CHURN = 2
# The thread waits for the writer's lock in attempts of this length, to notice a stop in between.
_SHORTEST_ATTEMPT, _LONGEST_ATTEMPT = 0.05, 0.4
# Each attempt starts at the back of the queue, so it must outlast one that is long but moving.
_LONGEST_ATTEMPT_IN_TRAFFIC = 10.0
# Closing lets merging go on this long, so that even short-lived handles get small merges done.
_GRACE_SECONDS = 0.1
_STOP_PATIENCE = 30.0
# For this long after its first write a handle begins only quick merges. It may be about to close,
# which would waste a long one, and leave the small segments that it had taken unmerged.
_YOUTH_SECONDS = 0.25

_mergers: "WeakSet[Merger]" = WeakSet()
_exiting = False


class Merger:
    """Belongs to one process. A forked child must make its own, and never touch its parent's.

    It does not refer to the `Index`, which can therefore be collected while a merge runs.
    """

    def __init__(self, store: Store, latest: Latest, timeout: float) -> None:
        self._store, self._latest, self._timeout = store, latest, timeout
        self._process = os.getpid()
        self._due = self._closing = self._stopping = self._has_lock = False
        self._young_until = 0.0
        self._has_written = False
        self._leftovers: Collection[str] = ()
        """Segments that earlier handles left, until a write has seen whether they are too many."""
        self._patience: float | None = None
        """How long to wait for the writer's lock, while a write merges in place of the thread."""
        self._backlog = 0
        self._churned_at = 0
        """The size of the index when it last had many dead rows."""
        self._failures: list[BaseException] = []
        self._last_acts: list[Callable[[], object]] = []
        self._merges: list[DetachedMerge] = []
        """Those under way. Each has been put aside for the next, which is smaller."""
        self._worker: object = None
        self._working = new_lock()
        self._turn = new_lock()
        """Held while the thread has the writer's lock, or asks for it."""
        _mergers.add(self)

    def before_write(self) -> None:
        """Raise what made a merge fail, once; or else pause if merging has fallen behind."""
        if self._failures:
            with suppress(IndexError):
                raise self._failures.pop()
        if self._backlog > _EASY_BACKLOG and self._working.locked():
            pause(min(_LONGEST_PAUSE, _PAUSE_PER_SEGMENT * (self._backlog - _EASY_BACKLOG)))

    def writer(self, timeout: float) -> Writer:
        """Become the writer. This handle's own merging never makes that time out."""
        try:
            return self._store.writer(timeout)
        except WriterTimeoutError as error:
            if not acquire(self._turn, _SHORTEST_ATTEMPT):
                if not self._has_lock:
                    raise
                while not acquire(self._turn, _LONGEST_ATTEMPT):
                    pass
            try:
                return self._store.writer(0)
            except WriterTimeoutError:
                raise error from None
            finally:
                self._turn.release()

    def note_start(self, manifest: Manifest) -> None:
        """Take note of the state from which a write begins."""
        if not self._has_written or _exiting:
            self._leftovers = {entry.name for entry in manifest.segments}

    def after_write(self, manifest: Manifest, claimed: Collection[str]) -> None:
        """Have the thread do any merges that this state calls for.

        Handles that end before their merges do would let segments pile up for ever. So a handle's
        first write thins out any crowd that it finds, before it returns.
        """
        if not self._has_written:
            self._young_until = time.monotonic() + _YOUTH_SECONDS
        leftovers, self._leftovers, self._has_written = self._leftovers, (), True
        self._backlog = len(self._next_group(manifest, claimed))
        if not self._backlog or self._stopping:
            return
        if leftovers and _overdue_among(leftovers, manifest, claimed):
            self._work_once(partial(self._merge_overdue, leftovers), self._timeout)
        if _exiting:
            return
        self._due = True
        if not self._working.locked() and not threads.start(self._work):
            self._work(self._timeout)

    def settle(self, timeout: float) -> bool:
        """Wait until there is nothing to merge, and tell whether that came about."""
        deadline = time.monotonic() + timeout
        while (self._due and not self._stopping) or self._working.locked():
            if time.monotonic() >= deadline or self._worker is caller():
                return False
            pause(0.001)
        return True

    def finish(self) -> None:
        """Stop soon, and wait until the thread has cleared up."""
        if self._process == os.getpid() and not self._stopping:
            try:
                self._closing = True
                self.settle(_GRACE_SECONDS)
            finally:
                self._stopping = True
            self.settle(_STOP_PATIENCE)

    def stop(self, last_act: Callable[[], object]) -> None:
        """Stop without waiting. `last_act` runs once the thread has let go of the store."""
        self._stopping = True
        self._last_acts.append(last_act)
        self._do_last_acts()

    def _work(self, patience: float | None = None) -> None:
        # `_due` is set before a look at the lock, and read after its release, so none is missed.
        while self._due and self._work_once(self._merge_next, patience):
            pass

    def _work_once(self, merge_once: Callable[[], bool], patience: float | None) -> bool:
        """Merge until `merge_once` finds nothing to do. Returns False if another is at work."""
        if not self._working.acquire(blocking=False):
            return False
        try:
            self._due, self._patience = False, patience
            self._worker = caller()
            while not (self._stopping or self._failures) and merge_once():
                pass
        except WriterTimeoutError:
            # Only a write runs out of patience. It is committed, and a later one will merge.
            pass
        except Exception as error:
            if not self._stopping:
                self._keep(error)
        finally:
            self._worker = None
            self._working.release()
            self._do_last_acts()
        return True

    def _do_last_acts(self) -> None:
        if self._last_acts and not self._working.locked():
            with suppress(IndexError):
                self._last_acts.pop()()

    def _keep(self, error: Exception) -> None:
        # The frames hold the merge's memory, and views of storage that has moved on.
        traceback.clear_frames(error.__traceback__)
        error.add_note("A background merge met this error. The write that raised it was not made.")
        self._failures[:] = [error]

    def _next_group(self, manifest: Manifest, claimed: Collection[str]) -> Group:
        busy = [merge.sources.names for merge in self._merges[:]]
        taken = set(claimed).union(*busy)
        if is_decaying(manifest.segments):
            self._churned_at = manifest.live
        churning = manifest.live < _GROWTH_THAT_ENDS_CHURN * self._churned_at
        return next_merge(manifest.segments, capacity(manifest.settings), taken, churning=churning)

    def _state(self) -> tuple[Manifest, set[str]]:
        with self._store.snapshot() as snapshot:
            return self._latest.of(snapshot), Journal(snapshot).claimed()

    def _group_within(
        self, manifest: Manifest, claimed: Collection[str], allows: Callable[[Group], bool]
    ) -> Group:
        """Return the next merge, leaving out the largest segments until it is allowed."""
        left_out = set(claimed)
        while not allows(group := self._next_group(manifest, left_out)):
            left_out.add(max(group, key=lambda entry: entry.live).name)
        return group

    def _merge_next(self) -> bool:
        manifest, claimed = self._state()
        group = self._next_group(manifest, claimed)
        if is_quick(group) or not self._may_end_soon():
            return self._merge(manifest, group)
        if group := self._group_within(manifest, claimed, is_quick):
            return self._merge(manifest, group)
        while not (self._due or self._closing or self._stopping) and self._may_end_soon():
            pause(0.001)
        return not (self._due or self._closing)

    def _may_end_soon(self) -> bool:
        """Tell whether a long merge that began now might well be stopped. A write's never is."""
        return self._patience is None and (self._closing or time.monotonic() < self._young_until)

    def _merge_overdue(self, leftovers: Collection[str]) -> bool:
        manifest, claimed = self._state()
        return self._merge(manifest, _overdue_among(leftovers, manifest, claimed))

    def _merge(self, manifest: Manifest, group: Group) -> bool:
        if not group:
            return False
        site = Site(self._store, self._latest, self._exclusively, self._interlude)
        self._merges.append(DetachedMerge(site, manifest, group, fineness(group)))
        try:
            self._backlog = 0
            self._merges[-1].run()
        finally:
            self._merges.pop()
        return True

    def _interlude(self) -> None:
        """Do one smaller merge, so that segments do not pile up and the long merge still ends."""
        self._require_wanted()
        if self._due:
            self._due = False
            manifest, claimed = self._state()
            most = self._merges[-1].sources.rows // _OVERTAKING_RATIO
            smaller = self._group_within(manifest, claimed, lambda group: live_rows(group) <= most)
            if self._merge(manifest, smaller):
                self._due = True

    def _exclusively(self, step: Step) -> None:
        attempt, began = _SHORTEST_ATTEMPT, time.monotonic()
        while True:
            before = self._latest.manifest
            with Holding(self._turn):
                try:
                    writer = self._store.writer(attempt)
                except WriterTimeoutError:
                    if self._patience is not None and time.monotonic() - began >= self._patience:
                        # Clearing up needs the lock too, and must not double the wait.
                        self._patience = 0
                        raise
                    in_traffic = self._patience is None and self._latest.manifest is not before
                    longest = _LONGEST_ATTEMPT_IN_TRAFFIC if in_traffic else _LONGEST_ATTEMPT
                    attempt = min(2 * attempt, longest)
                else:
                    try:
                        self._has_lock = True
                        step(writer)
                        return
                    finally:
                        writer.close()
                        self._has_lock = False
            self._require_wanted()
            # Lets a write that waits for the turn have it.
            pause(0.001)

    def _require_wanted(self) -> None:
        if self._stopping:
            raise ClosedError("the index is closed; open it again")


def _overdue_among(names: Collection[str], manifest: Manifest, claimed: Collection[str]) -> Group:
    return next_overdue([entry for entry in manifest.segments if entry.name in names], claimed)


@atexit.register
def _finish_all() -> None:
    """A thread that ran on into the interpreter's end would leave its blobs to the next writer."""
    global _exiting
    _exiting = True
    for merger in list(_mergers):
        merger.finish()
