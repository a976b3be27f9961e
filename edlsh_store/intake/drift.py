"""Stored keys that this Python would make otherwise, because its Unicode is another version."""

import unicodedata
from functools import cache

import numpy as np

from edlsh_store.errors import InvalidValueError
from edlsh_store.intake.normalising import Kinds, code_points
from edlsh_store.support.arrays import Flags, Integers

_SETTLED, _RECENT = 1, 2


def _age(character: str) -> int:
    """Python tells no character's age, but it keeps the tables of Unicode 3.2 as well."""
    category = unicodedata.ucd_3_2_0.category(character)
    return _SETTLED if "Cn" != category == unicodedata.category(character) else _RECENT


@cache
def _ages() -> Kinds:
    """Made on first use, since the command starts without NumPy."""
    return Kinds(_age)


def may_drift(text: str) -> bool:
    """Tell whether a text has a character that another Python may fold otherwise."""
    return not text.isascii() and bool(_ages()(code_points(text)).max() == _RECENT)


class Drift:
    """Moves spans from a record's stored key to the one that this Python makes of its text.

    Their common start and common end correspond, and so does all that is alike in keys of one
    length. A span that needs more raises.
    """

    def __init__(self, text: str, stored: str, own: str, words_are_sorted: bool) -> None:
        self._opening, self._words_are_sorted = text[:40], words_are_sorted
        theirs, ours = code_points(stored), code_points(own)
        shorter = min(len(stored), len(own))
        unlike = theirs[:shorter] != ours[:shorter]
        self._head = _before_first(unlike)
        rest = shorter - self._head
        self._tail = len(stored) - _before_first(theirs[::-1][:rest] != ours[::-1][:rest])
        self._growth = len(own) - len(stored)
        self._unlike = None if self._growth else np.flatnonzero(unlike)

    def span(self, start: int, end: int) -> tuple[int, int]:
        starts, ends = self.spans(np.array([start]), np.array([end]))
        return int(starts[0]), int(ends[0])

    def spans(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        starts_late, ends_late = starts >= self._tail, ends > self._tail
        placed = starts_late | (ends <= self._head)
        if not self._words_are_sorted:
            placed |= (starts < self._head) & ends_late
        if self._unlike is not None:
            placed |= self._unlike.searchsorted(starts) == self._unlike.searchsorted(ends)
        if not placed.all():
            raise InvalidValueError(
                f"an occurrence cannot be traced to the text that starts {self._opening!r}, which "
                "was stored by a Python that folds some of its characters otherwise than this "
                f"one's Unicode {unicodedata.unidata_version}; use that Python, or store the text "
                "again with this one"
            )
        return starts + self._growth * starts_late, ends + self._growth * ends_late


def _before_first(flags: Flags) -> int:
    return int(flags.argmax()) if flags.any() else len(flags)
