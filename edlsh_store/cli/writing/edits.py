"""Finds the characters to highlight: those that a shortest edit script touches."""

from collections.abc import Iterable

from edlsh_store import Settings
from edlsh_store.intake.alignment import Alignment
from edlsh_store.intake.texts import key_of
from edlsh_store.settings import LONGEST_TEXT, Metric

_Edits = tuple[tuple[int, ...], tuple[int, ...]]
"""The positions in the left key, and in the right one, that edits touch."""

# The search is quadratic in the distance, and beyond this a highlight tells nothing anyway.
_MOST_EDITS = 64

# How many symbols of each key an edit takes.
_SUBSTITUTION, _DELETION, _INSERTION, _SWAP = (1, 1), (1, 0), (0, 1), (2, 2)
_MOVES = {
    "levenshtein": (_SUBSTITUTION, _DELETION, _INSERTION),
    "osa": (_SUBSTITUTION, _DELETION, _INSERTION, _SWAP),
    "indel": (_DELETION, _INSERTION),
    "hamming": (_SUBSTITUTION,),
}


def edited_positions(
    left: str, right: str, settings: Settings, prefixes: bool = False
) -> tuple[set[int], set[int]]:
    """Return the positions in each text that differ, as an index with these settings compares.

    With `prefixes`, what `right` has beyond its closest prefix is no difference.
    """
    if max(len(left), len(right)) > LONGEST_TEXT:
        return set(), set()
    left_key, right_key = (key_of(settings, "the text", text) for text in (left, right))
    in_left, in_right = _edit_script(left_key, right_key, settings.metric, prefixes)
    return (
        _in_text(left, left_key, in_left, settings),
        _in_text(right, right_key, in_right, settings),
    )


def _in_text(text: str, key: str, in_key: Iterable[int], settings: Settings) -> set[int]:
    # Most keys need no alignment, which would cost a search the wait for NumPy.
    if not in_key or (len(key) == len(text) and key in (text, text.lower())):
        return set(in_key)
    alignment = Alignment(settings, text)
    return {
        position for symbol in in_key for position in range(*alignment.span(symbol, symbol + 1))
    }


def _edit_script(left: str, right: str, metric: Metric, prefixes: bool) -> _Edits:
    """Follow furthest-reaching diagonals. Each keeps its reach in `left` and its edits so far."""
    frontier: dict[int, tuple[int, _Edits]] = {0: (0, ((), ()))}
    for _ in range(_MOST_EDITS + 1):
        following: dict[int, tuple[int, _Edits]] = {}
        for diagonal, (row, (in_left, in_right)) in frontier.items():
            column = row + diagonal
            while row < len(left) and column < len(right) and left[row] == right[column]:
                row, column = row + 1, column + 1
            if row == len(left) and (prefixes or column == len(right)):
                return in_left, in_right
            for down, across in _MOVES[metric]:
                taken, put = range(row, row + down), range(column, column + across)
                if taken.stop > len(left) or put.stop > len(right):
                    continue
                is_swap = (down, across) == _SWAP
                if is_swap and left[row : row + 2] != right[column + 1] + right[column]:
                    continue
                target = diagonal + across - down
                if target not in following or following[target][0] < taken.stop:
                    following[target] = taken.stop, ((*in_left, *taken), (*in_right, *put))
        frontier = following
    return (), ()
