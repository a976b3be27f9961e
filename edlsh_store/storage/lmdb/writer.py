"""Writing: short LMDB transactions under the store's own writer lock."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import TypeAlias, TypeVar

import lmdb

from edlsh_store.storage.contract import Area
from edlsh_store.storage.lmdb.environment import Environment
from edlsh_store.storage.lmdb.failures import Translating
from edlsh_store.storage.lmdb.handle import Handle
from edlsh_store.storage.lmdb.snapshot import MANIFEST, STAGED, LmdbSnapshot, Reader, staged_mark
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.writers import Key, StagingWriter, overtaken

_Result = TypeVar("_Result")
_Transaction: TypeAlias = "lmdb.Transaction[bytes]"
_Areas: TypeAlias = "dict[Area, lmdb._Database]"


class LmdbWriter(StagingWriter):
    """Holds no transaction between calls, so it pins no pages and blocks no other open.

    The views that it lends need none: only this writer could free their pages.
    """

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment.writer_lock)
        self._environment = environment
        self._reader = Reader(environment)
        self._lease: LmdbSnapshot | None = None
        self._last_commit: int | None = None
        """The number of the LMDB commit that this writer began from, or has since made."""

    def mapping(self) -> Hashable:
        self._require_open()
        handle = self._environment.handle
        return 0 if handle is None else handle.mapping

    def verify_structure(self) -> None:
        self._require_open()
        with self._reader.snapshot() as snapshot:
            snapshot.verify_structure()

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._lease is not None:
                self._lease.close()

    def _load_manifest(self) -> bytes | None:
        with Translating(self._environment.path):
            self._environment.make_room(writing=True)
        self._lease = self._reader.snapshot()
        self._lease.keep_only_the_map()
        # A read transaction would miss the commit of a writer that was killed before announcing
        # it. Beginning a write transaction makes LMDB recover that commit.
        manifest, has_orphans = self._transact(_manifest_and_orphans, writes=False)
        if has_orphans:
            self._transact(self._sweep)
        return manifest

    def _read(self, area: Area, name: str) -> bytes | memoryview | None:
        with self._reader.snapshot() as snapshot:
            return snapshot.get_even_if_staged(area, name)

    def _stage(self, blobs: Mapping[Key, bytes], dropped: Collection[Key]) -> list[Key]:
        def stage(transaction: _Transaction, areas: _Areas) -> list[Key]:
            # LMDB does not number a commit that changes nothing, and this writer counts on it to.
            transaction.put(STAGED, b"", db=areas["meta"])
            transaction.delete(STAGED, db=areas["meta"])
            for area, name in dropped:
                if transaction.delete(staged_mark(area, name), db=areas["meta"]):
                    transaction.delete(name.encode(), db=areas[area])
            staged = []
            for (area, name), blob in blobs.items():
                if transaction.put(name.encode(), blob, overwrite=False, db=areas[area]):
                    transaction.put(staged_mark(area, name), b"", db=areas["meta"])
                    staged.append((area, name))
            return staged

        return self._transact(stage)

    def _publish(self, manifest: bytes) -> None:
        def publish(transaction: _Transaction, areas: _Areas) -> None:
            for area, name in self._dropped:
                transaction.delete(name.encode(), db=areas[area])
            for (area, name), blob in self._blobs.items():
                transaction.put(name.encode(), blob, db=areas[area])
            for area, name in self._maybe_staged:
                transaction.delete(staged_mark(area, name), db=areas["meta"])
            transaction.put(MANIFEST, manifest, db=areas["meta"])

        self._transact(publish)

    def _sweep(self, transaction: _Transaction, areas: _Areas) -> None:
        by_name = {area.encode(): database for area, database in areas.items()}
        cursor = transaction.cursor(areas["meta"])
        for mark in list(cursor.iternext(values=False)) if cursor.set_range(STAGED) else ():
            area, _, name = mark.removeprefix(STAGED).partition(b"/")
            if area not in by_name:
                raise files.damaged(self._environment.path, f"it holds the unknown key {mark!r}")
            transaction.delete(name, db=by_name[area])
            transaction.delete(mark, db=areas["meta"])

    def _transact(
        self, change: Callable[[_Transaction, _Areas], _Result], *, writes: bool = True
    ) -> _Result:
        environment = self._environment
        if writes:
            environment.require_in_place()
        with Translating(environment.path):
            while True:
                handle = environment.handle or environment.ready()
                try:
                    return gate.call(self._commit, handle, change, writes)
                except lmdb.MapResizedError:
                    environment.remap(handle, own_leases=1)
                except lmdb.MapFullError:
                    used = min(handle.pages.file.size(), handle.map_size)
                    wanted = used + sum(map(len, self._blobs.values()))
                    environment.remap(handle, max(wanted, handle.map_size + 1), own_leases=1)

    def _commit(
        self, handle: Handle, change: Callable[[_Transaction, _Areas], _Result], writes: bool
    ) -> _Result:
        if writes:
            # The slots of killed readers would keep their pages from being reused.
            handle.native.reader_check()
        areas = handle.areas()
        with handle.native.begin(write=True) as transaction:
            latest = transaction.id() - 1
            if self._last_commit not in (None, latest):
                raise overtaken(self._environment.path)
            result = change(transaction, areas)
        self._last_commit = latest + 1 if writes else latest
        return result


def _manifest_and_orphans(transaction: _Transaction, areas: _Areas) -> tuple[bytes | None, bool]:
    has_orphans = transaction.cursor(areas["meta"]).set_range(STAGED)
    return transaction.get(MANIFEST, db=areas["meta"]), has_orphans
