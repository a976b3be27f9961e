"""Collision probabilities, and the parameters that follow from them (sections 4.2 to 4.4)."""

import math

from edlsh_store.errors import InvalidValueError
from edlsh_store.lsh.model import checked_p, insert_probability, terminated
from edlsh_store.support.arguments import approximation, probability, whole_number

_LARGEST_COUNT = 2**63 - 1
_MOST_REPETITIONS = 2**1023  # The largest power of two that a float holds.
_ALMOST_ONE = math.nextafter(1.0, 0.0)


def collision_probability(x: str, y: str, p: float) -> float:
    """Return the exact probability that `x` and `y` have the same hash.

    It is the weight of all walks across the grid of `x` and `y`. Equal symbols move
    diagonally with weight 1, and otherwise each of the three edits has weight `p`. A move
    off the grid has no weight: one hash has ended there and the other has not.
    Takes time proportional to `len(x) * len(y)`.
    """
    rows, columns, p = terminated("x", x), terminated("y", y), checked_p(p)
    # Only the match of the two terminators reaches the far corner.
    below = [0.0] * len(columns) + [1.0]
    for symbol in reversed(rows):
        row = [0.0] * len(below)
        for j in reversed(range(len(columns))):
            if symbol == columns[j]:
                row[j] = below[j + 1]
            else:
                row[j] = p * (below[j] + below[j + 1] + row[j + 1])
        below = row
    return below[0]


def collision_bounds(distance: int, p: float) -> tuple[float, float]:
    """Return `(p ** distance, (3 * p) ** distance)`.

    Strings at most `distance` edits apart collide with at least the first probability, and
    strings at least that far apart with at most the second. The paper subtracts 2/n² from the
    first for hashes that are cut short, but cutting both at one length keeps equal hashes equal.
    """
    distance, p = whole_number("distance", distance, 0, _LARGEST_COUNT), checked_p(p)
    return p**distance, (3 * p) ** distance


def guaranteed_recall(p: float, radius: int, repetitions: int) -> float:
    """Return the least probability that strings within `radius` collide in some repetition.

    This is `1 - (1 - p ** radius) ** repetitions`. Only radius 0 gives exactly 1.
    """
    collision = checked_p(p) ** whole_number("radius", radius, 0, _LARGEST_COUNT)
    trials = min(whole_number("repetitions", repetitions), _MOST_REPETITIONS)
    return _at_least_once(collision, trials)


def repetitions(p: float, radius: int, recall: float) -> int:
    """Return the fewest repetitions whose `guaranteed_recall` is at least `recall`."""
    collision = checked_p(p) ** whole_number("radius", radius, 0, _LARGEST_COUNT)
    recall = probability("recall", recall)
    if _at_least_once(collision, _MOST_REPETITIONS) < recall:
        raise InvalidValueError(
            f"no number of repetitions guarantees recall {recall} at radius {radius} with "
            f"p = {p}: ask for a lower recall or radius"
        )
    # The closed form, ln(1 - recall) / ln(1 - collision), can round to the wrong side of a
    # whole number. Bisection agrees with `guaranteed_recall` to the last bit.
    too_few, enough = 0, 1
    while _at_least_once(collision, enough) < recall:
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _at_least_once(collision, middle) < recall:
            too_few = middle
        else:
            enough = middle
    return enough


def paper_p(n: int, radius: int, c: float) -> float:
    """Return the paper's `p` for `n` strings: `1 / (3 * (n * c * radius) ** (1 / (c * radius)))`.

    Whatever the data, a string at `c * radius` or beyond then collides with a query with
    probability at most `1 / (n * c * radius)`.
    """
    n = whole_number("n", n, 1, _LARGEST_COUNT)
    radius, c = whole_number("radius", radius, 1, _LARGEST_COUNT), approximation(c)
    # In logarithms, so that no finite `c` overflows.
    return math.exp(-(math.log(n * radius) + math.log(c)) / c / radius) / 3


def paper_steps(length: int, n: int, p: float) -> int:
    """Return the paper's bound on the steps of a hash: `8 * d / (1 - p_a) + 6 * ln(n)`, rounded up.

    `d` is `length` plus one for the terminator. A string of up to `length` characters needs
    more steps with probability under 1/n².
    """
    symbols = whole_number("length", length, 0, _LARGEST_COUNT) + 1
    n, p = whole_number("n", n, 1, _LARGEST_COUNT), checked_p(p)
    return math.ceil(8 * symbols / (1 - insert_probability(p)) + 6 * math.log(n))


def paper_top_radius(n: int, c: float) -> int:
    """Return the last radius before a scan is cheaper: the largest with `3**r * n**(1/c) <= n`."""
    n, c = whole_number("n", n, 1, _LARGEST_COUNT), approximation(c)
    # The margin keeps equality, as at n = 3**10 and c = 2, from being lost to rounding.
    return math.floor((1 - 1 / c) * math.log(n, 3) + 1e-12)


def _at_least_once(chance: float, trials: int) -> float:
    if trials == 0:
        return 0.0
    if chance == 1:
        return 1.0
    return min(-math.expm1(trials * math.log1p(-chance)), _ALMOST_ONE)
