"""The pairs of a join, kept in a form that two libraries' can be compared in."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Join:
    seconds: float
    pairs: int


def save_pairs(batches: Iterable[Any], seconds: float, path: Path) -> Join:
    """Write (left, right, distance) arrays as one sorted array, for ids below 2**28."""
    packed = [
        left.astype(np.int64) << 35 | right.astype(np.int64) << 7 | distance.astype(np.int64)
        for left, right, distance in batches
    ]
    pairs = np.concatenate([np.empty(0, np.int64), *packed])
    pairs.sort()
    np.save(path, pairs)
    return Join(seconds, len(pairs))


def count_differences(first: Path, second: Path) -> int:
    """Count the pairs that only one file has, or has at another distance, or has more often."""
    these, those = np.load(first), np.load(second)
    if np.array_equal(these, those):
        return 0
    return len(these) + len(those) - 2 * len(np.intersect1d(these, those))
