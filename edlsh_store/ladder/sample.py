"""What each kind of rung would cost on a sample of a segment's own strings.

Costs are counted and then priced, never timed, so every machine makes the same plan. Prices are
in rough nanoseconds; only their ratios matter.
"""

import random
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.request import Request
from edlsh_store.lsh.functions import GROUP, derive_group
from edlsh_store.results import Match
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.segments.entries import TableSet
from edlsh_store.support.arrays import Floats, Integers, Words
from edlsh_store.support.caching import cached_property

HASH_STEPS = 2048
"""A tuned hash stops here. That only adds collisions, and keeps the functions small."""

_QUERY_PRICE = 2000
_PROBE_PRICE = 60
_GRAM_PRICE = 5
_POSTING_PRICE = 0.75
_SIFTED_PRICE = 4
_FETCHED_PRICE = 5
_VERIFY_PRICE = 40
_HASHED_SYMBOL_PRICE = 0.375
_COLLISION_PRICE = 10

_TRIALS = 2 * GROUP
_MOST_ROWS = 2048
# A small segment is soon merged again, so its trial must not rival its build.
_MOST_QUERIES, _FEWEST_QUERIES, _ROWS_PER_QUERY = 256, 48, 128
_TRIAL_PRICE = 200_000_000


class ExactCosts(NamedTuple):
    """For the first strings of a sample: the postings that each would read, and its whole cost."""

    postings: Floats
    total: Floats


class Sample:
    """Distinct rows in random order, so that any prefix is a sample too."""

    def __init__(self, builder: SegmentBuilder) -> None:
        self.builder = builder
        self._seed = builder.settings.seed

    @cached_property
    def rows(self) -> Words:
        count = self.builder.entry.rows
        # Of the generator's methods, only this one is promised to keep its stream.
        draw = random.Random(self._seed).random
        draws = (int(draw() * count) for _ in range(min(_MOST_ROWS, max(128, count // 8))))
        return np.array(list(dict.fromkeys(draws)), np.uint32)

    @cached_property
    def lengths(self) -> Integers:
        segment = self.builder.segment
        return np.array([len(segment.key(row)) for row in self.rows.tolist()], np.int64)

    def exact_costs(
        self, radius: int, pieces: Sequence[TableSet], queries: int = _MOST_QUERIES
    ) -> ExactCosts:
        """Run sampled strings, edited, through a piece rung, or else through grams or the scan."""
        builder, draw = self.builder, random.Random(self._seed).random
        request = Request(goal="within", metric=builder.settings.metric, radius=radius)
        members = tuple((b"", (part.grams(builder.source),)) for part in builder.reader.parts)
        rungs = ((tuple(map(builder.stored, pieces)), None, 0),) * (radius + 1) if pieces else ()
        segment = builder.reader.segment(builder.source)
        searcher = kernel.Searcher(request, ((segment, members, rungs),), None, Match)
        postings, costs, spent = [], [], 0.0
        queries = min(queries, max(_FEWEST_QUERIES, builder.entry.rows // _ROWS_PER_QUERY))
        for row in self.rows[:queries].tolist():
            key = _edited(segment.key(row), radius, draw)
            [(kind, probes, read, verified, sifted, fetched, weighed, _)] = searcher.steps(key)
            cost = (
                probes * (_GRAM_PRICE if kind == "grams" else _PROBE_PRICE)
                + read * _POSTING_PRICE
                + fetched * _FETCHED_PRICE
                + sifted * _SIFTED_PRICE
                + verified * max(_VERIFY_PRICE, radius * radius + len(key) / 16)
            )
            postings.append(weighed)
            costs.append(_QUERY_PRICE + cost)
            if (spent := spent + cost) > _TRIAL_PRICE:
                break
        return ExactCosts(np.array(postings, np.float64), np.array(costs))

    def least_piece_cost(self, radius: int) -> float:
        """Price just the probes of pieces, for the lengths that a typical query meets."""
        typical = int(np.sort(self.lengths)[len(self.lengths) // 2])
        first_rows = map(
            self.builder.segment.first_row, range(max(0, typical - radius), typical + radius + 2)
        )
        gaps = range(-min(radius, typical), radius + 1)
        cost = 0.0
        for gap, (start, end) in zip(gaps, pairwise(first_rows), strict=True):
            probes = (radius * radius - gap * gap) // 2 + radius + 1
            cost += min(probes * _PROBE_PRICE, (end - start) * _VERIFY_PRICE)
        return _QUERY_PRICE + cost

    def collisions(self, threshold: int, radius: int) -> Floats:
        """Estimate, for each string, how many others of a close length share one of its hashes."""
        fingerprints = np.empty((_TRIALS, len(self.rows)), np.uint32)
        functions = _tuning_functions(self._seed)
        self.builder.segment.hash(functions, threshold, 0, self.rows, fingerprints)
        trials = np.arange(_TRIALS, dtype=np.int64)[:, np.newaxis]
        keys = (trials << 57 | fingerprints.astype(np.int64) << 25 | self.lengths + radius).ravel()
        order = np.argsort(keys)
        keys = keys[order]
        # Most keys have no other near them, and need no search.
        close = keys[1:] - keys[:-1] <= radius
        crowded = np.flatnonzero(
            np.concatenate((close, [False])) | np.concatenate(([False], close))
        )
        keys, order = keys[crowded], order[crowded]
        others = keys.searchsorted(keys + radius, "right") - keys.searchsorted(keys - radius) - 1
        met = np.bincount(order % len(self.rows), others, len(self.rows)).astype(np.float64)
        return met * (self.builder.entry.rows / (_TRIALS * max(1, len(self.rows) - 1)))

    def hash_costs(self, tables: int, collisions: Floats | float) -> Floats:
        """Price a query by each string, through this many repetitions."""
        hashing = np.minimum(self.lengths, HASH_STEPS // 2) * _HASHED_SYMBOL_PRICE
        return _QUERY_PRICE + tables * (_PROBE_PRICE + hashing + collisions * _COLLISION_PRICE)


def _edited(key: str, edits: int, draw: Callable[[], float]) -> str:
    """Make a query as users' are. An edit breaks a piece, which then reads no crowded slot."""
    for _ in range(edits):
        at, kind = int(draw() * len(key)), int(draw() * 3)
        symbol = key[int(draw() * len(key))] if key and kind else ""
        key = key[:at] + symbol + key[at + (kind < 2) :]
    return key


@lru_cache(maxsize=1)
def _tuning_functions(seed: int) -> tuple[bytes, ...]:
    """Not the index's own: choosing `p` by those would bias the bound on recall."""
    groups = range(_TRIALS // GROUP)
    return tuple(derive_group(seed, group, HASH_STEPS, tuning=True) for group in groups)
