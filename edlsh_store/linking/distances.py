"""The edit distances of listed pairs of keys."""

from typing import get_args

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.request import UNBOUNDED
from edlsh_store.linking.spans import starts_of
from edlsh_store.segments.batch import measured
from edlsh_store.settings import Metric
from edlsh_store.support.arrays import Integers


def distances(
    metric: Metric, keys: list[str], left: Integers, right: Integers, bounds: Integers | None = None
) -> Integers:
    """Measure pairs of positions in `keys`. A distance beyond its bound may be overstated.

    It is quickest if the pairs of each left key are together.
    """
    lengths, sizes = measured(keys)
    starts = starts_of(sizes)
    found = np.full(len(left), UNBOUNDED, np.int64) if bounds is None else bounds.astype(np.int64)
    # The kernel reads eight bytes at a time, and so may read past the last key.
    utf8, number = "".join(keys).encode() + bytes(8), get_args(Metric).index(metric)
    kernel.pair_distances(utf8, starts, lengths, number, left, right, found)
    return found
