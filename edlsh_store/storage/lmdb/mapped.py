"""Finds LMDB's memory map, which py-lmdb lends only one value at a time."""

import mmap
from collections.abc import Callable
from functools import cache

import lmdb

from edlsh_store.storage.contract import AREAS
from edlsh_store.storage.lmdb.pages import Pages

_READ_ONLY = 0x100
# More than the eleven words of a Py_buffer, of which the first is the address.
_BUFFER_WORDS = 16


def mapped_pages(
    pages: Pages, offset: int, transaction: "lmdb.Transaction[memoryview]", size: int
) -> Pages | None:
    """Return `pages` as views of the map, or None unless the map is found to mirror the file.

    `offset` is where the transaction's entry for the first area lies in the file.
    """
    entry, widen = transaction.get(AREAS[0].encode()), _widener()
    whole = widen(entry, offset, size) if widen and entry is not None else None
    # A page starts with its own number, so no other place in the map could hold the same bytes.
    start = offset - offset % pages.page_size
    end = start + pages.page_size
    if whole is None or bytes(whole[start:end]) != pages.span(start, pages.page_size):
        return None
    return Pages(pages.file, pages.page_size, whole)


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
