"""The distinct right texts and the texts that have each word, as the kernel searches them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from edlsh_store import kernel
from edlsh_store.linking.spans import spans, starts_of
from edlsh_store.linking.words.postings import outlines_of, postings_of
from edlsh_store.linking.words.splitting import split
from edlsh_store.linking.words.target import WordTarget, inverse
from edlsh_store.linking.words.vocabulary import Vocabulary
from edlsh_store.support.arrays import Flags, Floats, Integers
from edlsh_store.support.parallel import run_all

OTHER_NUMBERS = 0.8
"""The factor for two texts that each have a number that the other lacks."""

# These mirror kernel/words/tables.h and kernel/bindings/word_match.c.
_RIGHT_TEXT = np.dtype([("weight", "f8"), ("bag", "u8"), ("rank", "i8")])
_LINE = np.dtype([("left", "i8"), ("right", "i8"), ("score", "f8"), ("rival", "f8")])

_TEXTS_PER_TASK = 256


class Wanted(NamedTuple):
    """Which hits a search returns. kernel/words/walk.h gives the meanings."""

    least: float
    limit: int = 0
    ties: bool = False
    enough: int = 0
    margin: float = 0
    taken: Flags | None = None


class Scope(NamedTuple):
    """The right texts that each left one may match, as pairs of a start and an end."""

    ranges: Integers
    owned: Integers
    """For each left text, its span of `ranges`."""

    @classmethod
    def one_each(cls, starts: Integers, ends: Integers) -> "Scope":
        numbers = np.arange(len(starts))
        return cls(np.column_stack([starts, ends]), np.column_stack([numbers, numbers + 1]))


class Hits(NamedTuple):
    """By left text, and then best first."""

    left: Integers
    right: Integers
    score: Floats
    rival: Floats


class WordTable:
    """Made of rows, the best first, and for each a number that it shares with its equals.

    Equal rows become one text. Texts are numbered by block, and then as their best rows came.
    """

    def __init__(self, target: WordTarget, rows: Integers, equals: Integers) -> None:
        self._letters, self._workers, roster = target.rules.letters, target.workers, target.roster
        ranks = np.full(equals.max(initial=-1) + 1, len(rows))
        np.minimum.at(ranks, equals, np.arange(len(rows)))
        order = np.argsort(roster.blocks[rows[ranks]] << 32 | ranks)
        text_of_row = inverse(order)[equals]
        self.rows = rows[np.argsort(text_of_row, kind="stable")]
        """Each text's rows are together, and the best first."""
        self.row_starts = starts_of(np.bincount(text_of_row))
        self.leaders = rows[ranks[order]]
        """Each text's best row."""
        self.blocks = roster.blocks[self.leaders]
        self.block_starts = starts_of(np.bincount(self.blocks, minlength=roster.block_count))

        spellings = target.spellings
        ends, sizes = target.sizes.cumsum()[self.leaders], target.sizes[self.leaders]
        owners, places = spans(ends - sizes, ends)
        words = target.words[places].astype(np.int64)
        del places
        counts, postings = postings_of(words, owners, len(spellings.kinds))
        neighbours = (words[:-1] << 32 | words[1:])[owners[:-1] == owners[1:]]
        neighbours.sort()
        self._vocabulary = Vocabulary(spellings, counts, len(order), neighbours, self._workers)
        texts = np.empty(len(order), _RIGHT_TEXT)
        weights = self._vocabulary.words["weight"][words]
        texts["weight"] = np.bincount(owners, weights, len(order))
        texts["bag"], texts["rank"] = target.bags[self.leaders], ranks[order]
        weights /= texts["weight"][owners]
        outlines, shift = outlines_of(words, weights, sizes)
        lists = (
            each.astype(np.uint32)
            for each in (starts_of(sizes), words, starts_of(counts), postings)
        )
        self._right = (self._vocabulary.words, texts, *lists, outlines.take(postings, 0)), shift

    def search(self, given: list[str], scope: Scope, wanted: Wanted) -> Hits:
        """Score texts that have been checked."""
        found = split(self._letters, given)
        left_words, relatives, places = self._vocabulary.left_words(found)
        starts = starts_of(np.bincount(found.owners, minlength=len(given)))
        texts = np.column_stack([starts[:-1], starts[1:], scope.owned]).astype(np.uint32)
        left = left_words, relatives, texts, places, scope.ranges.astype(np.uint32)
        cancelled: list[bool] = []
        match = partial(kernel.match_words, self._right, left, OTHER_NUMBERS, wanted, cancelled)
        outputs = run_all(
            lambda start: match(start, min(start + _TEXTS_PER_TASK, len(given))),
            range(0, len(given), _TEXTS_PER_TASK),
            self._workers,
            hurry=partial(cancelled.append, True),
        )
        lines = np.frombuffer(b"".join(outputs), _LINE)
        return Hits(*(lines[name] for name in Hits._fields))
