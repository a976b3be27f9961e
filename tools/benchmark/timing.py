"""Times contenders against each other on a machine whose speed drifts.

They take turns in several short rounds, so a slow spell falls on all of them. No contender sees
an item twice: it is warmed on other items, which maps its pages but caches none of the answers.
A slow contender gets through only the first items of each round.
"""

import math
import operator
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tools.benchmark.machine import cache
from tools.benchmark.processes import Remote
from tools.benchmark.results import Row

_MOST_PAIRS_OF_RUNS = 25
_WARM_UP_ROUNDS = 3
_REWARMING_SHARE = 0.1


@dataclass(frozen=True)
class Entrant:
    """The call `method(item, *arguments)` on a contender."""

    remote: Remote
    method: str
    arguments: tuple[Any, ...] = ()

    def time(self, items: Sequence[Any], seconds: float) -> list[float]:
        return self.remote.call("time_calls", self.method, self.arguments, items, seconds)

    def time_answers(self, items: Sequence[Any]) -> list[tuple[float, Any]]:
        return self.remote.call("time_answers", self.method, self.arguments, items)

    def answers(self, items: Sequence[Any]) -> list[Any]:
        return [answer for _, answer in self.time_answers(items)]


@dataclass(frozen=True)
class Timing:
    """The seconds that each call took, by round."""

    rounds: list[list[float]]

    @property
    def calls(self) -> int:
        return sum(map(len, self.rounds))

    @property
    def mean(self) -> float:
        """The median of the rounds' means: slow items count, and a disturbed round does not."""
        return statistics.median(map(statistics.fmean, self.rounds))

    def percentile(self, percent: float) -> float:
        return float(np.percentile(np.concatenate(self.rounds), percent))

    def columns(self) -> Row:
        return {
            "mean µs": 1e6 * self.mean,
            "median µs": 1e6 * self.percentile(50),
            "99th percentile µs": 1e6 * self.percentile(99) if self.calls >= 100 else None,
            "calls timed": self.calls,
        }


def race(
    entrants: Mapping[str, Entrant],
    items: Sequence[Any] | Mapping[str, Sequence[Any]],
    *,
    seconds: float,
    rounds: int = 9,
    disjoint: bool = False,
) -> dict[str, Timing]:
    """Time each entrant for at most about `seconds`, after warming it.

    All get the same items, unless `items` gives each its own, or `disjoint` deals them out. That
    is for entrants that read the same memory, and would fetch each other's answers into the
    CPU's cache.
    """
    _cache_files(entrants.values())
    if isinstance(items, Mapping):
        hand = items
    else:
        hands = len(entrants) if disjoint else 1
        hand = {name: items[seat % hands :: hands] for seat, name in enumerate(entrants)}
    fewest = min(len(hand[name]) for name in entrants)
    per_round = fewest // (rounds + _WARM_UP_ROUNDS)
    if per_round == 0:
        raise ValueError(f"{fewest} items are too few for {rounds} rounds")
    round_seconds, warm_up = seconds / rounds, _WARM_UP_ROUNDS * per_round

    # Another contender's turn evicts code and hot tables, so a round's first calls do not count.
    # That cost is lost in a call that takes much of a round.
    rewarming = {}
    for name, entrant in entrants.items():
        durations = entrant.time(hand[name][:warm_up], _WARM_UP_ROUNDS * round_seconds)
        calls_a_round = min(per_round, round_seconds / statistics.fmean(durations))
        rewarming[name] = int(_REWARMING_SHARE * calls_a_round)

    timings = {name: Timing([]) for name in entrants}
    for start in range(warm_up, warm_up + rounds * per_round, per_round):
        for name, entrant in entrants.items():
            durations = entrant.time(hand[name][start : start + per_round], round_seconds)
            timings[name].rounds.append(durations[rewarming[name] :] or durations)
    return timings


def duel(
    first: Entrant, second: Entrant, items: Sequence[Any], *, seconds: float, rounds: int = 18
) -> tuple[Timing, Timing]:
    """Time two entrants of about the same speed on exactly the same items, for `paired_ratio`.

    They swap places each round, and the one that leads decides how many items fit the time.
    """
    _cache_files((first, second))
    per_round = len(items) // (rounds + _WARM_UP_ROUNDS)
    if per_round == 0:
        raise ValueError(f"{len(items)} items are too few for {rounds} rounds")
    warm_up, timings = _WARM_UP_ROUNDS * per_round, (Timing([]), Timing([]))
    sides = list(zip((first, second), timings, strict=True))
    for number, start in enumerate([0, *range(warm_up, warm_up + rounds * per_round, per_round)]):
        length = 1 if number else _WARM_UP_ROUNDS
        turn, limit = items[start : start + length * per_round], length * seconds / rounds
        for entrant, timing in sides:
            durations = entrant.time(turn, limit)
            turn, limit = turn[: len(durations)], math.inf
            if number:
                timing.rounds.append(durations[int(_REWARMING_SHARE * len(durations)) :])
        sides.reverse()
    return timings


def paired_ratio(first: Timing, second: Timing) -> float:
    """Return the first's time over the second's in a duel: the median over pairs of rounds.

    Each leads once in a pair of rounds, so any advantage of leading cancels.
    """
    these, those = ([sum(map(sum, two)) for two in batched(t.rounds, 2)] for t in (first, second))
    return statistics.median(map(operator.truediv, these, those))


def alternate(
    sides: Sequence[Any], run: Callable[[Any], float], *, seconds: float
) -> tuple[Timing, Timing]:
    """As `duel`, for a job that times itself. A round is one run; each side has two or more."""
    timings, deadline = (Timing([]), Timing([])), time.perf_counter() + seconds
    for _ in range(_MOST_PAIRS_OF_RUNS):
        for seat in (0, 1, 1, 0):
            timings[seat].rounds.append([run(sides[seat])])
        if time.perf_counter() > deadline:
            break
    return timings


def examine(
    entrants: Mapping[str, Entrant], items: Sequence[Any], *, rounds: int = 3
) -> tuple[dict[str, Timing], dict[str, list[Any]]]:
    """Have every entrant answer every item, in turns, and return the times and the answers.

    This is for a few slow items whose costs differ widely, so a timing is their plain mean.
    """
    _cache_files(entrants.values())
    timed: dict[str, list[tuple[float, Any]]] = {name: [] for name in entrants}
    for turn in batched(items, math.ceil(len(items) / rounds)):
        for name, entrant in entrants.items():
            timed[name] += entrant.time_answers(turn)
    return (
        {name: Timing([[seconds for seconds, _ in calls]]) for name, calls in timed.items()},
        {name: [answer for _, answer in calls] for name, calls in timed.items()},
    )


def _cache_files(entrants: Iterable[Entrant]) -> None:
    """Some systems evict files that lie idle while another contender builds."""
    for directory in {entrant.remote.call("home") for entrant in entrants} - {None}:
        cache(directory)


def speedup(timings: Mapping[str, Timing], of: str, over: str) -> float | None:
    """Return how many times faster one entrant is, or None if either did not run."""
    if of not in timings or over not in timings:
        return None
    return timings[over].mean / timings[of].mean


def means(timings: Mapping[str, Timing]) -> dict[str, float]:
    return {name: timing.mean for name, timing in timings.items()}


def batched(items: Sequence[Any], size: int) -> list[list[Any]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]
