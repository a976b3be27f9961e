"""Opens one mapping of a store's data file, without ever taking LMDB's write lock."""

import itertools
import os
import sys
from collections.abc import Iterator

import lmdb

from edlsh_store.storage.contract import AREAS, Area
from edlsh_store.storage.lmdb import directory, structure
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.mapped import mapped_pages
from edlsh_store.storage.lmdb.metas import open_pages, read_metas
from edlsh_store.storage.lmdb.pages import DataFile, Pages

MAX_READERS = 4096

# Address space is free on 64-bit Unix. Windows would extend the file to the size of the map.
GENEROUS_MAP = 1 << 40 if sys.maxsize > 1 << 32 and sys.platform != "win32" else 0
HEADROOM = 64 << 20
_MAP_UNIT = 1 << 20

_mappings = itertools.count(1)


class Handle:
    def __init__(self, native: lmdb.Environment, access: Access, pages: Pages) -> None:
        self.native = native
        self.mapping = next(_mappings)
        """Unique in this process, and among the mappings that it inherited."""
        self.first_version = self.mapping << 64
        self.map_size: int = native.info()["map_size"]
        self.pages = pages
        self._access = access
        self._areas: dict[Area, lmdb._Database] = {}
        self.mapped = self._examine()
        """The same pages as views of the map. If that is None, lookups are left to LMDB."""
        if self.mapped is None:
            # A read transaction cannot use handles that are younger than itself.
            self.areas()

    def areas(self) -> "dict[Area, lmdb._Database]":
        """Return LMDB's handles on the areas. The first call may take its write lock."""
        if self._areas:
            return self._areas
        open_db = self.native.open_db
        if self._access < Access.WRITE:
            areas = {area: open_db(area.encode(), create=False) for area in AREAS}
        else:
            # Here only a write transaction yields lasting handles. Unlike the one that open_db
            # would begin, this one waits without the GIL.
            with self.native.begin(write=True) as transaction:
                areas = {area: open_db(area.encode(), transaction, create=False) for area in AREAS}
        self._areas = areas
        return areas

    def _examine(self) -> Pages | None:
        """Refuse a foreign, truncated or visibly damaged database, then find the map."""
        pages, tried = self.pages, None
        while True:
            with self.native.begin(buffers=True) as transaction:
                commit = transaction.id()
                metas = read_metas(pages)
                if own := [meta for meta in metas if meta.commit == commit]:
                    offset = structure.verify_for_opening(pages, own[0], metas)
                    return mapped_pages(pages, offset, transaction, self.map_size)
            # Two commits have overtaken the transaction, and the next one will have a new number.
            if commit == tried:
                raise pages.damaged(f"{directory.READERS} names a commit that it does not have")
            tried = commit


def open_handle(file: DataFile, access: Access, least_size: int) -> Handle:
    """Check the files and map them, with room for `least_size` bytes and preferably more."""
    path, pages = file.directory, open_pages(file)
    if access > Access.UNLOCKED and not os.path.exists(os.path.join(path, directory.READERS)):
        # Look first, so that a foreign database is not left with a lock file.
        open_handle(file, Access.UNLOCKED, 0).native.close()
    while True:
        native = _map(path, access, least_size)
        try:
            if access > Access.UNLOCKED:
                native.reader_check()
            return Handle(native, access, pages)
        except lmdb.MapResizedError:
            native.close()
        except BaseException:
            native.close()
            raise


def _map(path: str, access: Access, least_size: int) -> lmdb.Environment:
    def attempt(size: int) -> lmdb.Environment:
        return lmdb.open(
            path,
            map_size=-(-size // _MAP_UNIT) * _MAP_UNIT,
            readonly=access < Access.WRITE,
            lock=access > Access.UNLOCKED,
            create=False,
            mode=0o666,
            # A query probes scattered pages. Whatever reads a whole blob asks for it beforehand.
            readahead=False,
            max_readers=MAX_READERS,
            max_dbs=len(AREAS),
            # A spare transaction keeps a reader slot, which a forked child would free.
            max_spare_txns=0,
            lib_version=directory.ENGINE,
        )

    needed = max(least_size, os.path.getsize(os.path.join(path, directory.DATA)))
    for size in _roomy_sizes(needed):
        try:
            return attempt(size)
        except lmdb.MemoryError:
            continue
    return attempt(needed)


def _roomy_sizes(needed: int) -> Iterator[int]:
    if GENEROUS_MAP:
        yield max(GENEROUS_MAP, 2 * needed)
    headroom = max(HEADROOM, needed // 2)
    while headroom >= _MAP_UNIT:
        yield needed + headroom
        headroom //= 4
