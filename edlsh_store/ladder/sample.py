"""What each kind of rung would cost on a sample of a segment's own strings.

Costs are counted and then priced, never timed, so every machine makes the same plan. Prices are
in rough nanoseconds; only their ratios matter.
"""

import random
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.request import Request
from edlsh_store.lsh.functions import GROUP, derive_group
from edlsh_store.results import Match
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.support.arrays import Floats, Integers, Words
from edlsh_store.support.caching import cached_property

HASH_STEPS = 2048
"""A tuned hash stops here. That only adds collisions, and keeps the functions small."""

_QUERY_PRICE = 2000
_PROBE_PRICE = 60
_POSTING_PRICE = 0.75
_VERIFY_PRICE = 40
_HASHED_SYMBOL_PRICE = 0.375
_COLLISION_PRICE = 10

_TRIALS = 2 * GROUP
_MOST_ROWS = 2048
_PIECE_QUERIES = 256
_PIECE_TRIAL_PRICE = 200_000_000


class PieceCosts(NamedTuple):
    """For the first strings of a sample: the postings that each reads, and its whole cost."""

    postings: Floats
    total: Floats


class Sample:
    """Distinct rows in random order, so that any prefix is a sample too."""

    def __init__(self, builder: SegmentBuilder, seed: int) -> None:
        self.builder = builder
        self._seed = seed

    @cached_property
    def rows(self) -> Words:
        count = self.builder.entry.rows
        # Of the generator's methods, only this one is promised to keep its stream.
        draw = random.Random(self._seed).random
        draws = (int(draw() * count) for _ in range(min(_MOST_ROWS, max(128, count // 8))))
        return np.array(list(dict.fromkeys(draws)), np.uint32)

    @cached_property
    def lengths(self) -> Integers:
        return np.array(
            [len(self.builder.segment.key(row)) for row in self.rows.tolist()], np.int64
        )

    def piece_costs(self, tables: kernel.Tables, radius: int) -> PieceCosts:
        """Run sampled strings as queries through a piece rung."""
        request = Request(goal="within", metric=self.builder.settings.metric, radius=radius)
        members = ((b"",),) * len(self.builder.entry.parts)
        route = self.builder.segment, members, ((tables, None, 0),) * (radius + 1)
        searcher = kernel.Searcher(request, (route,), None, Match)
        postings, costs, spent = [], [], 0.0
        for row in self.rows[:_PIECE_QUERIES].tolist():
            [(_, probes, read, verified, _)] = searcher.steps(self.builder.segment.key(row))
            cost = probes * _PROBE_PRICE + read * _POSTING_PRICE + verified * _VERIFY_PRICE
            postings.append(read)
            costs.append(_QUERY_PRICE + cost)
            spent += cost
            if spent > _PIECE_TRIAL_PRICE:
                break
        return PieceCosts(np.array(postings, np.float64), np.array(costs))

    def collisions(self, threshold: int, radius: int) -> Floats:
        """Estimate, for each string, how many others of a close length share one of its hashes."""
        fingerprints = np.empty((_TRIALS, len(self.rows)), np.uint32)
        functions = _tuning_functions(self._seed)
        self.builder.segment.hash(functions, threshold, 0, self.rows, fingerprints)
        trials = np.arange(_TRIALS)[:, np.newaxis]
        keys = (trials << 57 | fingerprints.astype(np.int64) << 25 | self.lengths + radius).ravel()
        order = np.argsort(keys)
        keys = keys[order]
        others = keys.searchsorted(keys + radius, "right") - keys.searchsorted(keys - radius) - 1
        met = np.bincount(order % len(self.rows), others).astype(np.float64)
        return met * (self.builder.entry.rows / (_TRIALS * max(1, len(self.rows) - 1)))

    def hash_costs(self, tables: int, collisions: Floats | float) -> Floats:
        """Price a query by each string, through this many repetitions."""
        hashing = np.minimum(self.lengths, HASH_STEPS // 2) * _HASHED_SYMBOL_PRICE
        return _QUERY_PRICE + tables * (_PROBE_PRICE + hashing + collisions * _COLLISION_PRICE)


@lru_cache(maxsize=1)
def _tuning_functions(seed: int) -> tuple[bytes, ...]:
    """Not the index's own: choosing `p` by those would bias the bound on recall."""
    groups = range(_TRIALS // GROUP)
    return tuple(derive_group(seed, group, HASH_STEPS, tuning=True) for group in groups)
