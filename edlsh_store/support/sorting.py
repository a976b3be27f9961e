"""Sorts millions of items in short steps, since Ctrl-C must wait for a call of `sorted`."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

Item = TypeVar("Item")

_STEP = 1 << 16
_SAMPLES_PER_STEP = 256


def sorted_in_steps(items: Iterable[Item], key: Any = None) -> Iterator[list[Item]]:
    """Yield lists that are, one after another, the sorted items.

    Runs are sorted first. A sample of them gives bounds, and a step merges what is between two.
    """
    runs, unread = [], iter(items)
    while run := sorted(islice(unread, _STEP), key=key):
        runs.append(run)
    sample = sorted(
        chain.from_iterable(run[:: _STEP // _SAMPLES_PER_STEP] for run in runs), key=key
    )
    bounds = sample[_SAMPLES_PER_STEP::_SAMPLES_PER_STEP]
    lows = [0] * len(runs)
    for bound in [*(map(key, bounds) if key else bounds), None]:
        highs = [len(run) if bound is None else bisect_left(run, bound, key=key) for run in runs]
        merged = []
        for run, low, high in zip(runs, lows, highs, strict=True):
            merged += run[low:high]
        merged.sort(key=key)
        yield merged
        lows = highs
