"""One LMDB environment for each data file, shared by all of a process's stores.

LMDB lends views of its memory map, and unmapping under a reader crashes the process. So every
snapshot holds a lease, and the map is closed or replaced only while there are none. Leases are
weak references: a snapshot that is dropped, or lost to Ctrl-C, returns its own.
"""

import os
import time
from collections.abc import Callable
from typing import Any, Protocol
from weakref import WeakSet, ref

import lmdb

from edlsh_store.errors import StorageError
from edlsh_store.storage.lmdb import directory
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.handle import Handle, open_handle
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.writers import store_closed

REMAP_PATIENCE = 5.0
"""How many seconds to wait for snapshots to close, when the map must be replaced."""


class Lessee(Protocol):
    def revoke(self) -> None:
        """Drop the transaction without ending it, and refuse all further use."""


class Environment:
    """Methods that change it, but for `disown`, take the gate's lock."""

    def __init__(self, path: str, access: Access) -> None:
        self.path = path
        self.access = access
        self.leases: set[ref[Any]] = set()
        self.return_lease = self.leases.discard
        self.users: WeakSet[object] = WeakSet()
        self.unwanted = False
        self.handle: Handle | None = None
        self.begin: Callable[..., lmdb.Transaction[memoryview]] | None = None
        """None bars new snapshots. A snapshot takes its lease before it looks here."""
        self.writer_lock = directory.writer_lock(path)
        self._stranded = False
        # Held open so that no other file can take the identity, even while the map is closed.
        self._pin = os.open(os.path.join(path, directory.DATA), os.O_RDONLY)
        self._identity = files.identity(self._pin)
        gate.register(self)
        _environments[self._identity] = self

    def ready(self, least_size: int = 0) -> Handle:
        """Wait for any fork or remapping to end, and map the file if it is not mapped."""
        with gate.lock:
            if self._stranded:
                raise gate.stranded(self.path)
            if _environments.get(self._identity) is not self:
                raise store_closed(self.path)
            if self.handle is None:
                self.require_in_place()
                self.handle = open_handle(self.path, self.access, least_size)
            self.begin = self.handle.native.begin
            return self.handle

    def require_in_place(self) -> None:
        files.require_still(os.path.join(self.path, directory.DATA), self._identity)

    def remap(self, stale: Handle | None, least_size: int = 0, own_leases: int = 0) -> None:
        """Replace a map that is too small, unless another thread has done so."""
        with gate.lock:
            if self.handle is stale:
                self._unmap_when_free("outgrown its memory map", own_leases)
            # Reopened rather than resized, since a resize that fails kills the environment.
            self.ready(least_size)

    def upgrade(self, access: Access) -> None:
        with gate.lock:
            self._unmap_when_free("to be reopened with locks or for writing", own_leases=0)
            self.access = access

    def release(self, user: object) -> None:
        with gate.lock:
            self.users.discard(user)
            _close_unused()

    def close_if_unused(self) -> None:
        """Close once the last store has gone, or leave that to the last snapshot."""
        with gate.lock:
            self.unwanted = not self.users
            if not self.unwanted or self._stranded:
                return
            self.begin = None
            if not self.leases and _environments.get(self._identity) is self:
                self._unmap()
                del _environments[self._identity]
                os.close(self._pin)

    def disown(self, interrupted: bool) -> None:
        # Closing would abort the inherited transactions, and so free the parent's reader slots.
        # py-lmdb leaves the slot alone when a child merely drops a transaction.
        for lease in list(self.leases):
            lessee: Lessee | None = lease()
            if lessee is not None:
                lessee.revoke()
        self.leases.clear()
        self.begin = None
        self._stranded |= interrupted and self.handle is not None
        if not self._stranded:
            self._unmap()

    def _unmap_when_free(self, need: str, own_leases: int) -> None:
        self.begin = None
        deadline = time.monotonic() + REMAP_PATIENCE
        while len(self.leases) > own_leases:
            if time.monotonic() > deadline:
                raise StorageError(
                    f"{self.path} has {need}, which cannot be put right while this process has "
                    "a snapshot of it open; close the snapshot and try again"
                )
            time.sleep(0.001)
        self._unmap()

    def _unmap(self) -> None:
        handle, self.handle = self.handle, None
        if handle is not None:
            handle.native.close()


_environments: dict[tuple[int, int], Environment] = {}


def acquire(path: str, user: object, needed: Access, wanted: Access) -> Environment:
    """Return the file's environment, which stays open until `user` releases it or is collected."""
    with gate.lock:
        _close_unused()
        identity = files.identity(os.path.join(path, directory.DATA))
        environment = _environments.get(identity) or Environment(path, wanted)
        try:
            environment.users.add(user)
            environment.unwanted = False
            # The directory may have been renamed since the first store opened it.
            environment.path = path
            if environment.access < needed:
                environment.upgrade(wanted)
            environment.ready()
        except BaseException:
            environment.release(user)
            raise
        return environment


def _close_unused() -> None:
    # All of them, to catch stores and snapshots that were collected instead of being closed.
    for environment in list(_environments.values()):
        environment.close_if_unused()
