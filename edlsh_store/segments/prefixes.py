"""The prefix rung of a part: writing its blob."""

import struct
from itertools import chain

import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import Batch
from edlsh_store.support.arrays import Integers
from edlsh_store.support.sorting import sorted_in_steps

FEWEST_ROWS = 256
"""Fewer are scanned as quickly."""

_NODE_BYTES = 12
_FAN_OUT = 16


def encode_prefixes(part: kernel.Part, batch: Batch, positions: Integers) -> list[bytes]:
    """Return the sections of the blob, given each row's position in the batch; none if small."""
    count = len(batch)
    if count < FEWEST_ROWS:
        return []
    # Python orders strings by code point, as their UTF-8 is ordered by byte.
    steps = sorted_in_steps(range(count), batch.keys.__getitem__)
    alphabetical = np.fromiter(chain.from_iterable(steps), np.int64, count)
    rows, standings = np.empty((2, count), "<u4")
    rows[positions] = np.arange(count)
    merits = (batch.ids,) if batch.weights is None else (batch.ids, -batch.weights)
    standings[np.lexsort(merits)] = np.arange(count)
    order, levels = rows[alphabetical], [standings[alphabetical]]
    while len(levels[-1]) > _FAN_OUT:
        levels.append(np.minimum.reduceat(levels[-1], np.arange(0, len(levels[-1]), _FAN_OUT)))
    nodes = kernel.Trie.nodes(part, order)
    header = struct.pack("<I", len(nodes) // _NODE_BYTES - 1)
    return [header, nodes, order.tobytes(), *(level.tobytes() for level in levels)]
