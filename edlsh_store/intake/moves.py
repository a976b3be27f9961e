"""The ways in which folding moves symbols. Each traces spans of its result back to its source.

`span` takes one span, and `spans` arrays of them. They agree, but a call of NumPy costs as much as
tracing a span without it, and a single query seldom has many.
"""

from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from edlsh_store.support.arrays import Integers


class Replacements:
    """Parts of a source that were each replaced whole. Between them, symbols go one for one."""

    def __init__(self, starts: Integers, ends: Integers, new_lengths: Integers) -> None:
        new_ends = ends + (new_lengths - (ends - starts)).cumsum()
        # An empty part comes first, so that every position has a part at or before it.
        self._starts, self._ends = _compact(starts, 0), _compact(ends, 0)
        self._new_starts, self._new_ends = (
            _compact(new_ends - new_lengths, 0),
            _compact(new_ends, 0),
        )

    def moved(self, positions: Integers) -> Integers:
        """Return where positions of the source went. None may be inside a part."""
        parts = _last_up_to(self._ends, positions)
        return positions + _at(self._new_ends, parts) - _at(self._ends, parts)

    def span(self, start: int, end: int) -> tuple[int, int]:
        first = self._source(start)[0]
        return first, self._source(end - 1)[1] if start < end else first

    def spans(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        firsts = self._sources(starts, self._starts, 0)
        lasts = self._sources(np.maximum(ends - 1, 0), self._ends, 1)
        return firsts, np.where(starts < ends, lasts, firsts)

    def _source(self, position: int) -> tuple[int, int]:
        part = bisect_right(self._new_starts, position) - 1
        if position < self._new_ends[part]:
            return self._starts[part], self._ends[part]
        position += self._ends[part] - self._new_ends[part]
        return position, position + 1

    def _sources(self, positions: Integers, edges: "array[int]", side: int) -> Integers:
        """Return one side, 0 or 1, of `_source` for each position. `edges` has the parts' own."""
        parts = _last_up_to(self._new_starts, positions)
        beyond = positions - _at(self._new_ends, parts)
        return np.where(beyond < 0, _at(edges, parts), _at(self._ends, parts) + beyond + side)


class SortedWords:
    """Where each word of a key lay in the source. One space follows each in the key."""

    def __init__(self, starts: Integers, ends: Integers) -> None:
        """Take the words' spans of the source, in the key's order."""
        self._starts = _compact(starts)
        self._new_starts = _compact((ends - starts + 1).cumsum(), 0)

    def span(self, start: int, end: int) -> tuple[int, int]:
        starts, new_starts = self._starts, self._new_starts
        first = bisect_right(new_starts, start) - 1
        pieces = []
        for word in range(first, bisect_left(new_starts, end)):
            low, high = max(start, new_starts[word]), min(end, new_starts[word + 1] - 1)
            if low < high:
                shift = starts[word] - new_starts[word]
                pieces += [low + shift, high + shift]
        pieces = pieces or [starts[first] + start - new_starts[first]]
        return min(pieces), max(pieces)

    def spans(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        words = _last_up_to(self._new_starts, starts)
        lows = starts + _at(self._starts, words) - _at(self._new_starts, words)
        highs = lows.copy()
        # Each round adds one more word to every span that reaches it.
        unfinished = np.arange(len(starts))
        while len(unfinished):
            opening, following = _at(self._new_starts, words), _at(self._new_starts, words + 1)
            shifts = _at(self._starts, words) - opening
            low = np.maximum(starts[unfinished], opening) + shifts
            high = np.minimum(ends[unfinished], following - 1) + shifts
            so_far = lows[unfinished], highs[unfinished]
            is_first, is_empty = so_far[0] == so_far[1], low >= high
            for edges, old, new, outer in zip(
                (lows, highs), so_far, (low, high), (np.minimum, np.maximum), strict=True
            ):
                edges[unfinished] = np.where(
                    is_empty, old, np.where(is_first, new, outer(old, new))
                )
            goes_on = following < ends[unfinished]
            unfinished, words = unfinished[goes_on], words[goes_on] + 1
        return lows, highs


def _compact(positions: Integers, *before: int) -> "array[int]":
    """Unlike NumPy's, these arrays are quick to bisect, and give Python's own integers."""
    return array("i", array("i", before).tobytes() + positions.astype(np.intc).tobytes())


def _at(positions: "array[int]", places: Integers) -> Integers:
    return np.frombuffer(positions, np.intc).take(places).astype(np.int64)


def _last_up_to(positions: "array[int]", bounds: Integers) -> Integers:
    # With bounds of a wider type, NumPy would convert all of the positions.
    return np.frombuffer(positions, np.intc).searchsorted(bounds.astype(np.intc), "right") - 1
