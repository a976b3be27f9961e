"""The hash and its transcript, for any underlying function (sections 3.1 and 4.1)."""

from collections.abc import Callable, Iterator
from enum import Enum

import xxhash

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.lsh.model import Mark, Symbol, checked_p, insert_probability, terminated
from edlsh_store.lsh.theory import paper_steps
from edlsh_store.support.arguments import describe, whole_number

UnderlyingFunction = Callable[[str | Mark, int], tuple[float, float]]
"""The paper's `ρ`, the only randomness in a hash.

It maps a character or `Mark.END`, and a position in the output, to two numbers from 0 to 1.
"""

# With this many strings, the paper's step bound fails with probability under 2**-64.
_UNREACHABLE_SIZE = 2**32


class Action(Enum):
    """What the hash does in one step."""

    INSERT = "hash-insert"
    """Write a blank, and stay on the symbol."""
    REPLACE = "hash-replace"
    """Write a blank, and move on."""
    MATCH = "hash-match"
    """Write the symbol, and move on."""


def hash_string(
    text: str, underlying: UnderlyingFunction, p: float, *, steps: int | None = None
) -> tuple[str | Mark, ...]:
    """Return the hash of `text`: characters of it, blanks, and perhaps `Mark.END`.

    The hash ends when it has consumed the terminator, or after `steps` steps if given.
    """
    return tuple(
        symbol if action is Action.MATCH else Mark.BLANK
        for symbol, action in scan(terminated("text", text), underlying, p, steps)
    )


def transcript(
    text: str, underlying: UnderlyingFunction, p: float, *, steps: int | None = None
) -> tuple[Action, ...]:
    """Return the action behind each symbol of `hash_string` with the same arguments."""
    return tuple(action for _, action in scan(terminated("text", text), underlying, p, steps))


def random_function(seed: int) -> UnderlyingFunction:
    """Return an underlying function whose values are uniform, independent and fixed by `seed`."""
    seed = whole_number("seed", seed, 0, 2**64 - 1)

    def underlying(symbol: Symbol, position: int) -> tuple[float, float]:
        code = -1 if isinstance(symbol, Mark) else ord(symbol)
        bits = xxhash.xxh3_128_intdigest(b"%d %d %d" % (seed, code, position))
        return (bits >> 75) / 2**53, (bits % 2**53) / 2**53

    return underlying


def scan(
    symbols: tuple[Symbol, ...], underlying: UnderlyingFunction, p: float, steps: int | None = None
) -> Iterator[tuple[Symbol, Action]]:
    """Yield the current symbol and the action of each step: the paper's Algorithm 1."""
    if not callable(underlying):
        raise InvalidTypeError(f"underlying must be callable, not {describe(underlying)}")
    p_a = insert_probability(checked_p(p))
    p_r = p_a / (1 - p_a)
    if steps is None:
        limit = paper_steps(len(symbols), _UNREACHABLE_SIZE, p)
    else:
        limit = whole_number("steps", steps)

    consumed = 0
    for position in range(limit):
        symbol = symbols[consumed]
        first, second = _draw(underlying, symbol, position)
        # The paper compares with <=, but its own example needs <.
        if first < p_a:
            yield symbol, Action.INSERT
            continue
        yield symbol, Action.REPLACE if second < p_r else Action.MATCH
        consumed += 1
        if consumed == len(symbols):
            return
    if steps is None:
        raise InvalidValueError(
            f"the hash has not ended after {limit:,} steps, so the underlying function is not "
            "uniform: use one that is, or stop the hash with steps="
        )


def _draw(underlying: UnderlyingFunction, symbol: Symbol, position: int) -> tuple[float, float]:
    drawn = underlying(symbol, position)
    try:
        first, second = drawn
        in_range = 0 <= first <= 1 and 0 <= second <= 1
    except (TypeError, ValueError):
        raise InvalidTypeError(
            f"underlying must return two numbers, not {describe(drawn)}"
        ) from None
    if not in_range:
        raise InvalidValueError(f"underlying must return numbers from 0 to 1, not {drawn}")
    return first, second
