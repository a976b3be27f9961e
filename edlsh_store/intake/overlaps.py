"""Chooses among occurrences that overlap once they are traced to their texts.

Two in a key may come from one character, as the letters of "ss" do from "ß".
"""

import numpy as np

from edlsh_store.results import Occurrences
from edlsh_store.support.arrays import Flags, Integers, ascending

_OFFSET_BITS = 24
"""Every offset in a text fits in these."""


def apart(found: Occurrences) -> Flags:
    """Tell which are neither empty nor overlap a better one that is kept. They come best first."""
    kept: Flags = found.start < found.end
    order = np.flatnonzero(kept)
    # Queries ascend already, so this brings together those of one query in one text.
    order = order[found.id[order].argsort(kind="stable")]
    queries, ids = found.query[order], found.id[order]
    # The texts are laid end to end, once for each query, and each sort below keeps ties best first.
    offsets = np.zeros(len(order), np.int64)
    offsets[1:] = (queries[1:] != queries[:-1]) | (ids[1:] != ids[:-1])
    offsets = offsets.cumsum() << _OFFSET_BITS
    starts, ends = offsets + found.start[order], offsets + found.end[order]
    by_start = starts.argsort(kind="stable")
    order, starts, ends = order[by_start], starts[by_start], ends[by_start]
    repeated = np.zeros(len(order), np.bool_)
    repeated[1:] = (starts[1:] == starts[:-1]) & (ends[1:] == ends[:-1])
    kept[order[repeated]] = False
    order, starts, ends = order[~repeated], starts[~repeated], ends[~repeated]
    contested = np.zeros(len(order), np.bool_)
    contested[1:] = starts[1:] < np.maximum.accumulate(ends)[:-1]
    contested[:-1] |= starts[1:] < ends[:-1]
    order, starts, ends = order[contested], starts[contested], ends[contested]
    best_first = ascending(order)
    # Spans overlap only if one holds the start of another, so they become ranges of starts.
    lows, highs = starts.searchsorted(starts), starts.searchsorted(ends)
    kept[order[best_first]] = _first_come(lows[best_first], highs[best_first])
    return kept


def _first_come(lows: Integers, highs: Integers) -> Flags:
    """Give each range in turn its places, unless one of them is taken. Tell which got them."""
    taken, served = bytearray(len(lows)), bytearray(len(lows))
    for at, (low, high) in enumerate(zip(lows.data, highs.data, strict=True)):
        if taken.find(1, low, high) < 0:
            taken[low:high] = b"\1" * (high - low)
            served[at] = True
    return np.frombuffer(served, np.bool_)
