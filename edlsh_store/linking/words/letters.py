"""Folds the letters of many texts at once, as code points."""

import re
import sys
import unicodedata
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from edlsh_store import kernel
from edlsh_store.intake.folding import folded_letters, letters_by_block, words_of_each
from edlsh_store.intake.normalising import code_points, stands_alone, text_of
from edlsh_store.intake.texts import keys_of
from edlsh_store.segments.batch import measured
from edlsh_store.settings import LONGEST_TEXT, Settings
from edlsh_store.support.arrays import Integers, Words

_OTHER_WIDTHS = re.compile("[\uff01-\uffef]+")
_UNKNOWN, _NO_SINGLE_LETTER = 0, sys.maxunicode + 1


def checked_lengths(
    settings: Settings, texts: list[str], first_position: int, stored: bool = False
) -> Integers:
    """Refuse the texts that an index would."""
    lengths = measured(texts)[0]
    if lengths.min(initial=0) < 0 or lengths.max(initial=0) > LONGEST_TEXT:
        keys_of(settings, "the text", texts, first_position, stored)
    return lengths


def keys_in_bulk(settings: Settings, texts: list[str]) -> list[str]:
    """Do as `keys_of` for checked texts, but quicker where many are not ASCII."""
    codes, ends = folded(settings, texts, widths=False)
    whole = text_of(codes)
    letters = [whole[start : end - 1] for start, end in pairwise([0, *ends.tolist()])]
    return words_of_each(settings, letters)


def folded(settings: Settings, texts: list[str], widths: bool = True) -> tuple[Words, Integers]:
    """Return the folded letters of checked texts, each before a space, and where each text ends.

    With `widths`, full-width and half-width forms become the usual ones. Most characters fold into
    one other whatever surrounds them, so only a text that has another kind is folded by itself.
    """
    fold = partial(_folded, settings, widths)
    table = _table(settings, widths)
    codes, ends = _joined(texts)
    letters = table(codes)
    awkward = np.unique(ends.searchsorted(np.flatnonzero(letters == _NO_SINGLE_LETTER), "right"))
    if not len(awkward):
        return letters, ends
    # The others keep their letters, and the awkward texts' are gathered in between.
    redone, redone_ends = _joined([fold(texts[at]) for at in awkward.tolist()])
    sizes = np.diff(ends, prepend=0)
    starts = ends - sizes
    sizes[awkward] = np.diff(redone_ends, prepend=0)
    starts[awkward] = len(letters) + redone_ends - sizes[awkward]
    return gathered(np.concatenate([letters, redone]), starts, sizes), sizes.cumsum()


def gathered(codes: Words, starts: Integers, sizes: Integers) -> Words:
    """Copy spans of code points, one after another."""
    out = np.empty(sizes.sum(), np.uint32)
    kernel.gather(codes, codes.itemsize * starts, codes.itemsize * sizes, out)
    return out


class _Table:
    """What each character folds into. It asks about each only when it first comes."""

    def __init__(self, settings: Settings, widths: bool) -> None:
        self._fold = partial(_folded, settings, widths)
        self._known = np.zeros(sys.maxunicode + 1, np.uint32)

    def __call__(self, codes: Words) -> Words:
        letters = self._known.take(codes)
        if letters.all():
            return letters
        for code in np.unique(codes[letters == _UNKNOWN]).tolist():
            letter = self._fold(chr(code))
            is_single = len(letter) == 1 and code != _UNKNOWN and stands_alone(chr(code))
            self._known[code] = ord(letter) if is_single else _NO_SINGLE_LETTER
        return self._known.take(codes)


_table = lru_cache(4)(_Table)


def _joined(texts: list[str]) -> tuple[Words, Integers]:
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    return code_points(" ".join([*texts, ""])), (lengths + 1).cumsum()


def _folded(settings: Settings, widths: bool, text: str) -> str:
    if widths:
        text = _OTHER_WIDTHS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return (folded_letters if len(text) <= LONGEST_TEXT else letters_by_block)(settings, text)
