"""Finds LMDB's memory map, which py-lmdb lends only one value at a time."""

import mmap
from collections.abc import Callable
from functools import cache

import lmdb

from edlsh_store.errors import DamagedIndexError
from edlsh_store.storage.contract import AREAS
from edlsh_store.storage.lmdb.metas import Meta
from edlsh_store.storage.lmdb.pages import Pages

_READ_ONLY = 0x100
# More than the eleven words of a Py_buffer, of which the first is the address.
_BUFFER_WORDS = 16


def mapped_pages(
    pages: Pages, meta: Meta, offset: int, transaction: "lmdb.Transaction[memoryview]", size: int
) -> Pages | None:
    """Return `pages` as views of the map, or None unless lookups in them agree with LMDB's.

    `meta` is the transaction's, and `offset` is where the first area's entry lies in the file.
    """
    theirs = [transaction.get(area.encode()) for area in AREAS]
    widen = _widener()
    whole = widen(theirs[0], offset, size) if widen and theirs[0] is not None else None
    if whole is None:
        return None
    mapped = Pages(pages.file, pages.page_size, whole)
    try:
        ours = [mapped.find(meta.catalog.root, area.encode()) for area in AREAS]
    except DamagedIndexError:
        # The same page has just been verified in the file, so the fault is in the view.
        return None
    return mapped if ours == theirs else None


@cache
def _widener() -> Callable[[memoryview, int, int], memoryview | None] | None:
    try:
        from ctypes import PYFUNCTYPE, c_int, c_size_t, c_void_p, py_object, pythonapi
    except ImportError:
        return None
    get_buffer = PYFUNCTYPE(c_int, py_object, c_void_p, c_int)(("PyObject_GetBuffer", pythonapi))
    release = PYFUNCTYPE(None, c_void_p)(("PyBuffer_Release", pythonapi))
    wrap = PYFUNCTYPE(py_object, c_size_t, c_size_t, c_int)(("PyMemoryView_FromMemory", pythonapi))
    buffer_type = c_size_t * _BUFFER_WORDS

    def widen(view: memoryview, offset: int, size: int) -> memoryview | None:
        """Return the `size` bytes of the map in which a view lies at `offset`."""
        buffer = buffer_type()
        get_buffer(view, buffer, 0)
        start = buffer[0] - offset
        release(buffer)
        return None if start % mmap.PAGESIZE else wrap(start, size, _READ_ONLY)

    return widen
