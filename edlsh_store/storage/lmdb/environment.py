"""One LMDB environment for each data file, shared by all of a process's stores.

LMDB lends views of its memory map, and unmapping under a reader crashes the process. So every
snapshot holds a lease, and the map is closed or replaced only while none is held.
"""

import os
import sys
import time
from collections.abc import Iterable
from itertools import repeat, starmap
from weakref import WeakSet, ref

import lmdb

from edlsh_store.errors import StorageError
from edlsh_store.storage.lmdb import directory, room
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.handle import Handle, open_handle
from edlsh_store.storage.lmdb.metas import used_bytes
from edlsh_store.storage.lmdb.pages import DataFile
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.locks import WriterLock
from edlsh_store.storage.plumbing.writers import store_closed
from edlsh_store.support.threads import pause

REMAP_PATIENCE = 5.0
"""How many seconds to wait for snapshots to close, when the map must be replaced."""

# The arguments of `begin`, by position: no default database, no parent, reading, lending views.
_READING = None, None, False, True


class Lease:
    """Held while it has a transaction, or is a writer's. Otherwise it waits to be used again.

    Outside a gated call, `transaction` is the only reference to the transaction: never a local
    variable, which a traceback or another thread could keep. Dropping that reference ends the
    transaction and frees its reader slot, and in a forked child leaves the parent's alone.
    """

    __slots__ = ("__weakref__", "is_writers", "transaction")

    def __init__(self) -> None:
        self.transaction: lmdb.Transaction[memoryview] | None = None
        self.is_writers = False


class Environment:
    """The map is opened and closed only under `gate.exclusive()`, or by a child's `disown`."""

    def __init__(self, path: str, access: Access) -> None:
        self.path = path
        self.access = access
        self.idle_leases: list[Lease] = []
        # Weak, so that a snapshot that is dropped, or lost to Ctrl-C, takes its lease with it.
        self._leases: set[ref[Lease]] = set()
        self.users: WeakSet[object] = WeakSet()
        self.unwanted = False
        self.handle: Handle | None = None
        self.transactions: Iterable[lmdb.Transaction[memoryview]] = ()
        """Begins a read for each item. It is empty while new snapshots are barred."""
        self.writer_lock = WriterLock(path, directory.locked_path(path))
        self._stranded = False
        # Held open so that no other file can take the identity, even while the map is closed.
        flags = os.O_RDONLY | getattr(os, "O_BINARY", 0)
        self._descriptor = os.open(os.path.join(path, directory.DATA), flags)
        self._identity = files.identity(self._descriptor)
        self._least_length = os.fstat(self._descriptor).st_size
        """Closing leaves the file no shorter. A mere reader must not cut a damaged one."""
        gate.register(self)
        _environments[self._identity] = self

    def ready(self, least_size: int = 0) -> Handle:
        """Wait for any fork or remapping to end, and map the file if it is not mapped."""
        with gate.exclusive():
            if self._stranded:
                raise gate.stranded(self.path)
            if _environments.get(self._identity) is not self:
                raise store_closed(self.path)
            if self.handle is None:
                self.require_in_place()
                file = DataFile(self.path, self._descriptor)
                self.handle = open_handle(file, self.access, least_size)
            self.transactions = starmap(self.handle.native.begin, repeat(_READING))
            return self.handle

    def new_lease(self) -> Lease:
        lease = Lease()
        self._leases.add(ref(lease, self._leases.discard))
        return lease

    def require_in_place(self) -> None:
        files.require_still(f"{self.path}{os.sep}{directory.DATA}", self._identity)

    def remap(self, stale: Handle | None, least_size: int = 0, own_leases: int = 0) -> None:
        """Replace a map that is too small, unless another thread has done so."""
        with gate.exclusive():
            if self.handle is stale:
                self._unmap_when_free("outgrown its memory map", own_leases)
            # Reopened rather than resized, since a resize that fails kills the environment.
            self.ready(least_size)

    def make_room(self, *, writing: bool) -> None:
        """Grow a cramped map on Windows if no snapshot is open, as one may be once it is full."""
        if sys.platform == "win32" and self.access is Access.WRITE:
            with gate.exclusive():
                handle = self.ready()
                if writing:
                    self._least_length = 0
                if room.is_cramped(used := used_bytes(handle.pages), handle.map_size):
                    self.transactions = ()
                    if not self._held_leases():
                        self._unmap()
                    self.ready(used)

    def upgrade(self, access: Access) -> None:
        with gate.exclusive():
            self._unmap_when_free("to be reopened with locks or for writing", own_leases=0)
            self.access = access

    def release(self, user: object) -> None:
        with gate.exclusive():
            self.users.discard(user)
            _close_unused()

    def close_if_unused(self) -> None:
        """Close once the last store has gone, or leave that to the last snapshot."""
        with gate.exclusive():
            self.unwanted = not self.users
            if not self.unwanted or self._stranded:
                return
            self.transactions = ()
            if not self._held_leases() and _environments.get(self._identity) is self:
                self._unmap()
                if sys.platform == "win32" and self.access is Access.WRITE:
                    room.give_back(DataFile(self.path, self._descriptor), self._least_length)
                del _environments[self._identity]
                os.close(self._descriptor)

    def disown(self, interrupted: bool) -> None:
        # Closing the map would abort the inherited transactions, and so free the parent's reader
        # slots. They are dropped first, which in a child py-lmdb does without touching the slot.
        for lease in self._held_leases():
            lease.transaction, lease.is_writers = None, False
        self.transactions = ()
        if interrupted and self.handle is not None:
            self._stranded = True
            gate.abandon(self.handle)
        if not self._stranded:
            self._unmap()

    def _held_leases(self) -> list[Lease]:
        leases = [lease for known in list(self._leases) if (lease := known())]
        return [lease for lease in leases if lease.is_writers or lease.transaction is not None]

    def _unmap_when_free(self, need: str, own_leases: int) -> None:
        self.transactions = ()
        deadline = time.monotonic() + REMAP_PATIENCE
        while len(self._held_leases()) > own_leases:
            if time.monotonic() > deadline:
                raise StorageError(
                    f"{self.path} has {need}, which cannot be put right while this process has "
                    "a snapshot of it open; close the snapshot and try again"
                )
            pause(0.001)
            # Another greenlet of this thread passes the gate's lock, and may have lifted the bar.
            self.transactions = ()
        self._unmap()

    def _unmap(self) -> None:
        handle, self.handle = self.handle, None
        if handle is not None:
            handle.native.close()


_environments: dict[tuple[int, int], Environment] = {}


def acquire(path: str, user: object, needed: Access, wanted: Access) -> Environment:
    """Return the file's environment, which stays open until `user` releases it or is collected."""
    with gate.exclusive():
        _close_unused()
        identity = files.identity(os.path.join(path, directory.DATA))
        environment = _environments.get(identity) or Environment(path, wanted)
        try:
            environment.users.add(user)
            environment.unwanted = False
            # The directory may have been renamed since the first store opened it.
            environment.path = path
            environment.writer_lock.path = directory.locked_path(path)
            if environment.access < needed:
                environment.upgrade(wanted)
            environment.ready()
            environment.make_room(writing=False)
        except BaseException:
            environment.release(user)
            raise
        return environment


def _close_unused() -> None:
    # All of them, to catch stores and snapshots that were collected instead of being closed.
    for environment in list(_environments.values()):
        environment.close_if_unused()
