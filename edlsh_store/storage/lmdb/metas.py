"""The two meta pages that start a data file. Commits overwrite them in turn."""

import struct
from typing import NamedTuple

from edlsh_store.errors import DamagedIndexError
from edlsh_store.storage.lmdb.pages import HEADER, META, TREE, WORD, DataFile, Pages, Tree
from edlsh_store.storage.plumbing.files import damaged, foreign
from edlsh_store.support.threads import sleep

_SIGNATURE = struct.pack("II", 0xBEEFC0DE, 1)
_TREES = HEADER.size + struct.calcsize("IIPN")
_ENDING = struct.Struct("NN")
_META_BYTES = _TREES + 2 * TREE.size + _ENDING.size
_PAGE_SIZES = (4096, 8192, 16384, 32768)
# A sound file may end before its last page, but never by more than one write can have freed.
_LARGEST_SHORTFALL = 1 << 40


class Meta(NamedTuple):
    page: int
    free_list: Tree
    """Lists the pages that each commit freed, under the commit's number."""
    catalog: Tree
    """Holds each area's `Tree`, under the area's name."""
    last_page: int
    commit: int


def open_pages(file: DataFile) -> Pages:
    """Refuse a file that LMDB would misread, crash on opening, or silently start afresh."""
    path = file.directory
    start = file.read(0, _PAGE_SIZES[-1] + _META_BYTES)
    if not start:
        raise damaged(path, "its data file is empty")
    signature = start[HEADER.size : HEADER.size + len(_SIGNATURE)]
    second_pages = [size for size in _PAGE_SIZES if _is_meta(start, size)]
    if not second_pages and (
        not _SIGNATURE.startswith(signature) or (not signature and any(start[: WORD.size]))
    ):
        raise foreign(path, "its data file is not an LMDB 0.9 file")
    if len(start) < 2 * _PAGE_SIZES[0]:
        raise damaged(path, f"its data file is truncated to {len(start):,} bytes")
    if not second_pages or not _is_meta(start, 0):
        raise damaged(path, "the header of its data file is altered")
    pages = Pages(file, second_pages[0])
    newest, older = read_metas(pages)
    # LMDB keeps the page size here. It trusts the first meta page's, and then the newest one's.
    trusted = [newest, older] if older.page == 0 else [newest]
    if any(meta.free_list.padding != pages.page_size for meta in trusted):
        raise damaged(path, "the page size in its data file is altered")
    pages.require(newest.last_page * pages.page_size - _LARGEST_SHORTFALL)
    return pages


def read_metas(pages: Pages) -> tuple[Meta, Meta]:
    """Return the meta page that LMDB takes for the newest, then the other."""
    size = pages.page_size + _META_BYTES
    both = pages.span(0, size)
    # A commit may be writing one of them.
    while (again := pages.span(0, size)) != both:
        both = again
    first, second = _parse(both, 0, 0), _parse(both, pages.page_size, 1)
    return (second, first) if second.commit > first.commit else (first, second)


def used_bytes(pages: Pages) -> int:
    """Return how far into the file the last two commits reach."""
    return (max(meta.last_page for meta in read_metas(pages)) + 1) * pages.page_size


def current_meta(pages: Pages, metas: tuple[Meta, Meta]) -> Meta:
    """Return the newest meta page, unless damage has made LMDB fall back to the one before."""
    newest, older = metas
    # LMDB picks the newest commit by its number, but then its page by the number's lowest bit.
    if newest.commit % 2 != newest.page or _freed_later(pages, older, newest):
        # A commit that is paused half-way through writing the older page looks the same.
        sleep(0.02)
        if (again := read_metas(pages)) != metas:
            return current_meta(pages, again)
        raise pages.damaged("a commit's number is altered, which hides the latest commit")
    return newest


def _freed_later(pages: Pages, older: Meta, newest: Meta) -> bool:
    """Tell from the free lists, which repeat the commits' numbers, whether `older` came last."""
    try:
        keys = [pages.last_key(meta.free_list.root) for meta in (older, newest)]
    except DamagedIndexError:
        # That is no evidence, and reading needs neither list. A check walks the one in use.
        return False
    # The first commit frees nothing.
    by_older, by_newest = (WORD.unpack(key)[0] if len(key) == WORD.size else 1 for key in keys)
    return bool(by_older == by_newest + 1)


def _is_meta(data: bytes, at: int) -> bool:
    is_signed = data.startswith(_SIGNATURE, at + HEADER.size)
    return is_signed and bool(HEADER.unpack_from(data, at)[2] & META)


def _parse(data: bytes | memoryview, at: int, number: int) -> Meta:
    free_list = Tree._make(TREE.unpack_from(data, at + _TREES))
    catalog = Tree._make(TREE.unpack_from(data, at + _TREES + TREE.size))
    return Meta(number, free_list, catalog, *_ENDING.unpack_from(data, at + _TREES + 2 * TREE.size))
