"""Runs a handle's merges in a thread, which exists only while there is merging to do."""

import atexit
import os
import threading
import time
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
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
    live_rows,
    next_merge,
)
from edlsh_store.storage import Store, Writer

# For each segment beyond this many that wait to be merged, a write first pauses a little.
_EASY_BACKLOG = 32
_PAUSE_PER_SEGMENT = 0.00025
_LONGEST_PAUSE = 0.025
# A merge lets others go first if they are at most this many times smaller.
_OVERTAKING_RATIO = 4
_GROWTH_THAT_ENDS_CHURN = 2
# The thread waits for the writer's lock in attempts of this length, to notice a stop in between.
_SHORTEST_ATTEMPT, _LONGEST_ATTEMPT = 0.05, 0.4
# Closing lets merging go on this long, so that even short-lived handles get small merges done.
_GRACE_SECONDS = 0.1
_STOP_PATIENCE = 30.0

_mergers: "WeakSet[Merger]" = WeakSet()
_exiting = False


class Merger:
    """Belongs to one process. A forked child must make its own, and never touch its parent's.

    It does not refer to the `Index`, which can therefore be collected while a merge runs.
    """

    def __init__(self, store: Store, latest: Latest) -> None:
        self._store, self._latest = store, latest
        self._process = os.getpid()
        self._due = self._stopping = self._has_lock = False
        self._backlog = 0
        self._churned_at = 0
        """The size of the index when it last had many dead rows."""
        self._failures: list[BaseException] = []
        self._last_acts: list[Callable[[], object]] = []
        self._merges: list[DetachedMerge] = []
        """Those under way. Each has been put aside for the next, which is smaller."""
        self._thread: int | None = None
        self._working = threading.Lock()
        self._turn = threading.Lock()
        """Held while the thread has the writer's lock, or asks for it."""
        _mergers.add(self)

    def before_write(self) -> None:
        """Raise what made a merge fail, once; or else pause if merging has fallen behind."""
        if self._failures:
            with suppress(IndexError):
                raise self._failures.pop()
        if self._backlog > _EASY_BACKLOG and self._working.locked():
            time.sleep(min(_LONGEST_PAUSE, _PAUSE_PER_SEGMENT * (self._backlog - _EASY_BACKLOG)))

    def writer(self, timeout: float) -> Writer:
        """Become the writer. This handle's own merging never makes that time out."""
        try:
            return self._store.writer(timeout)
        except WriterTimeoutError as error:
            if not self._turn.acquire(timeout=_SHORTEST_ATTEMPT):
                if not self._has_lock:
                    raise
                self._turn.acquire()
            try:
                return self._store.writer(0)
            except WriterTimeoutError:
                raise error from None
            finally:
                self._turn.release()

    def after_write(self, manifest: Manifest, claimed: Collection[str]) -> None:
        """Have the thread do any merges that this state calls for."""
        self._backlog = len(self._next_group(manifest, claimed))
        if not self._backlog or self._stopping or _exiting:
            return
        self._due = True
        if not self._working.locked() and not threads.start(self._work):
            self._work()

    def settle(self, timeout: float) -> bool:
        """Wait until there is nothing to merge, and tell whether that came about."""
        deadline = time.monotonic() + timeout
        while (self._due and not self._stopping) or self._working.locked():
            if time.monotonic() >= deadline or self._thread == threading.get_ident():
                return False
            time.sleep(0.001)
        return True

    def finish(self) -> None:
        """Stop soon, and wait until the thread has cleared up."""
        if self._process == os.getpid() and not self._stopping:
            try:
                self.settle(_GRACE_SECONDS)
            finally:
                self._stopping = True
            self.settle(_STOP_PATIENCE)

    def stop(self, last_act: Callable[[], object]) -> None:
        """Stop without waiting. `last_act` runs once the thread has let go of the store."""
        self._stopping = True
        self._last_acts.append(last_act)
        self._do_last_acts()

    def _work(self) -> None:
        # `_due` is set before a look at the lock, and read after its release, so none is missed.
        while self._due and self._working.acquire(blocking=False):
            try:
                self._thread, self._due = threading.get_ident(), False
                while not (self._stopping or self._failures) and self._merge_once():
                    pass
            except Exception as error:
                if not self._stopping:
                    self._keep(error)
            finally:
                self._thread = None
                self._working.release()
                self._do_last_acts()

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

    def _merge_once(self) -> bool:
        with self._store.snapshot() as snapshot:
            manifest, claimed = self._latest.of(snapshot), Journal(snapshot).claimed()
        group = self._next_group(manifest, claimed)
        if self._merges:
            most = self._merges[-1].sources.rows // _OVERTAKING_RATIO
            while live_rows(group) > most:
                claimed.add(max(group, key=lambda entry: entry.live).name)
                group = self._next_group(manifest, claimed)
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
            if self._merge_once():
                self._due = True

    def _exclusively(self, step: Step) -> None:
        attempt = _SHORTEST_ATTEMPT
        while True:
            with self._turn:
                try:
                    writer = self._store.writer(attempt)
                except WriterTimeoutError:
                    attempt = min(2 * attempt, _LONGEST_ATTEMPT)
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
            time.sleep(0.001)

    def _require_wanted(self) -> None:
        if self._stopping:
            raise ClosedError("the index is closed; open it again")


@atexit.register
def _finish_all() -> None:
    """A thread that ran on into the interpreter's end would leave its blobs to the next writer."""
    global _exiting
    _exiting = True
    for merger in list(_mergers):
        merger.finish()
