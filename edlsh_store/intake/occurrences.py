"""Finds occurrences in the keys, and reports them in the texts as they were given."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from edlsh_store.intake.alignment import Alignment
from edlsh_store.ladder.batches import answer_all
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import searcher
from edlsh_store.results import Occurrences
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot
from edlsh_store.support.parallel import Pace

_CACHED_BYTES = 128 << 20


class Finder:
    """Keeps the alignments of recent texts, since that of a book takes long to make."""

    def __init__(self) -> None:
        self._alignments: dict[tuple[str, int], Alignment] = {}
        self._cached_bytes = 0

    def find(
        self, view: View, source: Snapshot, keys: tuple[str, ...], request: Request, pace: Pace
    ) -> Occurrences:
        query, id, distance, spans = answer_all(searcher(view, source, request), keys, 4, pace)
        found = Occurrences(query, id, spans >> 32, spans & 0xFFFFFFFF, distance)
        if not any(reader.part(source).has_originals() for reader in view.parts):
            return found
        kept = self._trace(view, source, found)
        if len(kept) < len(query) and request.limit:
            # Those that were dropped leave room for others.
            found = self.find(view, source, keys, replace(request, limit=0), pace)
            ranks = np.arange(len(found.query)) - found.query.searchsorted(found.query)
            kept = np.flatnonzero(ranks < request.limit).tolist()
        return Occurrences(*(column[kept] for column in found))

    def _trace(self, view: View, source: Snapshot, found: Occurrences) -> list[int]:
        """Rewrite the offsets, and list the occurrences that still overlap no better one.

        Two in a key may come from one character, as the letters of "ss" do from "ß".
        """
        kept = []
        taken: defaultdict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for at, (query, id, *span) in enumerate(zip(*(c.tolist() for c in found[:4]), strict=True)):
            if (alignment := self._alignment(view, source, id)) is not None:
                start, end = found.start[at], found.end[at] = alignment.span(*span)
                others = taken[query, id]
                place = bisect_left(others, (start, end))
                neighbours = others[max(place - 1, 0) : place + 1]
                if start == end or any(start < high and low < end for low, high in neighbours):
                    continue
                others.insert(place, (start, end))
            kept.append(at)
        return kept

    def _alignment(self, view: View, source: Snapshot, id: int) -> Alignment | None:
        """Return None if the text is its own key."""
        located = view.locate(source, id)
        if located is None:
            return None
        reader, row = located
        alignment = self._alignments.get((reader.entry.name, row))
        if alignment is None and (text := reader.part(source).original(row)) is not None:
            alignment = Alignment(view.manifest.settings, text)
            if self._cached_bytes > _CACHED_BYTES:
                self._alignments, self._cached_bytes = {}, 0
            self._alignments[reader.entry.name, row] = alignment
            self._cached_bytes += alignment.nbytes
        return alignment
