"""Sorts millions of words in short steps, since Ctrl-C must wait for a call of `sorted`."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain, islice

_STEP = 1 << 16
_SAMPLES_PER_STEP = 256


def sorted_in_steps(words: Iterable[str]) -> Iterator[list[str]]:
    """Yield lists that are, one after another, the sorted words.

    Runs are sorted first. A sample of them gives bounds, and a step merges what is between two.
    """
    runs, unread = [], iter(words)
    while run := sorted(islice(unread, _STEP)):
        runs.append(run)
    sample = sorted(chain.from_iterable(run[:: _STEP // _SAMPLES_PER_STEP] for run in runs))
    lows = [0] * len(runs)
    for bound in [*sample[_SAMPLES_PER_STEP::_SAMPLES_PER_STEP], None]:
        highs = [len(run) if bound is None else bisect_left(run, bound) for run in runs]
        merged = []
        for run, low, high in zip(runs, lows, highs, strict=True):
            merged += run[low:high]
        merged.sort()
        yield merged
        lows = highs
