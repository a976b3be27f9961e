"""Spans of positions, as arrays."""

import numpy as np

from edlsh_store.support.arrays import Integers


def spans(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """Return two columns, with a row for each position in a span: which span, and the position."""
    sizes = stops - starts
    owners = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    return owners, np.arange(len(owners)) + (stops - sizes.cumsum())[owners]


def starts_of(sizes: Integers) -> Integers:
    """Lay spans of these sizes end to end. Return where each starts, and where the last ends."""
    return np.concatenate([np.zeros(1, np.int64), sizes.cumsum()])
