"""Finds the characters to highlight: those that a shortest edit script touches."""

import unicodedata

from edlsh_store import Settings

# The search is quadratic in the distance, and beyond this a highlight tells nothing anyway.
_MOST_EDITS = 64


def edited_positions(left: str, right: str, settings: Settings) -> tuple[set[int], set[int]]:
    """Return the positions in each string that differ under the index's normalisation."""
    left_symbols, left_owners = _compared(left, settings)
    right_symbols, right_owners = _compared(right, settings)
    in_left, in_right = _edit_script(left_symbols, right_symbols)
    return (
        {position for symbol in in_left for position in left_owners[symbol]},
        {position for symbol in in_right for position in right_owners[symbol]},
    )


def _compared(text: str, settings: Settings) -> tuple[str, list[range]]:
    """Return the text as it is compared, and for each symbol the characters that it came from."""
    starts = [at for at, letter in enumerate(text) if not (at and unicodedata.combining(letter))]
    symbols, owners = [], []
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        cluster = text[start:end].casefold() if settings.casefold else text[start:end]
        if settings.normalize is not None:
            cluster = unicodedata.normalize(settings.normalize, cluster)
        symbols.append(cluster)
        owners += [range(start, end)] * len(cluster)
    return "".join(symbols), owners


def _edit_script(left: str, right: str) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Follow furthest-reaching diagonals. Each keeps its reach in `left` and its edits so far."""
    frontier: dict[int, tuple[int, tuple[int, ...], tuple[int, ...]]] = {0: (0, (), ())}
    for _ in range(_MOST_EDITS + 1):
        following: dict[int, tuple[int, tuple[int, ...], tuple[int, ...]]] = {}
        for diagonal, (row, in_left, in_right) in frontier.items():
            column = row + diagonal
            while row < len(left) and column < len(right) and left[row] == right[column]:
                row, column = row + 1, column + 1
            if (row, column) == (len(left), len(right)):
                return in_left, in_right
            for down, across in ((1, 1), (1, 0), (0, 1)):
                target = diagonal + across - down
                on_grid = row + down <= len(left) and column + across <= len(right)
                if on_grid and (target not in following or following[target][0] < row + down):
                    following[target] = (
                        row + down,
                        in_left + (row,) * down,
                        in_right + (column,) * across,
                    )
        frontier = following
    return (), ()
