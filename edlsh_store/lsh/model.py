"""The paper's inputs: terminated strings, and the parameter `p`."""

import math
from enum import Enum
from numbers import Real

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.support.arguments import describe

_LARGEST_P = 1 / 3


class Mark(Enum):
    """The paper's two symbols outside the alphabet. Neither equals any character."""

    END = "$"
    """Appended to every string, so that the hash can guess edits at its end."""
    BLANK = "⊥"
    """Written by the hash in place of a character."""

    def __str__(self) -> str:
        return self.value


Symbol = str | Mark


def terminated(name: str, text: object) -> tuple[Symbol, ...]:
    """Return the characters of the argument `name`, followed by `Mark.END`."""
    if not isinstance(text, str):
        raise InvalidTypeError(f"{name} must be a str, not {describe(text)}")
    return (*text, Mark.END)


def checked_p(p: object) -> float:
    """Return `p` as a float, if it is in the range where the hash is defined."""
    if isinstance(p, bool) or not isinstance(p, Real):
        raise InvalidTypeError(f"p must be a number, not {describe(p)}")
    if not 0 < float(p) <= _LARGEST_P:
        raise InvalidValueError(f"p must be above 0 and at most 1/3, not {p}")
    return float(p)


def insert_probability(p: float) -> float:
    """Return the paper's `p_a`: the chance of a hash-insert, and also that of a hash-replace.

    The paper prints this formula without its brackets. Its proofs need p = p_a² / (1 - p_a²).
    """
    return math.sqrt(p / (1 + p))
