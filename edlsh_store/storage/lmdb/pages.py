"""Reads LMDB 0.9's pages without LMDB, checking every offset against the end of the file.

LMDB's own lookups touch each page of the value that they find, trust what they read, and need
handles that only a write transaction can make. These do none of that. The caller must hold a read
transaction, which keeps writers from reusing the pages of its own state and of every later one.
"""

import os
import struct
import sys
from contextlib import suppress
from typing import NamedTuple

from edlsh_store.errors import DamagedIndexError
from edlsh_store.storage.plumbing import files
from edlsh_store.support.threads import Holding, new_lock

WORD = struct.Struct("N")
HEADER = struct.Struct("NHHHH")
"""A page's number, padding, kind, and the two ends of its free space."""
RUN_HEADER = struct.Struct("NHHI")
"""The same for the first page of a large value, which ends in the number of its pages."""
NODE = struct.Struct("IHH")
"""A value's size, its flags and its key's size. In a branch the first two are a page number."""
TREE = struct.Struct("IHHNNNNN")
SLOT = struct.Struct("H")

BRANCH, LEAF, OVERFLOW, META = 1, 2, 4, 8
LARGE_VALUE, SUBTREE = 1, 2
META_PAGES = 2
NO_PAGE = (1 << 8 * WORD.size) - 1
DEEPEST = 32

_FIRST_SLOT = HEADER.size // SLOT.size
_NODE_BYTES = NODE.size

Bytes = bytes | memoryview


class Tree(NamedTuple):
    padding: int
    flags: int
    depth: int
    branch_pages: int
    leaf_pages: int
    overflow_pages: int
    entries: int
    root: int


class Node(NamedTuple):
    size: int
    flags: int
    key: bytes
    body: int
    """Where in the page the value lies, or the number of a large value's first page."""

    @property
    def child(self) -> int:
        return self.size | self.flags << 32


class DataFile:
    """An open data file. It takes no part in LMDB's locking, which uses another file."""

    def __init__(self, directory: str, descriptor: int) -> None:
        self.directory = directory
        self.descriptor = descriptor
        if sys.platform == "linux":
            # Only scattered pages are read through it, and reading ahead would fetch blobs.
            with suppress(OSError):
                os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)

    def size(self) -> int:
        return os.fstat(self.descriptor).st_size

    if sys.platform == "win32":
        _seeking = Holding(new_lock())

        def read(self, start: int, size: int) -> bytes:
            with self._seeking:
                os.lseek(self.descriptor, start, os.SEEK_SET)
                return os.read(self.descriptor, size)

    else:

        def read(self, start: int, size: int) -> bytes:
            return os.pread(self.descriptor, size, start)


class Pages:
    """The pages of a file: views of `mapped` if that is given, and otherwise copies."""

    def __init__(self, file: DataFile, page_size: int, mapped: memoryview | None = None) -> None:
        self.file = file
        self.page_size = page_size
        self._mapped = mapped
        self._known_end = 0

    def damaged(self, reason: str) -> DamagedIndexError:
        return files.damaged(self.file.directory, reason)

    def require(self, end: int) -> None:
        """Raise unless the file has this many bytes. Reading a map beyond them is SIGBUS."""
        if end > self._known_end:
            size = self.file.size()
            self._known_end = size if self._mapped is None else min(size, len(self._mapped))
            if end > self._known_end:
                raise self.damaged(
                    f"its file is truncated or altered: it has {size:,} bytes, "
                    f"but refers to byte {end:,}"
                )

    def span(self, start: int, size: int) -> Bytes:
        if start + size > self._known_end:
            self.require(start + size)
        if self._mapped is None:
            return self.file.read(start, size)
        return self._mapped[start : start + size]

    def tree_page(self, number: int) -> tuple[bytes, int, int]:
        """Return a branch or leaf, its kind and its number of nodes."""
        page = bytes(self.span(number * self.page_size, self.page_size))
        own_number, _, kind, lower, upper = HEADER.unpack_from(page)
        is_sane = HEADER.size + SLOT.size <= lower <= upper <= self.page_size and not lower % 2
        if own_number != number or kind not in (BRANCH, LEAF) or not is_sane:
            raise self.damaged(f"page {number} has an impossible header")
        return page, kind, (lower - HEADER.size) // SLOT.size

    def node(self, page: bytes, index: int) -> Node:
        (start,) = SLOT.unpack_from(page, HEADER.size + SLOT.size * index)
        if start + NODE.size > len(page):
            raise self.damaged("an entry lies outside its page")
        size, flags, key_size = NODE.unpack_from(page, start)
        body = start + NODE.size + key_size
        return Node(size, flags, page[start + NODE.size : body], body)

    def first_page_of(self, page: bytes, node: Node) -> int:
        """Return the number of the page on which a large value begins."""
        if node.body + WORD.size > len(page):
            raise self.damaged("an entry lies outside its page")
        number: int = WORD.unpack_from(page, node.body)[0]
        return number

    def value(self, page: bytes, node: Node) -> Bytes:
        """Return a leaf's value. None of a large one's pages is read from a map."""
        if node.flags == LARGE_VALUE:
            start = self.first_page_of(page, node) * self.page_size + HEADER.size
            return self.span(start, node.size)
        if node.flags not in (0, SUBTREE) or node.body + node.size > len(page):
            raise self.damaged("an entry lies outside its page")
        return page[node.body : node.body + node.size]

    def find(self, root: int, key: bytes) -> Bytes | None:
        """Look a key up in the tree with this root."""
        if root == NO_PAGE:
            return None
        for _ in range(DEEPEST):
            page, kind, count = self.tree_page(root)
            node = self.node(page, self._last_not_after(page, count, key))
            if kind == LEAF:
                return self.value(page, node) if node.key == key else None
            root = node.child
        raise self.damaged("its pages form a loop")

    def last_key(self, root: int) -> bytes:
        """Return the greatest key in the tree with this root, or nothing if it is empty."""
        if root == NO_PAGE:
            return b""
        for _ in range(DEEPEST):
            page, kind, count = self.tree_page(root)
            node = self.node(page, count - 1)
            if kind == LEAF:
                return node.key
            root = node.child
        raise self.damaged("its pages form a loop")

    def _last_not_after(self, page: bytes, count: int, key: bytes) -> int:
        """Bisect a page. Node 0, whose key a branch leaves out, is the answer if no other is."""
        halves = memoryview(page).cast("H")
        low, high = 0, count - 1
        try:
            while low < high:
                middle = (low + high + 1) >> 1
                start = halves[_FIRST_SLOT + middle] + _NODE_BYTES
                # The key's size comes just before the key.
                if page[start : start + halves[(start >> 1) - 1]] <= key:
                    low = middle
                else:
                    high = middle - 1
        except IndexError:
            raise self.damaged("an entry lies outside its page") from None
        return low
