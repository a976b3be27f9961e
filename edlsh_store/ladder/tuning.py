"""Chooses the hash's `p` for a segment. Any `p` keeps the recall; only the cost depends on it."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from edlsh_store.ladder.sample import HASH_STEPS, ExactCosts, Sample
from edlsh_store.lsh.functions import p_of, threshold_for
from edlsh_store.lsh.theory import repetitions
from edlsh_store.segments.entries import MOST_TABLES, TableSet
from edlsh_store.settings import Settings
from edlsh_store.support.arrays import Flags, Floats

_MENU = tuple(map(threshold_for, (0.31, 0.28, 0.25, 0.22, 0.19, 0.16, 0.13, 0.10, 0.07, 0.04)))

# Beside pieces, the hash multiplies a segment's size and build time, so it must divide a rung's
# mean cost by as much, or the 99th percentile by this many times as much. A sample's tail is only
# a few queries, so either way the mean must fall by the least gain.
_LEAST_GAIN = 4 / 3
_TAIL_FACTOR = 2
# Of the plans whose cost is within this factor of the best, the smallest is built.
_TOLERANCE = 1.1
# Alone, the hash climbs as high as it can without making any rung this many times slower.
_HEIGHT_PRICE = 3


class _Plan(NamedTuple):
    cost: float
    """The geometric mean over the rungs, so that the slowest does not decide alone.

    Beside pieces it is multiplied by the segment's growth.
    """
    table_set: TableSet


@lru_cache(maxsize=1024)
def tables_needed(threshold: int, radius: int, recall: float) -> int:
    """Count the repetitions that give this recall at this radius."""
    return repetitions(p_of(threshold), radius, recall)


def tune_alone(sample: Sample, settings: Settings, room: int) -> list[TableSet]:
    """Plan the hash where the only other rung is the scan.

    As in the paper, the ladder stops when a query would meet more postings than there are strings.
    """
    rows = sample.builder.entry.rows
    ladders: list[tuple[TableSet, list[float]]] = []
    for threshold in _MENU:
        rungs = list(_fitting(sample, settings, room, threshold, settings.max_radius, 0))
        if not rungs:
            break
        collisions = sample.collisions(threshold, rungs[-1].radius)
        rungs = [rung for rung in rungs if rung.tables * (1 + mean(collisions)) < rows]
        if rungs:
            costs = [mean(sample.hash_costs(rung.tables, collisions)) for rung in rungs]
            ladders.append((rungs[-1], costs))
    if not ladders:
        return []
    # A higher ladder needs a larger p to fit, which can ruin the rungs below.
    best = [min(filter(None, rung)) for rung in zip_longest(*(costs for _, costs in ladders))]
    sound = [
        (top, costs)
        for top, costs in ladders
        if all(cost <= _HEIGHT_PRICE * least for cost, least in zip(costs, best, strict=False))
    ]
    ladders = sound or ladders
    height = max(top.radius for top, _ in ladders)
    plans = [_Plan(_geometric_mean(costs), top) for top, costs in ladders if top.radius == height]
    return _thriftiest(sample, plans)


def tune_beside_pieces(
    sample: Sample, settings: Settings, room: int, pieces: Sequence[ExactCosts]
) -> list[TableSet]:
    """Plan the hash where it beats the piece rungs, whose costs are given from radius 1 up."""
    if not pieces:
        return []
    plans: list[_Plan] = []
    # Short strings collide often and suit pieces, so try leaving some out.
    lengths = sorted(sample.lengths.tolist())
    cuts = (lengths[len(lengths) * percent // 100] for percent in (25, 50, 75, 90))
    min_lengths = sorted({0, *(max(0, length - len(pieces)) for length in cuts)})
    for threshold in _MENU:
        min_lengths = [
            least
            for least in min_lengths
            if _could_gain(sample, settings, threshold, least, pieces)
        ]
        if not min_lengths:
            break
        collisions = sample.collisions(threshold, len(pieces))
        for min_length in min_lengths:
            rungs = list(_fitting(sample, settings, room, threshold, len(pieces), min_length))
            plans += _plan_beside(sample, rungs, collisions, pieces)
    return _thriftiest(sample, plans)


def _could_gain(
    sample: Sample,
    settings: Settings,
    threshold: int,
    min_length: int,
    pieces: Sequence[ExactCosts],
) -> bool:
    """Tell whether a hash without any collisions would pay, which spares most segments a trial."""
    for radius, (_, total) in enumerate(pieces, 1):
        tables = tables_needed(threshold, radius, settings.recall)
        rung = TableSet("lsh", radius, tables, min_length)
        least = np.minimum(total, sample.hash_costs(tables, 0.0)[: len(total)])
        mixed = np.where(_covered(sample, rung, len(total)), least, total)
        if _gains(total, mixed, _growth(sample, rung)):
            return True
    return False


def _covered(sample: Sample, rung: TableSet, count: int) -> Flags:
    """Tell which of the first sampled strings have all their matches among a rung's rows."""
    return np.maximum(sample.lengths[:count] - rung.radius, 0) >= rung.min_length


