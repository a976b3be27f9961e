"""Where words start and end: as in folding, and also around each symbol of an unspaced script."""

import unicodedata

import numpy as np

from edlsh_store.intake.normalising import Kinds, code_points, text_of
from edlsh_store.support.arrays import Flags, Integers, Words
from edlsh_store.support.characters import is_mark, is_punctuation, is_unspaced

_SEPARATOR, _MARK, _LETTER, _DIGIT, _SYMBOL = range(1, 6)


def is_number(word: str) -> bool:
    return _kind(word[0]) == _DIGIT


def word_spans(text: str) -> tuple[Integers, Integers]:
    """Return the starts and ends of a text's words as linking sees them: letters or else digits."""
    inside, starts = _layout(code_points(text))
    goes_on = np.append(inside[1:] & ~starts[1:], False)
    return np.flatnonzero(starts), np.flatnonzero(inside & ~goes_on) + 1


def spaced_words(texts: list[str]) -> list[str]:
    """Return the words of each text, as `word_spans` finds them, with a space before each."""
    codes = code_points("\n".join([*texts, ""]))
    kept, starts = _layout(codes)
    ends = np.fromiter(map(len, texts), np.int64, len(texts)).cumsum() + np.arange(len(texts))
    kept[ends] = True
    spaced = np.insert(codes[kept], np.flatnonzero(starts[kept]), ord(" "))
    return text_of(spaced).split("\n")[:-1]


def _layout(codes: Words) -> tuple[Flags, Flags]:
    """Tell which code points are in a word, and which start one."""
    kinds = _KINDS(codes)
    is_marks = kinds == _MARK
    if is_marks.any():
        bases = np.maximum.accumulate(np.where(is_marks, 0, np.arange(len(kinds))))
        kinds = kinds[bases]
    inside = kinds > _MARK
    starts = inside & ~is_marks
    starts[1:] &= (kinds[1:] != kinds[:-1]) | (kinds[1:] == _SYMBOL)
    return inside, starts


def _kind(character: str) -> int:
    if is_punctuation(character):
        return _SEPARATOR
    if is_mark(character):
        return _MARK
    if is_unspaced(character):
        return _SYMBOL
    return _DIGIT if unicodedata.category(character)[0] == "N" else _LETTER


_KINDS = Kinds(_kind)
