"""Traces a span of a key back to the text as it was given, by undoing each half of the folding."""

import re
import sys
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from edlsh_store.intake.folding import folded_letters, is_mark, is_punctuation, words_of
from edlsh_store.intake.normalising import blocks, code_points, text_of
from edlsh_store.settings import NormalForm, Settings
from edlsh_store.support.arrays import Flags, Integers, Words

# What folding its letters does with a character.
_ONE_FOR_ONE, _EXPANDS, _ATTACHES = 1, 2, 3
# What a character is to the splitting of words.
_LETTER, _MARK, _SEPARATOR = 1, 2, 3
_COMPOSING_LETTER = re.compile("[\u1160-\u11ff\U00016d67\U00016d68]")
"""The vowels and finals of Hangul and Kirat Rai: no marks, yet they join the letter before."""
_OVERHEAD_BYTES = 600


class Alignment:
    """Made from a text that `key_of` accepts. It keeps neither the text nor its key."""

    def __init__(self, settings: Settings, text: str) -> None:
        self._steps: list[_Replacements | _SortedWords] = []
        """From the key back to the text. A step that moves nothing is left out."""
        if "word_order" in settings.fold or "punctuation" in settings.fold:
            self._steps += _word_steps(settings, _letters(settings, text))
        if not text.isascii():
            self._steps += _letter_steps(settings, text)

    @property
    def nbytes(self) -> int:
        """About the memory that this holds."""
        columns = (column for step in self._steps for column in vars(step).values())
        return _OVERHEAD_BYTES + sum(map(sys.getsizeof, columns))

    def span(self, start: int, end: int) -> tuple[int, int]:
        """Return the smallest span of the text that covers all that `key[start:end]` came from.

        Characters are whole, with their marks. A space that stands for a run of punctuation comes
        from all of the run, but one between sorted words from nothing. Nothing has an empty span.
        """
        for step in self._steps:
            start, end = step.span(start, end)
        return start, end


class _Replacements:
    """Parts of a source that were each replaced whole. Between them, symbols go one for one."""

    def __init__(self, starts: Integers, ends: Integers, new_lengths: Integers) -> None:
        new_ends = ends + (new_lengths - (ends - starts)).cumsum()
        self._starts, self._ends = _compact(starts), _compact(ends)
        self._new_starts, self._new_ends = _compact(new_ends - new_lengths), _compact(new_ends)

    def span(self, start: int, end: int) -> tuple[int, int]:
        first = self._source(start)[0]
        return first, self._source(end - 1)[1] if start < end else first

    def _source(self, position: int) -> tuple[int, int]:
        part = bisect_right(self._new_starts, position) - 1
        if part >= 0:
            if position < self._new_ends[part]:
                return self._starts[part], self._ends[part]
            position += self._ends[part] - self._new_ends[part]
        return position, position + 1


class _SortedWords:
    """Where each word of a key lay in the source. One space follows each in the key."""

    def __init__(self, words: list[str], starts: Integers, ends: Integers) -> None:
        rank = {word: place for place, word in enumerate(sorted(set(words)))}
        order = np.fromiter(map(rank.__getitem__, words), np.int64).argsort(kind="stable")
        self._starts = _compact(starts[order])
        self._new_starts = _compact(np.concatenate([[0], (ends - starts + 1)[order].cumsum()]))

    def span(self, start: int, end: int) -> tuple[int, int]:
        starts, new_starts = self._starts, self._new_starts
        first = bisect_right(new_starts, start) - 1
        pieces = []
        for word in range(first, bisect_left(new_starts, end)):
            low, high = max(start, new_starts[word]), min(end, new_starts[word + 1] - 1)
            if low < high:
                shift = starts[word] - new_starts[word]
                pieces += [low + shift, high + shift]
        pieces = pieces or [starts[first] + start - new_starts[first]]
        return min(pieces), max(pieces)


