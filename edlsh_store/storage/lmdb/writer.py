"""Writing: short LMDB transactions under the store's own writer lock."""

import os
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import TypeAlias, TypeVar

import lmdb

from edlsh_store.storage.contract import Area
from edlsh_store.storage.lmdb.directory import DATA
from edlsh_store.storage.lmdb.environment import Environment
from edlsh_store.storage.lmdb.failures import Translating
from edlsh_store.storage.lmdb.handle import Handle
from edlsh_store.storage.lmdb.snapshot import (
    MANIFEST,
    STAGED,
    LmdbSnapshot,
    staged_mark,
    take_snapshot,
)
from edlsh_store.storage.plumbing import files, gate
from edlsh_store.storage.plumbing.writers import Key, StagingWriter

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
        self._lease: LmdbSnapshot | None = None

    def mapping(self) -> Hashable:
        self._require_open()
        handle = self._environment.handle
        return 0 if handle is None else handle.mapping

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._lease is not None:
                self._lease.close()

    def _load_manifest(self) -> bytes | None:
        self._lease = snapshot = take_snapshot(self._environment)
        manifest, has_orphans = snapshot.manifest(), snapshot.has_staged_blobs()
        snapshot.revoke()
        if has_orphans:
            self._transact(self._sweep)
        return manifest

    def _read(self, area: Area, name: str) -> bytes | memoryview | None:
        with take_snapshot(self._environment) as snapshot:
            return snapshot.get_even_if_staged(area, name)

    def _stage(self, blobs: Mapping[Key, bytes], dropped: Collection[Key]) -> list[Key]:
        def stage(transaction: _Transaction, areas: _Areas) -> list[Key]:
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

        self._environment.require_in_place()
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

    def _transact(self, change: Callable[[_Transaction, _Areas], _Result]) -> _Result:
        environment = self._environment
        with Translating(environment.path):
            while True:
                handle = environment.handle or environment.ready()
                try:
                    return gate.call(_commit, handle, change)
                except lmdb.MapFullError:
                    used = os.path.getsize(os.path.join(environment.path, DATA))
                    wanted = used + sum(map(len, self._blobs.values()))
                    environment.remap(handle, max(wanted, handle.map_size + 1), own_leases=1)


def _commit(handle: Handle, change: Callable[[_Transaction, _Areas], _Result]) -> _Result:
    # The slots of killed readers would keep their pages from being reused.
    handle.native.reader_check()
    with handle.native.begin(write=True) as transaction:
        return change(transaction, handle.areas)
