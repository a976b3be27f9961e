"""Opens one mapping of a store's data file, without ever taking LMDB's write lock."""

import errno
import itertools
import os
import sys
import time
from collections.abc import Callable

import lmdb

from edlsh_store.storage.contract import AREAS, Area
from edlsh_store.storage.lmdb import directory, room, structure
from edlsh_store.storage.lmdb.directory import Access
from edlsh_store.storage.lmdb.failures import error_number, wants_too_much
from edlsh_store.storage.lmdb.mapped import mapped_pages
from edlsh_store.storage.lmdb.metas import open_pages, read_metas, used_bytes
from edlsh_store.storage.lmdb.pages import DataFile, Pages
from edlsh_store.support.threads import sleep

MAX_READERS = 4096
_CLOSING_PATIENCE = 5.0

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
    pages = open_pages(file)
    locks = access > Access.UNLOCKED

    def look_and_map() -> lmdb.Environment:
        if locks and _opening_would_alter(pages):
            # Look first, so that a foreign or truncated database is left as it is.
            open_handle(file, Access.UNLOCKED, 0).native.close()
        return _after_any_closing(file, lambda: _map(file, access, least_size))

    while True:
        native = room.holding_length(file, look_and_map) if locks else look_and_map()
        try:
            if locks:
                native.reader_check()
            return Handle(native, access, pages)
        except lmdb.MapResizedError:
            native.close()
        except BaseException:
            native.close()
            raise


def _opening_would_alter(pages: Pages) -> bool:
    if sys.platform == "win32" and pages.file.size() < used_bytes(pages):
        return True
    return not _has(pages.file, directory.READERS)


def _has(file: DataFile, name: str) -> bool:
    return os.path.exists(os.path.join(file.directory, name))


def _after_any_closing(file: DataFile, attempt: Callable[[], lmdb.Environment]) -> lmdb.Environment:
    """Try again while another process, the last to have the store open, is closing it.

    On Windows and macOS, LMDB finds its mutexes by name. They go just before that process's lock
    does, and until then a newcomer takes them for present and does not make new ones.
    """
    deadline = time.monotonic() + _CLOSING_PATIENCE
    while True:
        try:
            return attempt()
        except lmdb.Error as error:
            if error_number(error) != errno.ENOENT or time.monotonic() > deadline:
                raise
            if not (_has(file, directory.DATA) and _has(file, directory.READERS)):
                raise
        sleep(0.001)


def _map(file: DataFile, access: Access, least_size: int) -> lmdb.Environment:
    def attempt(size: int) -> lmdb.Environment:
        return lmdb.open(
            file.directory,
            map_size=size,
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

    *roomy, needed = room.map_sizes(file.size(), least_size)
    for size in roomy:
        try:
            return attempt(size)
        except lmdb.Error as error:
            if not wants_too_much(error, file.directory):
                raise
    return attempt(needed)
