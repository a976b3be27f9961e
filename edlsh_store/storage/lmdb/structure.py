"""Verifies LMDB's own bookkeeping, which has no checksums.

Each page must be in exactly one place: a tree, a large value or the free list. One that is both in
use and free would be overwritten by a later commit. Only the first page of a large blob is read.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from edlsh_store.errors import DamagedIndexError
from edlsh_store.storage.contract import AREAS
from edlsh_store.storage.lmdb.metas import Meta, current_meta, read_metas
from edlsh_store.storage.lmdb.pages import (
    BRANCH,
    DEEPEST,
    HEADER,
    LARGE_VALUE,
    LEAF,
    META_PAGES,
    NO_PAGE,
    NODE,
    OVERFLOW,
    RUN_HEADER,
    SUBTREE,
    TREE,
    WORD,
    Node,
    Pages,
    Tree,
)
from edlsh_store.storage.plumbing import files

_INTEGER_KEYS = 0x08
# The free list's flags also record whether the file was first made without a directory.
_NO_SUBDIRECTORY = 0x4000

_Entry = tuple[bytes, Node]
"""A leaf, and one of its nodes."""


def verify(pages: Pages) -> None:
    """Verify the latest commit, which is the one that the next write builds on."""
    meta = current_meta(pages, read_metas(pages))
    newest, older = read_metas(pages)
    if newest.commit != older.commit + 1:
        raise pages.damaged("its last two commits do not have consecutive numbers")
    _Walk(pages, meta).everything()


def verify_for_opening(pages: Pages, meta: Meta, metas: tuple[Meta, Meta]) -> int:
    """Verify what LMDB itself reads of a commit, and return where the first area's entry lies."""
    try:
        entries = _Walk(pages, meta).areas()
    except DamagedIndexError:
        if any(_lists_our_areas(pages, either) for either in metas):
            raise
        reason = "it is an LMDB database of some other program"
        raise files.foreign(pages.file.directory, reason) from None
    newest = current_meta(pages, metas)
    # A sound file is short too, if its last pages were freed before they were ever written.
    if pages.file.size() < (newest.last_page + 1) * pages.page_size:
        _Walk(pages, newest).everything()
    body = next(node.body for _, node in entries if node.key == AREAS[0].encode())
    return meta.catalog.root * pages.page_size + body


def _lists_our_areas(pages: Pages, meta: Meta) -> bool:
    if meta.catalog.root == NO_PAGE:
        return False
    page = pages.tree_page(meta.catalog.root)[0]
    # With one name wrong it is still an index, though a damaged one.
    return sum(area.encode() not in page for area in AREAS) <= 1