def _plan_beside(
    sample: Sample, rungs: list[TableSet], collisions: Floats, pieces: Sequence[ExactCosts]
) -> list[_Plan]:
    """Replay the choice that each query will make, and keep the rungs up to the last that gains."""
    means = [mean(total) for _, total in pieces]
    switches: list[int] = []
    mixed_means: list[float] = []
    top = None
    for rung, (postings, total) in zip(rungs, pieces, strict=False):
        hashed = sample.hash_costs(rung.tables, collisions)[: len(total)]
        covered = _covered(sample, rung, len(total))
        if not covered.any():
            break
        price = math.fsum(total[covered]) / max(1.0, math.fsum(postings[covered]))
        switches.append(round(mean(hashed[covered]) / price))
        mixed = np.where(covered & (postings > switches[-1]), hashed, total)
        mixed_means.append(mean(mixed))
        if _gains(total, mixed, _growth(sample, rung)):
            top = rung._replace(costs=tuple(switches))
    if top is None:
        return []
    cost = _geometric_mean(mixed_means[: top.radius] + means[top.radius :])
    return [_Plan(cost * _growth(sample, top), top)]


def _fitting(
    sample: Sample, settings: Settings, room: int, threshold: int, top: int, min_length: int
) -> Iterator[TableSet]:
    """Yield the table set for each radius from 1, while it fits. Each extends the one before."""
    for radius in range(1, top + 1):
        tables = tables_needed(threshold, radius, settings.recall)
        rung = TableSet("lsh", radius, tables, min_length, threshold, HASH_STEPS)
        if tables > MOST_TABLES or sample.builder.bytes_of(rung) > room:
            return
        yield rung


def _growth(sample: Sample, rung: TableSet) -> float:
    """The factor by which a rung would multiply the segment's size, and so its build time."""
    return 1 + sample.builder.bytes_of(rung) / sample.builder.entry.bytes


def _gains(before: Floats, after: Floats, growth: float) -> bool:
    tail, gain = len(before) * 99 // 100, mean(before) / mean(after)
    tail_gain = float(np.sort(before)[tail] / np.sort(after)[tail])
    return gain >= _LEAST_GAIN and (gain >= growth or tail_gain >= _TAIL_FACTOR * growth)


def _thriftiest(sample: Sample, plans: list[_Plan]) -> list[TableSet]:
    if not plans:
        return []
    best = min(plan.cost for plan in plans)
    close = (plan.table_set for plan in plans if plan.cost <= _TOLERANCE * best)
    return [min(close, key=sample.builder.bytes_of)]


def mean(costs: Floats) -> float:
    """Exactly rounded, where NumPy's sum depends on the CPU's vector width."""
    return math.fsum(costs.tolist()) / len(costs)


def _geometric_mean(costs: list[float]) -> float:
    return float(math.prod(costs) ** (1 / len(costs)))
