"""Opens one mapping of a store's data file."""

import itertools
import os
import sys
from collections.abc import Iterator
from typing import NamedTuple

import lmdb

from edlsh_store.storage.contract import AREAS, Area
from edlsh_store.storage.lmdb import directory
from edlsh_store.storage.lmdb.directory import Access

MAX_READERS = 4096

# Address space is free on 64-bit Unix. Windows would extend the file to the size of the map.
GENEROUS_MAP = 1 << 40 if sys.maxsize > 1 << 32 and sys.platform != "win32" else 0
HEADROOM = 64 << 20
_MAP_UNIT = 1 << 20

_mappings = itertools.count(1)


class Handle(NamedTuple):
    native: lmdb.Environment
    areas: "dict[Area, lmdb._Database]"
    mapping: int
    """Unique in this process, and among the mappings that it inherited."""
    map_size: int
    page_size: int


def open_handle(path: str, access: Access, least_size: int) -> Handle:
    """Check the files and map them, with room for `least_size` bytes and preferably more."""
    directory.check_header(path)
    if access > Access.UNLOCKED and not os.path.exists(os.path.join(path, directory.READERS)):
        # Look first, so that a foreign database is not left with a lock file.
        with _map(path, Access.UNLOCKED, 0) as unlocked:
            directory.check_contents(path, unlocked)
    while True:
        opened = _map(path, access, least_size)
        try:
            directory.check_contents(path, opened)
            if access > Access.UNLOCKED:
                opened.reader_check()
            areas = _open_areas(opened, access)
            sizes = opened.info()["map_size"], opened.stat()["psize"]
            return Handle(opened, areas, next(_mappings), *sizes)
        except lmdb.MapResizedError:
            opened.close()
        except BaseException:
            opened.close()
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


def _open_areas(opened: lmdb.Environment, access: Access) -> "dict[Area, lmdb._Database]":
    if access < Access.WRITE:
        return {area: opened.open_db(area.encode(), create=False) for area in AREAS}
    # Here only a write transaction yields lasting handles. Unlike the one that open_db would
    # begin, this one waits without the GIL. It writes nothing, and waits for one commit at most,
    # because an idle writer holds no transaction.
    with opened.begin(write=True) as transaction:
        return {area: opened.open_db(area.encode(), transaction, create=False) for area in AREAS}
