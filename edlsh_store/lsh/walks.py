"""Two hashes read side by side, as a walk through the edit-distance table (section 4.1)."""

from collections.abc import Iterable
from enum import Enum
from itertools import zip_longest

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.lsh.hashing import Action, UnderlyingFunction, scan
from edlsh_store.lsh.model import terminated
from edlsh_store.support.arguments import describe


class Move(Enum):
    """One step of a grid walk. The first three are edits of `x` towards `y`."""

    INSERT = "insert"
    DELETE = "delete"
    REPLACE = "replace"
    MATCH = "match"
    """Both hashes move on from equal symbols."""
    LOOP = "loop"
    """Both hashes stay where they are."""
    STOP = "stop"
    """The hashes differ from here."""


_EDITS = (Move.INSERT, Move.DELETE, Move.REPLACE)

# The paper's Table 1. Any other pair of actions writes a symbol that the other hash lacks.
_ON_UNEQUAL_SYMBOLS = {
    (Action.REPLACE, Action.REPLACE): Move.REPLACE,
    (Action.REPLACE, Action.INSERT): Move.DELETE,
    (Action.INSERT, Action.REPLACE): Move.INSERT,
    (Action.INSERT, Action.INSERT): Move.LOOP,
}


def grid_walk(x: str, y: str, underlying: UnderlyingFunction, p: float) -> tuple[Move, ...]:
    """Return the walk that the hashes of `x` and `y` make, up to its first `Move.STOP`.

    The hashes are equal exactly when the walk does not stop.
    """
    scans = scan(terminated("x", x), underlying, p), scan(terminated("y", y), underlying, p)
    walk = []
    for x_step, y_step in zip_longest(*scans):
        if x_step is None or y_step is None:
            move = Move.STOP
        else:
            (x_symbol, x_action), (y_symbol, y_action) = x_step, y_step
            if x_symbol == y_symbol:
                move = Move.LOOP if x_action is Action.INSERT else Move.MATCH
            else:
                move = _ON_UNEQUAL_SYMBOLS.get((x_action, y_action), Move.STOP)
        walk.append(move)
        if move is Move.STOP:
            break
    return tuple(walk)


def transformation(
    x: str, y: str, underlying: UnderlyingFunction, p: float
) -> tuple[Move, ...] | None:
    """Return the edits of the grid walk, which turn `x` into `y`, or None if the hashes differ."""
    walk = grid_walk(x, y, underlying, p)
    return None if Move.STOP in walk else tuple(move for move in walk if move in _EDITS)


def apply_transformation(edits: Iterable[Move], x: str, y: str) -> str:
    """Return `x` after `edits`, each made at the first position where it then differs from `y`.

    An insert or a replace writes the character that `y` has there. Raises if an edit has no
    character to act on, or comes after the strings have become equal.
    """
    source, target = terminated("x", x), terminated("y", y)
    if not isinstance(edits, Iterable):
        raise InvalidTypeError(f"edits must be an iterable of Move, not {describe(edits)}")
    i = j = 0  # The string so far is y[:j] + x[i:].
    for number, edit in enumerate(edits):
        if not isinstance(edit, Move):
            raise InvalidTypeError(f"edits[{number}] must be a Move, not {describe(edit)}")
        if edit not in _EDITS:
            raise InvalidValueError(f"edits[{number}] must be an insert, a delete or a replace")
        while i < len(x) and source[i] == target[j]:
            i, j = i + 1, j + 1
        i += edit is not Move.INSERT
        j += edit is not Move.DELETE
        if i > len(x) or j > len(y):
            raise InvalidValueError(
                f"edits[{number}] has no character to {edit.value}: "
                f"it falls past the end of {'x' if i > len(x) else 'y'}"
            )
    return y[:j] + x[i:]
