"""Finds occurrences in the keys, and reports them in the texts as they were given."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from edlsh_store import kernel
from edlsh_store.intake.alignment import Alignment
from edlsh_store.intake.drift import Drift, may_drift
from edlsh_store.intake.overlaps import apart
from edlsh_store.intake.texts import unchecked_key
from edlsh_store.ladder.batches import answer_all
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import searcher
from edlsh_store.results import Occurrences
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot
from edlsh_store.support.arguments import reporter
from edlsh_store.support.arrays import Integers
from edlsh_store.support.parallel import Pace

_CACHED_BYTES = 128 << 20
_FEW = 256
"""Up to this many occurrences are traced one by one, which is quicker than arrays."""
_LONG_KEY = 2048
"""Among many occurrences, a text with so long a key has an alignment of its own, which is kept."""
_TEXTS_AT_ONCE = 2048


def warn_of_phrases(settings: Settings, keys: Sequence[str]) -> None:
    """Warn the caller of a public method if its queries can miss what they plainly occur in."""
    if "word_order" in settings.fold and any(" " in key for key in keys):
        warnings.warn(
            "this index folds word_order, so find looks among each text's sorted words, and misses "
            "most phrases; to find them, make an index without word_order in its fold",
            RuntimeWarning,
            stacklevel=3,
        )


def spans_in_keys(
    view: View, source: Snapshot, keys: tuple[str, ...], request: Request, pace: Pace
) -> Occurrences:
    """Return the kernel's occurrences or mentions, whose offsets are still those of folded text."""
    query, id, distance, spans = answer_all(searcher(view, source, request), keys, 4, pace)
    return Occurrences(query, id, spans >> 32, spans & 0xFFFFFFFF, distance)


class Finder:
    """Keeps the alignments of recent texts, since that of a book takes long to make."""

    def __init__(self) -> None:
        self._alignments: dict[tuple[str, int], Alignment] = {}
        self._cached_bytes = 0

    def find(
        self, view: View, source: Snapshot, keys: tuple[str, ...], request: Request, pace: Pace
    ) -> Occurrences:
        return self._find(view, source, keys, request, pace, request.limit)

    def _find(
        self,
        view: View,
        source: Snapshot,
        keys: tuple[str, ...],
        request: Request,
        pace: Pace,
        wanted: int,
    ) -> Occurrences:
        """Return at least `wanted` for each query that has so many, and at most the limit."""
        found = spans_in_keys(view, source, keys, request, pace)
        if not any(reader.part(source).has_originals() for reader in view.parts):
            return found
        trace = self._trace_each if len(found.id) <= _FEW else self._trace_together
        if not trace(view, source, found) or (kept := apart(found)).all():
            return found
        columns = np.array([column[kept] for column in found])
        # Those that were dropped leave room for others, where the limit cut a query's answer short.
        asked, left = (np.bincount(each, minlength=len(keys)) for each in (found.query, columns[0]))
        is_short = (asked == request.limit) & (left < wanted)
        if not is_short.any():
            return Occurrences(*columns)
        short = np.flatnonzero(is_short)
        roomier = replace(request, limit=8 * request.limit)
        again = tuple(keys[at] for at in short.tolist())
        unreported = pace._replace(progress=reporter(None))
        more = np.array(self._find(view, source, again, roomier, unreported, wanted))
        more = more[:, np.arange(more.shape[1]) - more[0].searchsorted(more[0]) < wanted]
        more[0] = short[more[0]]
        columns = np.concatenate([columns[:, ~is_short[columns[0]]], more], axis=1)
        return Occurrences(*columns.take(columns[0].argsort(kind="stable"), axis=1))

    def _trace_each(self, view: View, source: Snapshot, found: Occurrences) -> bool:
        """Rewrite the offsets, and tell whether any span may be empty or overlap another."""
        traced, any_empty = [], False
        for at, (query, id, *span) in enumerate(zip(*(c.tolist() for c in found[:4]), strict=True)):
            located = view.locate(source, id)
            if located and (alignment := self._alignment(view, source, *located)):
                start, end = found.start[at], found.end[at] = alignment.span(*span)
                traced.append((query, id, start, end))
                any_empty |= start == end
        return any_empty or any(a[:2] == b[:2] and b[2] < a[3] for a, b in pairwise(sorted(traced)))

    def _trace_together(self, view: View, source: Snapshot, found: Occurrences) -> bool:
        """Do as `_trace_each`, a group of texts at a time."""
        by_id = found.id.argsort(kind="stable")
        sorted_ids = found.id[by_id]
        firsts = np.flatnonzero(np.concatenate([[True], sorted_ids[1:] != sorted_ids[:-1]]))
        ids, counts = sorted_ids[firsts], np.diff(firsts, append=len(by_id))
        for alignment, places in self._alignments_of(view, source, ids):
            sizes = counts[places]
            texts = np.arange(len(places)).repeat(sizes)
            at = by_id[np.arange(len(texts)) + (firsts[places] - sizes.cumsum() + sizes)[texts]]
            found.start[at], found.end[at] = alignment.spans(texts, found.start[at], found.end[at])
        return True

    def _alignments_of(
        self, view: View, source: Snapshot, ids: Integers
    ) -> Iterator[tuple[Alignment, Integers]]:
        """Yield alignments, each with the places of its texts among the ascending `ids`.

        Texts that are their own keys are left out.
        """
        settings = view.manifest.settings
        for reader in view.parts:
            part, entry = reader.part(source), reader.entry
            low, high = ids.searchsorted(entry.min_id), ids.searchsorted(entry.max_id, "right")
            if low == high or not part.has_originals():
                continue
            rows = np.frombuffer(part.find(ids[low:high]), np.int64)
            live = np.flatnonzero(reader.is_live(source, rows))
            rows, places, keys = rows[live], live + low, kernel.Segment((part,))
            alone = rows >= keys.first_row(_LONG_KEY)
            short = np.flatnonzero(~alone)
            for at in range(0, len(short), _TEXTS_AT_ONCE):
                group = short[at : at + _TEXTS_AT_ONCE]
                originals = list(map(part.original, rows[group].tolist()))
                texts = list(filter(None, originals))
                group = group[np.fromiter(map(bool, originals), np.bool_, len(group))]
                if may_drift("".join(texts)):
                    pairs = zip(texts, map(keys.key, rows[group].tolist()), strict=True)
                    alone[group] = [unchecked_key(settings, text) != key for text, key in pairs]
                    texts, group = list(compress(texts, ~alone[group])), group[~alone[group]]
                if texts:
                    yield Alignment(settings, *texts), places[group]
            for row, place in zip(rows[alone].tolist(), places[alone].tolist(), strict=True):
                if alignment := self._alignment(view, source, reader, row):
                    yield alignment, np.array([place])

    def _alignment(
        self, view: View, source: Snapshot, reader: PartReader, row: int
    ) -> Alignment | None:
        """Return None if the text is its own key."""
        alignment = self._alignments.get((reader.entry.name, row))
        if alignment is None and (text := reader.part(source).original(row)) is not None:
            settings, drift = view.manifest.settings, None
            if may_drift(text):
                stored = kernel.Segment((reader.part(source),)).key(row)
                if (own := unchecked_key(settings, text)) != stored:
                    drift = Drift(text, stored, own, "word_order" in settings.fold)
            alignment = Alignment(settings, text, drift=drift)
            if self._cached_bytes > _CACHED_BYTES:
                self._alignments, self._cached_bytes = {}, 0
            self._alignments[reader.entry.name, row] = alignment
            self._cached_bytes += alignment.nbytes
        return alignment
