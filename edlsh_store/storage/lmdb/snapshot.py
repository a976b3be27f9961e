"""Reading: a snapshot is one LMDB read transaction."""

from collections.abc import Hashable
from typing import Any
from weakref import ref

import lmdb

from edlsh_store.storage.contract import Area, Snapshot
from edlsh_store.storage.lmdb.environment import Environment
from edlsh_store.storage.lmdb.failures import Translating, translate
from edlsh_store.storage.lmdb.handle import Handle
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.gate import calls, forking

# Both live in the "meta" area, under keys that no blob's name can equal. The marks sort last.
MANIFEST = b"/manifest"
STAGED = b"~"


def staged_mark(area: Area, name: str) -> bytes:
    return STAGED + f"{area}/{name}".encode()


class LmdbSnapshot(Snapshot):
    """Made by `take_snapshot`.

    Outside a gated call, `_transaction` is the only reference to the transaction: never a local
    variable, which a traceback or another thread could keep. Dropping that reference ends the
    transaction and frees its reader slot, and in a forked child leaves the parent's alone.
    """

    __slots__ = ("__weakref__", "_environment", "_handle", "_lease", "_transaction", "_version")
    _environment: Environment
    _handle: Handle
    _lease: ref[Any]
    _transaction: "lmdb.Transaction[memoryview] | None"
    _version: tuple[int, int] | None

    def manifest(self) -> bytes | None:
        return gate.call(self._manifest)

    def get(self, area: Area, name: str) -> bytes | memoryview | None:
        return gate.call(self._published, area, name)

    def get_even_if_staged(self, area: Area, name: str) -> bytes | memoryview | None:
        return gate.call(self._lookup, area, name.encode())

    def has_staged_blobs(self) -> bool:
        return gate.call(self._has_staged_blobs)

    def version(self) -> Hashable:
        # Transaction ids can repeat only in another file, and so under another mapping.
        if self._version is None:
            raise gate.ended("snapshot")
        return self._version

    def mapping(self) -> Hashable:
        if self._version is None:
            raise gate.ended("snapshot")
        return self._version[0]

    def close(self) -> None:
        self._transaction = self._version = None
        environment = self._environment
        environment.return_lease(self._lease)
        if environment.unwanted:
            environment.close_if_unused()

    def revoke(self) -> None:
        """End the transaction, and keep only the lease on the map."""
        self._transaction = self._version = None

    def _manifest(self) -> bytes | None:
        found = self._lookup("meta", MANIFEST)
        return None if found is None else bytes(found)

    def _published(self, area: Area, name: str) -> bytes | memoryview | None:
        if self._lookup("meta", staged_mark(area, name)) is not None:
            return None
        return self._lookup(area, name.encode())

    def _lookup(self, area: Area, key: bytes) -> bytes | memoryview | None:
        if self._transaction is None:
            raise gate.ended("snapshot")
        try:
            view = self._transaction.get(key, None, self._handle.areas[area])
        except lmdb.Error as error:
            raise translate(error, self._environment.path) from error
        # A value that shares its page with others is unaligned, and moves when they change.
        return view if view is None or len(view) >= self._handle.page_size else bytes(view)

    def _has_staged_blobs(self) -> bool:
        if self._transaction is None:
            raise gate.ended("snapshot")
        try:
            return self._transaction.cursor(self._handle.areas["meta"]).set_range(STAGED)
        except lmdb.Error as error:
            raise translate(error, self._environment.path) from error


def take_snapshot(environment: Environment) -> LmdbSnapshot:
    """Begin a read. Every query pays for this, so it spells out `gate.call` and takes no lock."""
    snapshot = LmdbSnapshot()
    snapshot._environment = environment
    snapshot._lease = lease = ref(snapshot, environment.return_lease)
    swept = False
    while True:
        obstacle = handle = None
        try:
            try:
                calls.add(lease)
                environment.leases.add(lease)
                begin = environment.begin
                handle = environment.handle
                if begin is not None and handle is not None and not forking:
                    snapshot._handle = handle
                    snapshot._transaction = begin(None, None, False, True)
                    snapshot._version = handle.mapping, snapshot._transaction.id()
                    return snapshot
            finally:
                calls.discard(lease)
        except lmdb.Error as error:
            obstacle = error
        except BaseException:
            snapshot.close()
            raise
        environment.return_lease(lease)
        _clear_the_way(environment, handle, obstacle, swept)
        swept = isinstance(obstacle, lmdb.ReadersFullError)


def _clear_the_way(
    environment: Environment, handle: Handle | None, obstacle: lmdb.Error | None, swept: bool
) -> None:
    with Translating(environment.path):
        if obstacle is None:
            environment.ready()
        elif isinstance(obstacle, lmdb.MapResizedError):
            environment.remap(handle)
        elif isinstance(obstacle, lmdb.ReadersFullError) and not swept:
            with gate.lock:
                environment.ready().native.reader_check()
        else:
            raise obstacle