class _Kinds:
    """Sorts code points into kinds, numbered from 1, asking about each only when it first comes."""

    def __init__(self, kind_of: Callable[[str], int]) -> None:
        self._kind_of = kind_of
        self._known = np.zeros(sys.maxunicode + 1, np.uint8)

    def __call__(self, codes: Words) -> "np.typing.NDArray[np.uint8]":
        kinds = self._known[codes]
        if np.count_nonzero(kinds) < len(kinds):
            met = np.zeros(int(codes.max()) + 1, np.bool_)
            met[codes[kinds == 0]] = True
            for code in met.nonzero()[0].tolist():
                self._known[code] = self._kind_of(chr(code))
            kinds = self._known[codes]
        return kinds


def _letter_steps(settings: Settings, text: str) -> list[_Replacements]:
    """Fold each character that expands or has marks on its own, to learn its new length."""
    codes = code_points(text)
    kinds = _letter_kinds(settings.normalize, settings.casefold, "accents" in settings.fold)(codes)
    irregular = kinds != _ONE_FOR_ONE
    if not irregular.any():
        return []
    attached = kinds == _ATTACHES
    attached[0] = False
    irregular[:-1] |= attached[1:]
    positions = irregular.nonzero()[0]
    last = np.ones(len(positions), np.bool_)
    last[:-1] = ~attached[positions[1:]]
    # One pass folds them all, each followed by a NUL, across which nothing composes or reorders.
    parted = np.zeros(len(positions) + np.count_nonzero(last), codes.dtype)
    parted[np.arange(len(positions)) + last.cumsum() - last] = np.maximum(codes[positions], 1)
    nuls = (code_points(_letters(settings, text_of(parted))) == 0).nonzero()[0]
    new_lengths = nuls.copy()
    new_lengths[1:] -= nuls[:-1] + 1
    return [_Replacements(positions[~attached[positions]], positions[last] + 1, new_lengths)]


def _word_steps(settings: Settings, letters: str) -> list[_Replacements | _SortedWords]:
    kinds = _word_kinds("punctuation" in settings.fold)(code_points(letters))
    in_word = np.zeros(len(letters) + 2, np.bool_)
    in_word[1:-1] = kinds == _LETTER
    if (marks := kinds == _MARK).any():
        starts, ends = _runs(np.concatenate([[False], marks, [False]]))
        in_word[1:-1][marks] = in_word[starts].repeat(ends - starts)
    starts, ends = _runs(in_word)
    if "word_order" in settings.fold and len(starts):
        return [_SortedWords(words_of(settings, letters), starts, ends)]
    gap_starts, gap_ends = np.concatenate([[0], ends]), np.concatenate([starts, [len(letters)]])
    spaces = np.ones(len(gap_starts), np.int64)
    spaces[0] = spaces[-1] = 0
    changed = gap_ends - gap_starts != spaces
    if not changed.any():
        return []
    return [_Replacements(gap_starts[changed], gap_ends[changed], spaces[changed])]


@cache
def _letter_kinds(form: NormalForm | None, casefold: bool, accents: bool) -> _Kinds:
    settings = Settings(normalize=form, casefold=casefold, fold=("accents",) if accents else ())

    def kind_of(character: str) -> int:
        key = folded_letters(settings, character)
        if not key or is_mark(character) or is_mark(key[0]) or _COMPOSING_LETTER.match(key):
            return _ATTACHES
        return _ONE_FOR_ONE if len(key) == 1 else _EXPANDS

    return _Kinds(kind_of)


@cache
def _word_kinds(punctuation: bool) -> _Kinds:
    def kind_of(character: str) -> int:
        if not punctuation:
            return _SEPARATOR if character.isspace() else _LETTER
        return _SEPARATOR if is_punctuation(character) else _MARK if is_mark(character) else _LETTER

    return _Kinds(kind_of)


def _letters(settings: Settings, text: str) -> str:
    return "".join(map(partial(folded_letters, settings), blocks(text)))


def _runs(padded: Flags) -> tuple[Integers, Integers]:
    """Return the starts and ends of the runs of True in flags, given with a False at each end."""
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def _compact(positions: Integers) -> "array[int]":
    """Unlike NumPy's, these arrays are quick to bisect, and give Python's own integers."""
    return array("i", positions.astype(np.intc).tobytes())
