"""Counts the slips in pairs of words, after Brill and Moore's model of spelling errors (2000).

A slip costs less the more often it is made, out of the times that its meant side was to be typed.
Each edit also counts together with the symbol or the edit on either side of it.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress, count, pairwise
from operator import add, ne

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.support.arguments import describe, text_argument

Slip = tuple[str, str]
"""What was typed, and what was meant."""

UNSEEN_SCALE = 1.5
"""The built-in prices times this are about what the rarest slips of a long list cost."""

_UNITS_PER_NAT = 1.4
# Added to a slip's chances, so that one seen once in a rare place does not look likely.
_PRIOR_CHANCES = 30
# A slip that knows nothing of its neighbours serves where no other was seen, which makes it rarer.
_LONE_SHARE = 0.5
_FEWEST_SIGHTINGS = 2
# Words that differ over more symbols than this are no slips of each other.
_LONGEST_DIFFERENCE = 32


def counted_costs(pairs: Iterable[tuple[str, str]]) -> dict[Slip, float]:
    """Align by plain edits, count, and then align and count again by the costs that this gave."""
    examples: Counter[Slip] = Counter()
    chances: Counter[str] = Counter()
    for typed, meant in _checked(pairs):
        examples[_difference(typed, meant)] += 1
        chances[""] += len(meant) + 1
        chances.update([*meant, *map(add, meant, meant[1:])])
    costs: dict[Slip, float] = {}
    for _ in range(2):
        unseen = max(costs.values(), default=1.0)
        seen: Counter[Slip] = Counter()
        for pair, times in examples.items():
            for slip in _with_neighbours(_aligned(*pair, costs, unseen)):
                seen[slip] += times
        costs = {
            slip: _cost(slip, times, chances[slip[1]])
            for slip, times in seen.items()
            if times >= _FEWEST_SIGHTINGS or _is_lone(slip)
        }
    if not costs:
        raise InvalidValueError(
            "the pairs have no slips to learn from, or too few: give more (typed, meant) words"
        )
    return costs


def _checked(pairs: Iterable[tuple[str, str]]) -> Iterator[Slip]:
    if isinstance(pairs, str | bytes | dict) or not isinstance(pairs, Iterable):
        advice = "; pass its items()" if isinstance(pairs, dict) else ""
        raise InvalidTypeError(f"pairs must be (typed, meant) words, not {describe(pairs)}{advice}")
    for position, pair in enumerate(pairs):
        sides = tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else ()
        if len(sides) != 2:
            raise InvalidTypeError(f"pair {position} must be (typed, meant), not {describe(pair)}")
        typed, meant = (text_argument(f"each word of pair {position}", side) for side in sides)
        yield typed, meant


def _is_lone(slip: Slip) -> bool:
    return max(map(len, slip)) == 1


def _cost(slip: Slip, times: int, chances: int) -> float:
    share = times * (_LONE_SHARE if _is_lone(slip) else 1) / (chances + _PRIOR_CHANCES)
    return round(max(0.0, -_UNITS_PER_NAT * math.log(share)), 3)


def _difference(typed: str, meant: str) -> Slip:
    """Return the parts in which two words differ, with a symbol of what they share each side."""
    start = _shared(typed, meant)
    end = _shared(typed[start:][::-1], meant[start:][::-1])
    start, end = max(0, start - 1), max(0, end - 1)
    return typed[start : len(typed) - end], meant[start : len(meant) - end]


def _shared(one: str, other: str) -> int:
    return next(compress(count(), map(ne, one, other)), min(len(one), len(other)))


def _aligned(typed: str, meant: str, costs: dict[Slip, float], unseen: float) -> list[Slip]:
    """Line two words up by single edits and swaps, and by the symbols that agree."""
    if typed == meant or max(len(typed), len(meant)) > _LONGEST_DIFFERENCE:
        return []
    best: dict[tuple[int, int], tuple[float, Slip]] = {(0, 0): (0.0, ("", ""))}
    for i in range(len(typed) + 1):
        for j in range(i == 0, len(meant) + 1):
            steps = [(typed[i - 1], "")] if i else []
            steps += [("", meant[j - 1])] if j else []
            steps += [(typed[i - 1], meant[j - 1])] if i and j else []
            if i > 1 and j > 1 and typed[i - 2 : i] == meant[j - 2 : j][::-1] != meant[j - 2 : j]:
                steps.append((typed[i - 2 : i], meant[j - 2 : j]))
            best[i, j] = min(
                (best[i - len(t), j - len(m)][0] + (t != m and costs.get((t, m), unseen)), (t, m))
                for t, m in steps
            )
    path, i, j = [], len(typed), len(meant)
    while i or j:
        path.append(step := best[i, j][1])
        i, j = i - len(step[0]), j - len(step[1])
    return path[::-1]


def _with_neighbours(steps: list[Slip]) -> Iterator[Slip]:
    doubles = ((a[0] + b[0], a[1] + b[1]) for a, b in pairwise(steps))
    for typed, meant in (*steps, *doubles):
        if typed != meant and max(len(typed), len(meant)) <= 2:
            yield typed, meant
