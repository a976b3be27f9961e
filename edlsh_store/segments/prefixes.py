"""The prefix rungs of a part: writing their blobs."""

import struct
from itertools import chain

import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import Batch
from edlsh_store.support.arrays import Integers, Words
from edlsh_store.support.characters import every_kind
from edlsh_store.support.sorting import sorted_in_steps

FEWEST_ROWS = 256
"""Fewer are scanned as quickly."""

_NODE_BYTES = 12
_FAN_OUT = 16
# One more than the trie's greatest depth, which tells the words that end there from the rest.
_SORTED_SYMBOLS = 257
# Sorting more would take gigabytes. A part of such long texts is scanned instead.
_MOST_WORDS = 1 << 22


def encode_prefixes(part: kernel.Part, batch: Batch, positions: Integers) -> list[bytes]:
    """Return the sections of the blob, given each row's position in the batch; none if small."""
    if len(batch) < FEWEST_ROWS:
        return []
    rows = np.empty(len(batch), "<u4")
    rows[positions] = np.arange(len(batch))
    return _trie(part, rows[_alphabetical(batch.keys)], rows[:0], _standings(batch, positions))


def encode_words(part: kernel.Part, batch: Batch, positions: Integers) -> list[bytes]:
    """Do the same for the words that start no string, each with the rest of its string."""
    listed = (
        kernel.Trie.later_words(part, every_kind(), _MOST_WORDS)
        if len(batch) >= FEWEST_ROWS
        else None
    )
    if listed is None:
        return []
    rows, offsets, symbols = np.frombuffer(listed, "<u4").reshape(-1, 3).T
    keys = map(batch.keys.__getitem__, positions[rows].tolist())
    rests = [key[at : at + _SORTED_SYMBOLS] for key, at in zip(keys, symbols.tolist(), strict=True)]
    order = _alphabetical(rests)
    head = [struct.pack("<I", len(rows)), offsets[order].tobytes()]
    return head + (
        _trie(part, rows[order], offsets[order], _standings(batch, positions)) if rests else []
    )


def _alphabetical(texts: list[str]) -> Integers:
    """Python orders strings by code point, as their UTF-8 is ordered by byte."""
    steps = sorted_in_steps(range(len(texts)), texts.__getitem__)
    return np.fromiter(chain.from_iterable(steps), np.int64, len(texts))


def _standings(batch: Batch, positions: Integers) -> Words:
    """Give each row its place by weight, heaviest first, and then by id."""
    standings = np.empty(len(batch), "<u4")
    merits = (batch.ids,) if batch.weights is None else (batch.ids, -batch.weights)
    standings[np.lexsort(merits)] = np.arange(len(batch))
    return standings[positions]


def _trie(part: kernel.Part, order: Words, offsets: Words, standings: Words) -> list[bytes]:
    levels = [standings[order]]
    while len(levels[-1]) > _FAN_OUT:
        levels.append(np.minimum.reduceat(levels[-1], np.arange(0, len(levels[-1]), _FAN_OUT)))
    nodes = kernel.Trie.nodes(part, order, offsets)
    header = struct.pack("<I", len(nodes) // _NODE_BYTES - 1)
    return [header, nodes, order.tobytes(), *(level.tobytes() for level in levels)]
