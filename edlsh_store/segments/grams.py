"""The gram rung of a part: choosing its shape from the strings, and writing its blob."""

import struct
from collections import Counter

import numpy as np

from edlsh_store import kernel
from edlsh_store.segments.batch import measured
from edlsh_store.settings import Settings
from edlsh_store.support.arrays import Integers
from edlsh_store.support.parallel import run_all

FEWEST_SLOTS = 256
"""Fewer windows are scanned as quickly, and their bitmaps would be mostly padding."""

# Shorter strings are served well by pieces, signatures and sketches.
_LONG_STRING = 256
_WIDEST_WINDOW = 2048
_BITS_PER_SYMBOL = 3
# Windows are made as wide as they can be without leaving more of them empty than this.
_MOST_SLACK = 1.35
# A gram is long enough that one in this many windows holds it by chance.
_RARITY = 32
_HEADER = struct.Struct("<6I24x")
_TILE_SLOTS, _TILE_BYTES = 512, 64
_TILES_PER_TASK = 8
_SAMPLED_KEYS, _SAMPLED_SYMBOLS = 256, 256


def least_length(settings: Settings) -> int | None:
    """Return the length from which strings get grams, or None if the index builds none."""
    if settings.substrings:
        return 1
    return _LONG_STRING if settings.method in ("auto", "exact") else None


def encode_grams(
    part: kernel.Part, keys: list[str], min_length: int, workers: int
) -> list[memoryview]:
    """Return the sections of the blob, given the part's keys in any order; none if it is small."""
    lengths = measured(keys)[0]
    covered = np.flatnonzero(lengths >= min_length)
    if len(covered) == 0:
        return []
    window = _window(lengths[covered])
    slots = _slots(lengths[covered], window)
    if slots < FEWEST_SLOTS:
        return []
    sampled = covered[:: -(-len(covered) // _SAMPLED_KEYS)].tolist()
    shift = -(-64 // _gram_length([keys[position] for position in sampled], window))
    columns = max(64, _BITS_PER_SYMBOL * int(lengths[covered].sum()) // slots)
    tiles = -(-slots // _TILE_SLOTS)
    # An odd number of cache lines spreads the columns over the cache's sets.
    stride = _TILE_BYTES * (tiles + 1 if tiles < _TILES_PER_TASK else (tiles + 1) | 1)
    blob = np.zeros(_HEADER.size + (columns + 1) * stride + 4 * slots, np.uint8)
    _HEADER.pack_into(blob.data, 0, shift, window, columns, min_length, slots, stride)
    grams, firsts = kernel.Grams(part, blob), range(0, tiles, _TILES_PER_TASK)
    run_all(lambda first: grams.fill(blob, first, first + _TILES_PER_TASK), firsts, workers)
    return [blob.data]


def _window(lengths: Integers) -> int:
    """Prefer a window that holds most strings whole, since their tests are then sharper."""
    ordered, symbols = np.sort(lengths), int(lengths.sum())
    for percent in 99, 95, 90, 75, 50:
        window = min(int(ordered[len(ordered) * percent // 100]), _WIDEST_WINDOW)
        if _slots(lengths, window) * window <= _MOST_SLACK * symbols:
            break
    return window


def _slots(lengths: Integers, window: int) -> int:
    return int((-(-lengths // window)).sum())


def _gram_length(keys: list[str], window: int) -> int:
    """Take it from how often two symbols are equal: 8 for DNA, 4 or 5 for proteins and prose."""
    wanted = _SAMPLED_KEYS * _SAMPLED_SYMBOLS // len(keys)
    counts = Counter("".join(key[:: -(-len(key) // wanted)] for key in keys))
    equal, pairs = sum(count * count for count in counts.values()), counts.total() ** 2
    rare = (q for q in range(2, 16) if equal**q * _RARITY * window <= pairs**q)
    return next(rare, 16)
