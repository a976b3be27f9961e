"""Times contenders against each other on a machine whose speed drifts.

They take turns in several short rounds, so a slow spell falls on all of them. No contender sees
an item twice: it is warmed on other items, which maps its pages but caches none of the answers.
A slow contender gets through only the first items of each round.
"""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tools.benchmark.processes import Remote
from tools.benchmark.results import Row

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
    items: Sequence[Any],
    *,
    seconds: float,
    rounds: int = 9,
    disjoint: bool = False,
) -> dict[str, Timing]:
    """Time each entrant for at most about `seconds`, after warming it.

    All get the same items unless `disjoint`, which is for entrants that read the same memory
    and would otherwise fetch each other's answers into the CPU's cache.
    """
    hands = len(entrants) if disjoint else 1
    per_round = len(items) // hands // (rounds + _WARM_UP_ROUNDS)
    if per_round == 0:
        raise ValueError(f"{len(items)} items are too few for {rounds} rounds")
    round_seconds, warm_up = seconds / rounds, _WARM_UP_ROUNDS * per_round
    hand = {name: items[seat % hands :: hands] for seat, name in enumerate(entrants)}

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


def speedup(timings: Mapping[str, Timing], of: str, over: str) -> float | None:
    """Return how many times faster one entrant is, or None if either did not run."""
    if of not in timings or over not in timings:
        return None
    return timings[over].mean / timings[of].mean


def batched(items: Sequence[str], size: int) -> list[list[str]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]
