"""Reading: a snapshot is one LMDB read transaction."""

from collections.abc import Hashable

import lmdb

from edlsh_store.storage.contract import Area, Snapshot
from edlsh_store.storage.lmdb import structure
from edlsh_store.storage.lmdb.environment import Environment, Lease
from edlsh_store.storage.lmdb.failures import Translating, translate
from edlsh_store.storage.lmdb.handle import Handle
from edlsh_store.storage.lmdb.pages import TREE
from edlsh_store.storage.plumbing import gate
from edlsh_store.storage.plumbing.gate import settled
from edlsh_store.storage.plumbing.writers import store_closed

# Both live in the "meta" area, under keys that no blob's name can equal. The marks sort last.
MANIFEST = b"/manifest"
STAGED = b"~"


def staged_mark(area: Area, name: str) -> bytes:
    return STAGED + f"{area}/{name}".encode()


class LmdbSnapshot(Snapshot):
    """Made by a `Reader`. Its lease keeps the environment's handle from being replaced."""

    __slots__ = ("_environment", "_lease")
    _environment: Environment
    _lease: Lease | None

    def manifest(self) -> bytes | None:
        return gate.call(self._manifest)

    def get(self, area: Area, name: str) -> bytes | memoryview | None:
        return gate.call(self._published, area, name)

    def get_even_if_staged(self, area: Area, name: str) -> bytes | memoryview | None:
        return gate.call(self._lookup, area, name.encode())

    def version(self) -> Hashable:
        # Transaction ids can repeat only in another file, and so under another mapping.
        try:
            commit = self._lease.transaction.id()  # type: ignore[union-attr]
            return commit + self._environment.handle.first_version  # type: ignore[union-attr]
        except AttributeError:
            raise gate.ended("snapshot") from None

    def mapping(self) -> Hashable:
        return self._open_handle().mapping

    def verify_structure(self) -> None:
        with Translating(self._environment.path):
            structure.verify(self._open_handle().pages)

    def close(self) -> None:
        lease = self._lease
        if lease is not None:
            self._lease = lease.transaction = None
            lease.is_writers = False
            environment = self._environment
            environment.idle_leases.append(lease)
            if environment.unwanted:
                environment.close_if_unused()

    def keep_only_the_map(self) -> None:
        """End the transaction, but go on holding the lease for a writer."""
        if self._lease is not None:
            self._lease.is_writers = True
            self._lease.transaction = None

    def _open_handle(self) -> Handle:
        if not settled[0]:
            gate.notice_fork()
        handle = self._environment.handle
        if self._lease is None or self._lease.transaction is None or handle is None:
            raise gate.ended("snapshot")
        return handle

    def _published(self, area: Area, name: str) -> bytes | memoryview | None:
        if self._lookup("meta", staged_mark(area, name)) is not None:
            return None
        return self._lookup(area, name.encode())

    def _manifest(self) -> bytes | None:
        found = self._lookup("meta", MANIFEST)
        if found is not None:
            return bytes(found)
        # Until the first commit, this area is empty or ends in the marks of staged blobs.
        pages = self._open_handle().pages
        if pages.last_key(self._root("meta"))[:1] not in (b"", STAGED):
            raise pages.damaged("its manifest has vanished")
        return None

    def _root(self, area: Area) -> int:
        tree = self._ask_lmdb(area.encode())
        if tree is None or len(tree) != TREE.size:
            raise self._open_handle().pages.damaged("its list of areas is altered")
        root: int = TREE.unpack(tree)[-1]
        return root

    def _ask_lmdb(self, key: bytes, area: "lmdb._Database | None" = None) -> memoryview | None:
        assert self._lease is not None and self._lease.transaction is not None
        try:
            return self._lease.transaction.get(key, None, area)
        except lmdb.Error as error:
            raise translate(error, self._environment.path) from error

    def _lookup(self, area: Area, key: bytes) -> bytes | memoryview | None:
        handle = self._open_handle()
        view: bytes | memoryview | None
        if handle.mapped is None:
            view = self._ask_lmdb(key, handle.areas()[area])
        else:
            view = handle.mapped.find(self._root(area), key)
        # A value that shares its page with others is unaligned, and moves when they change.
        return view if view is None or len(view) >= handle.pages.page_size else bytes(view)


class Reader:
    """Takes snapshots of an environment, until that is set to None."""

    def __init__(self, environment: Environment) -> None:
        self._path = environment.path
        self._environment: Environment | None = environment

    def snapshot(self) -> LmdbSnapshot:
        """Begin a read. Every query pays for this, so it takes no lock and passes no gate."""
        environment = self._environment
        if environment is None:
            raise store_closed(self._path)
        if not settled[0]:
            gate.notice_fork()
        snapshot = LmdbSnapshot()
        snapshot._environment = environment
        try:
            snapshot._lease = lease = environment.idle_leases.pop()
        except IndexError:
            snapshot._lease = lease = environment.new_lease()
        obstacle: lmdb.Error | None = None
        while True:
            try:
                # `for` looks at the bar, begins a transaction and stores it without letting any
                # other thread run, which a call would. So neither a fork nor the closing of the
                # map can meet a transaction that no lease shows.
                for lease.transaction in environment.transactions:
                    return snapshot
                obstacle = None
            except lmdb.Error as error:
                # Slots that are still lacking after a sweep belong to living readers.
                if isinstance(obstacle, lmdb.ReadersFullError):
                    raise translate(error, environment.path) from error
                obstacle = error
            _clear_the_way(environment, environment.handle, obstacle)


def _clear_the_way(
    environment: Environment, handle: Handle | None, obstacle: lmdb.Error | None
) -> None:
    with Translating(environment.path):
        if obstacle is None:
            environment.ready()
        elif isinstance(obstacle, lmdb.MapResizedError):
            environment.remap(handle)
        elif isinstance(obstacle, lmdb.ReadersFullError):
            with gate.exclusive():
                environment.ready().native.reader_check()
        else:
            raise obstacle
