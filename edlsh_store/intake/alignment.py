"""Traces spans of keys back to the texts as given, by undoing each half of the folding."""

import sys
from collections.abc import Sequence
from functools import cache
from itertools import chain, count

import numpy as np

from edlsh_store.intake.drift import Drift
from edlsh_store.intake.folding import (
    folded_letters,
    letters_by_block,
    words_by_block,
)
from edlsh_store.intake.moves import Replacements, SortedWords
from edlsh_store.intake.normalising import (
    COMPOSING_LETTER,
    Kinds,
    blocks,
    code_points,
    text_of,
)
from edlsh_store.settings import NormalForm, Settings
from edlsh_store.support.arrays import Flags, Integers, ascending
from edlsh_store.support.characters import is_mark, is_punctuation
from edlsh_store.support.sorting import sorted_in_steps

# What folding its letters does with a character.
_ONE_FOR_ONE, _EXPANDS, _ATTACHES = 1, 2, 3
# What a character is to the splitting of words.
_LETTER, _MARK, _SEPARATOR = 1, 2, 3
_OVERHEAD_BYTES = 900
_SPANS_AT_ONCE = 1 << 15


class Alignment:
    """Made from texts that `key_of` accepts. It keeps neither the texts nor their keys.

    Many short texts cost far less in one alignment than in one each. They are folded as the lines
    of one text, except that marks and sorted words stay in their own line.
    """

    def __init__(self, settings: Settings, *texts: str, drift: Drift | None = None) -> None:
        """With a `drift`, spans are those of the one text's stored key."""
        self._steps: list[Replacements | SortedWords | Drift] = []
        """From the key back to the text. A step that moves nothing is left out."""
        whole = "\n".join(texts)
        self._text_starts = self._key_starts = _line_starts(texts)
        if not whole.isascii() and (step := _letter_step(settings, whole, self._text_starts)):
            self._steps.append(step)
            self._key_starts = step.moved(self._text_starts)
        if "word_order" in settings.fold or "punctuation" in settings.fold:
            letters = letters_by_block(settings, whole)
            word_steps, self._key_starts = _word_steps(settings, letters, self._key_starts)
            self._steps[:0] = word_steps
        if drift:
            self._steps.insert(0, drift)

    @property
    def nbytes(self) -> int:
        """About the memory that this holds."""
        columns = (column for step in self._steps for column in vars(step).values())
        return _OVERHEAD_BYTES + 2 * self._text_starts.nbytes + sum(map(sys.getsizeof, columns))

    def span(self, start: int, end: int) -> tuple[int, int]:
        """Return the smallest span of the first text that covers the source of `key[start:end]`.

        Characters are whole, with their marks. A space that stands for a run of punctuation comes
        from all of the run, but one between sorted words from nothing. Nothing has an empty span.
        """
        for step in self._steps:
            start, end = step.span(start, end)
        return start, end

    def spans(self, texts: Integers, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """Do as `span` for spans that are not empty, given the position of each one's text."""
        lows, highs = np.empty_like(starts), np.empty_like(ends)
        for at in range(0, len(starts), _SPANS_AT_ONCE):
            some = slice(at, at + _SPANS_AT_ONCE)
            key_starts, text_starts = self._key_starts[texts[some]], self._text_starts[texts[some]]
            low, high = starts[some] + key_starts, ends[some] + key_starts
            for step in self._steps:
                low, high = step.spans(low, high)
            lows[some], highs[some] = low - text_starts, high - text_starts
        return lows, highs


def _line_starts(texts: Sequence[str]) -> Integers:
    if len(texts) == 1:
        return np.zeros(1, np.int64)
    lengths = np.fromiter(map(len, texts), np.int64, len(texts)) + 1
    starts: Integers = lengths.cumsum() - lengths
    return starts


def _letter_step(settings: Settings, text: str, line_starts: Integers) -> Replacements | None:
    """Fold each character that expands or has marks on its own, to learn its new length."""
    kinds_of = _letter_kinds(settings.normalize, settings.casefold, "accents" in settings.fold)
    replaced, offset = [], 0
    for block in blocks(text):
        codes, first, offset = code_points(block), offset, offset + len(block)
        kinds = kinds_of(codes)
        irregular = kinds != _ONE_FOR_ONE
        if not irregular.any():
            continue
        attached = kinds == _ATTACHES
        attached[line_starts[slice(*line_starts.searchsorted([first, offset]))] - first] = False
        irregular[:-1] |= attached[1:]
        positions = irregular.nonzero()[0]
        last = np.ones(len(positions), np.bool_)
        last[:-1] = ~attached[positions[1:]]
        # All are folded at once, with NULs between, across which nothing composes or reorders.
        parted = np.zeros(len(positions) + np.count_nonzero(last), codes.dtype)
        parted[np.arange(len(positions)) + last.cumsum() - last] = np.maximum(codes[positions], 1)
        nuls = (code_points(folded_letters(settings, text_of(parted))) == 0).nonzero()[0]
        new_lengths = nuls.copy()
        new_lengths[1:] -= nuls[:-1] + 1
        starts, ends = positions[~attached[positions]] + first, positions[last] + first + 1
        replaced.append(np.array([starts, ends, new_lengths], np.intc))
    return Replacements(*np.concatenate(replaced, axis=1)) if replaced else None


def _word_steps(
    settings: Settings, letters: str, line_starts: Integers
) -> tuple[list[Replacements | SortedWords], Integers]:
    """Also return where the key of each line starts."""
    kinds = _word_kinds("punctuation" in settings.fold)(code_points(letters))
    in_word = np.zeros(len(letters) + 2, np.bool_)
    in_word[1:-1] = kinds == _LETTER
    if (marks := kinds == _MARK).any():
        starts, ends = _runs(np.concatenate([[False], marks, [False]]))
        in_word[1:-1][marks] = in_word[starts].repeat(ends - starts)
    starts, ends = _runs(in_word)
    first_words = starts.searchsorted(line_starts)
    key_starts = np.concatenate([[0], (ends - starts + 1)[: first_words[-1]].cumsum()])[first_words]
    if "word_order" in settings.fold and len(starts):
        order = ascending(_ranks(settings, letters))
        if len(line_starts) > 1:
            order = order[ascending(line_starts.searchsorted(starts, "right")[order])]
        return [SortedWords(starts[order], ends[order])], key_starts
    gap_starts, gap_ends = np.concatenate([[0], ends]), np.concatenate([starts, [len(letters)]])
    spaces = np.ones(len(gap_starts), np.int64)
    spaces[0] = spaces[-1] = 0
    changed = gap_ends - gap_starts != spaces
    if not changed.any():
        return [], key_starts
    return [Replacements(gap_starts[changed], gap_ends[changed], spaces[changed])], key_starts


def _ranks(settings: Settings, letters: str) -> Integers:
    """Return for each word how many distinct ones sort before it."""
    first_seen: dict[str, int] = {}
    places = count()
    firsts = np.concatenate(
        [
            np.fromiter(map(first_seen.setdefault, words, places), np.int64, len(words))
            for words in words_by_block(settings, letters)
        ]
    )
    in_order = chain.from_iterable(
        map(first_seen.__getitem__, words) for words in sorted_in_steps(first_seen)
    )
    ranks = np.empty(len(firsts), np.int64)
    ranks[np.fromiter(in_order, np.int64, len(first_seen))] = np.arange(len(first_seen))
    of_each: Integers = ranks[firsts]
    return of_each


@cache
def _letter_kinds(form: NormalForm | None, casefold: bool, accents: bool) -> Kinds:
    settings = Settings(normalize=form, casefold=casefold, fold=("accents",) if accents else ())

    def kind_of(character: str) -> int:
        key = folded_letters(settings, character)
        if not key or is_mark(character) or is_mark(key[0]) or COMPOSING_LETTER.match(key):
            return _ATTACHES
        return _ONE_FOR_ONE if len(key) == 1 else _EXPANDS

    return Kinds(kind_of)


@cache
def _word_kinds(punctuation: bool) -> Kinds:
    def kind_of(character: str) -> int:
        if not punctuation:
            return _SEPARATOR if character.isspace() else _LETTER
        return _SEPARATOR if is_punctuation(character) else _MARK if is_mark(character) else _LETTER

    return Kinds(kind_of)


def _runs(padded: Flags) -> tuple[Integers, Integers]:
    """Return the starts and ends of the runs of True in flags, given with a False at each end."""
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]