class _Walk:
    def __init__(self, pages: Pages, meta: Meta) -> None:
        self._pages, self._meta = pages, meta
        self._runs = [(0, META_PAGES)]
        self._visited: set[int] = set()
        self._tally: Counter[int] = Counter()

    def everything(self) -> None:
        for page, node in self.areas():
            tree = Tree(*TREE.unpack(self._pages.value(page, node)))
            if tree.padding:
                raise self._pages.damaged("its list of areas is altered")
            self._entries(tree)
        self._free_list()
        self._require_every_page()

    def areas(self) -> list[_Entry]:
        pages, catalog = self._pages, self._meta.catalog
        entries = list(self._leaves(catalog, integer_keys=False))
        found = [(node.key, node.flags, node.size) for _, node in entries]
        expected = [(area.encode(), SUBTREE, TREE.size) for area in sorted(AREAS)]
        if found != expected or catalog.flags or catalog.depth != 1:
            raise pages.damaged("its list of areas is altered")
        self._require_totals(catalog, len(entries))
        return entries

    def _entries(self, tree: Tree, flags: int = 0) -> list[_Entry]:
        entries = list(self._leaves(tree, integer_keys=flags == _INTEGER_KEYS))
        if tree.flags != flags or any(node.flags not in (0, LARGE_VALUE) for _, node in entries):
            raise self._pages.damaged(f"the tree at page {tree.root} has unknown flags")
        self._require_totals(tree, len(entries))
        return entries

    def _free_list(self) -> None:
        tree = self._meta.free_list
        tree = tree._replace(flags=tree.flags & ~_NO_SUBDIRECTORY)
        for page, node in self._entries(tree, _INTEGER_KEYS):
            commit = int.from_bytes(node.key, sys.byteorder)
            is_sane = len(node.key) == WORD.size and 0 < commit <= self._meta.commit
            if not is_sane or not node.size or node.size % WORD.size:
                raise self._pages.damaged("its list of free pages has an impossible entry")
            count, *numbers = memoryview(self._pages.value(page, node)).cast("P")
            del numbers[count:]
            if len(numbers) != count or any(one <= other for one, other in pairwise(numbers)):
                raise self._pages.damaged("its list of free pages is out of order")
            self._note_free(numbers)

    def _require_every_page(self) -> None:
        expected = 0
        for first, end in [*sorted(self._runs), (self._meta.last_page + 1, 0)]:
            if first < expected:
                raise self._pages.damaged(
                    f"page {first} has two uses, or is both in use and free, "
                    "so a later write could overwrite it"
                )
            if first > expected:
                raise self._pages.damaged(f"page {expected} is neither in use nor free")
            expected = end

    def _note_free(self, descending: list[int]) -> None:
        # Joined into runs, since a merge frees pages by the million.
        runs = self._runs
        for number in descending:
            if runs[-1][0] == number + 1:
                runs[-1] = number, runs[-1][1]
            else:
                runs.append((number, number + 1))

    def _use(self, kind: int, first: int, count: int) -> None:
        self._pages.require((first + count) * self._pages.page_size)
        if first in self._visited or first + count > self._meta.last_page + 1:
            raise self._pages.damaged(f"page {first} is used twice, or lies beyond the last")
        self._visited.add(first)
        self._runs.append((first, first + count))
        self._tally[kind] += count

    def _require_totals(self, tree: Tree, entries: int) -> None:
        found = [self._tally.pop(kind, 0) for kind in (BRANCH, LEAF, OVERFLOW)]
        stated = [tree.branch_pages, tree.leaf_pages, tree.overflow_pages]
        if found != stated or entries != tree.entries:
            raise self._pages.damaged(f"the tree at page {tree.root} disagrees with its totals")

    def _leaves(self, tree: Tree, *, integer_keys: bool) -> Iterator[_Entry]:
        """Yield a tree's entries, having checked that a search would find each."""
        if tree.depth > DEEPEST or (tree.root == NO_PAGE) != (tree.depth == 0):
            raise self._pages.damaged(f"the tree at page {tree.root} has an impossible depth")
        # A branch's key may equal the next key of a leaf. Otherwise all must rise.
        previous = (b"", False)
        for page, node, is_leaf in self._in_order(tree.root, tree.depth) if tree.depth else ():
            is_reversed = integer_keys and sys.byteorder == "little"
            place = (node.key[::-1] if is_reversed else node.key, is_leaf)
            if place <= previous:
                raise self._pages.damaged(f"the tree at page {tree.root} is out of order")
            previous = place
            if is_leaf:
                yield page, node

    def _in_order(self, number: int, depth: int) -> Iterator[tuple[bytes, Node, bool]]:
        self._use(LEAF if depth == 1 else BRANCH, number, 1)
        page, kind, count = self._pages.tree_page(number)
        nodes = [self._pages.node(page, index) for index in range(count)]
        if (kind == LEAF) != (depth == 1) or not _are_packed(page, kind, nodes):
            raise self._pages.damaged(f"the entries of page {number} do not fit together")
        for index, node in enumerate(nodes):
            if kind == LEAF:
                if node.flags & LARGE_VALUE:
                    self._large_value(self._pages.first_page_of(page, node), node.size)
                yield page, node, True
                continue
            if index:
                yield page, node, False
            yield from self._in_order(node.child, depth - 1)

    def _large_value(self, first: int, size: int) -> None:
        page_size = self._pages.page_size
        header = self._pages.span(first * page_size, RUN_HEADER.size)
        number, _, kind, count = RUN_HEADER.unpack(header)
        if (number, kind) != (first, OVERFLOW) or HEADER.size + size > count * page_size:
            raise self._pages.damaged(f"the value at page {first} does not fit its pages")
        self._use(OVERFLOW, first, count)


def _are_packed(page: bytes, kind: int, nodes: list[Node]) -> bool:
    """Tell whether nodes fill a page from its free space to its end, as LMDB's edits assume."""
    expected = HEADER.unpack_from(page)[-1]
    for node in sorted(nodes, key=lambda node: node.body):
        if node.body - len(node.key) - NODE.size != expected:
            return False
        stored = 0 if kind == BRANCH else WORD.size if node.flags & LARGE_VALUE else node.size
        expected = node.body + stored
        expected += expected % 2
    return bool(expected == len(page))
