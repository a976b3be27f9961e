"""Where words start and end: as in folding, and also around each symbol of an unspaced script."""

import unicodedata

import numpy as np
from numpy.typing import NDArray

from edlsh_store.intake.normalising import Kinds
from edlsh_store.support.arrays import Integers, Words
from edlsh_store.support.characters import is_mark, is_punctuation, is_unspaced

_SEPARATOR, _MARK = 1, 2
LETTERS, DIGITS, SYMBOL = 3, 4, 5
"""The kinds of word, where letters are kept apart from digits."""


def word_spans(codes: Words) -> tuple[Integers, Integers, NDArray[np.uint8]]:
    """Return the start, end and kind of each word, as linking sees them."""
    kinds = _KINDS(codes)
    is_marks = kinds == _MARK
    if is_marks.any():
        kinds = kinds[np.maximum.accumulate(np.where(is_marks, 0, np.arange(len(kinds))))]
    is_cut = np.ones(len(kinds) + 1, np.bool_)
    is_cut[1:-1] = (kinds[1:] != kinds[:-1]) | ((kinds[1:] == SYMBOL) & ~is_marks[1:])
    cuts = np.flatnonzero(is_cut)
    words = np.flatnonzero(kinds[cuts[:-1]] > _MARK)
    return cuts[words], cuts[words + 1], kinds[cuts[words]]


def _kind(character: str) -> int:
    if is_punctuation(character):
        return _SEPARATOR
    if is_mark(character):
        return _MARK
    if is_unspaced(character):
        return SYMBOL
    return DIGITS if unicodedata.category(character)[0] == "N" else LETTERS


_KINDS = Kinds(_kind)
