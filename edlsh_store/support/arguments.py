"""Checks of single arguments, with errors that name them."""

import math
import operator
import os
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeVar

from edlsh_store.errors import ClosedError, InvalidTypeError, InvalidValueError

Choice = TypeVar("Choice", bound=str | None)
Progress = Callable[[int, int | None], object]
"""Called with the work done so far, and the total if it is known. Raising stops the call."""


def whole_number(name: str, value: Any, least: float = 0, most: float = math.inf) -> int:
    """Return `value` as an int within the inclusive bounds."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise InvalidTypeError(f"{name} must be an integer, not {describe(value)}") from None
    if not least <= number <= most:
        raise InvalidValueError(f"{name} must be {_span(least, most)}, not {number}")
    return number


def real_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    """Return `value` as a float within the inclusive bounds."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InvalidTypeError(f"{name} must be a number, not {describe(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    if not least <= number <= most:
        raise InvalidValueError(f"{name} must be {_span(least, most)}, not {value}")
    return number


def as_typed(number: float) -> float:
    """Return the decimal that a NumPy float prints as. A float32's exact value is far from it."""
    return float(str(number) if hasattr(number, "dtype") else number)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float above 0 and at most 1."""
    number = real_number(name, value, 0, 1)
    if number == 0:
        raise InvalidValueError(f"{name} must be above 0 and at most 1, not {value}")
    return number


def approximation(value: Any) -> float:
    """Return `value` as the factor `c`, by which an answer may be farther than the best."""
    number = real_number("c", value, 1)
    if math.isinf(number):
        raise InvalidValueError("c must be finite")
    return number


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is a bool: a string such as "no" must not count as true."""
    if not isinstance(value, bool):
        raise InvalidTypeError(f"{name} must be True or False, not {describe(value)}")
    return value


def one_of(name: str, value: object, choices: tuple[Choice, ...]) -> Choice:
    """Return the choice, a string or None, that `value` equals."""
    for choice in choices:
        if value is choice or (isinstance(value, str) and value == choice):
            return choice
    raise InvalidValueError(
        f"{name} must be one of {', '.join(map(repr, choices))}, not {describe(value)}"
    )


def text_argument(name: str, value: object) -> str:
    """Return `value` as a plain string that can be stored."""
    if not isinstance(value, str):
        raise InvalidTypeError(f"{name} must be a str, not {describe(value)}")
    try:
        return value.encode().decode()
    except UnicodeEncodeError:
        raise InvalidValueError(f"{name} has a lone surrogate: {describe(value)}") from None


def distinct_names(name: str, value: object) -> tuple[str, ...]:
    """Return the strings of a collection, each once. A lone string is one name; None is none."""
    if value is None or isinstance(value, str):
        value = () if value is None else (value,)
    if not isinstance(value, Iterable):
        raise InvalidTypeError(f"{name} must be a list of names, not {describe(value)}")
    return tuple(dict.fromkeys(text_argument(f"each of {name}", item) for item in value))


def reporter(progress: Progress | None) -> Progress:
    """Return a callback that can be called unconditionally."""
    if progress is None:
        return lambda done, total: None
    if not callable(progress):
        raise InvalidTypeError(f"progress must be callable, not {describe(progress)}")
    process = os.getpid()

    def report(done: int, total: int | None) -> None:
        progress(done, total)
        # The child would go on reading through its parent's snapshot, whose map it has lost.
        if os.getpid() != process:
            raise ClosedError("the process forked in a progress callback; the call is the parent's")

    return report


def describe(value: object) -> str:
    """Name a wrong value briefly, for an error message."""
    if value is None:
        return "None"
    shown = repr(value)
    return f"{type(value).__name__} {shown if len(shown) <= 40 else shown[:37] + '...'}"


def _span(least: float, most: float) -> str:
    return f"at least {least:,}" if math.isinf(most) else f"from {least:,} to {most:,}"
