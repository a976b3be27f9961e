"""The right side's distinct words, and what each left word earns from them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edlsh_store import kernel
from edlsh_store.index import Index
from edlsh_store.intake.words import DIGITS, LETTERS, SYMBOL
from edlsh_store.linking.spans import starts_of
from edlsh_store.linking.words.splitting import Spelt, Split, WordDigests
from edlsh_store.linking.words.target import numbered
from edlsh_store.settings import LONGEST_TEXT
from edlsh_store.support.arrays import Floats, Integers

# These mirror kernel/words/tables.h.
_NO_WORD = 2**32 - 1
_RIGHT_WORD = np.dtype([("weight", "f8"), ("length", "u4"), ("is_number", "u4")])
_RELATIVE = np.dtype([("credit", "f8"), ("word", "u4"), ("next", "u4")])
_LEFT_WORD = np.dtype(
    [
        *(("weight", "f8"), ("postings", "f8"), ("length", "u4"), ("is_number", "u4")),
        *(("relatives", "u4", 2), ("extensions", "u4", 2)),
    ]
)
# Weights and credits are rounded to these fractions, so their sums are exact in any order.
_WEIGHT_STEPS, _CREDIT_STEPS = 1 << 16, 1 << 20

_FEWEST_LETTERS = 3
_MOST_TYPOS, _LETTERS_PER_TYPO = 2, 4
_REMEMBERED_WORDS = 1 << 20

Relatives = tuple[Integers, Integers, Integers, Floats]
"""Columns: the left word's position, the right word, the next one or _NO_WORD, and the credit."""


class _Directory:
    """Numbers by digest."""

    def __init__(self) -> None:
        self._digests, self._numbers = np.empty(0, np.uint64), np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self._digests)

    def add(self, digests: WordDigests) -> None:
        """Give new digests the next numbers."""
        order = digests.argsort()
        places = self._digests.searchsorted(digests[order])
        self._numbers = np.insert(self._numbers, places, order + len(self))
        self._digests = np.insert(self._digests, places, digests[order])

    def find(self, digests: WordDigests) -> Integers:
        """Return _NO_WORD for those that it lacks."""
        numbers = np.full(len(digests), _NO_WORD, np.int64)
        if len(self):
            # In order, the searches share the CPU's cache.
            order = digests.argsort()
            places = self._digests.searchsorted(digests[order]).clip(max=len(self) - 1)
            is_found = self._digests[places] == digests[order]
            numbers[order[is_found]] = self._numbers[places[is_found]]
        return numbers


class Vocabulary:
    """Made of the sorted words, how many of the texts have each, and which are ever neighbours.

    `neighbours` is sorted, and has a word's number above the next one's, in 32 bits each.
    """

    def __init__(
        self, spellings: Spelt, counts: Integers, texts: int, neighbours: Integers, workers: int
    ) -> None:
        self._spellings, self._counts, self._texts = spellings, counts, texts
        # The last is beyond every pair, so a search always ends on an item.
        self._neighbours, self._workers = np.append(neighbours, 2**63 - 1), workers
        self._numbers = _Directory()
        self._numbers.add(spellings.digests())
        self.words = np.empty(len(counts), _RIGHT_WORD)
        self.words["weight"] = self._weights(counts)
        self.words["length"], self.words["is_number"] = spellings.lengths, spellings.kinds == DIGITS
        self._has_length = np.bincount(spellings.lengths, minlength=1) > 0
        self._postings_before = starts_of(counts)
        self._indexed = _loose(spellings)
        self._index = Index.create(
            "memory://", normalize=None, metric="osa", max_radius=_MOST_TYPOS, recall=1
        )
        self._index.add_many(spellings.take(self._indexed).strings(), workers=workers)
        self._forget()

    def left_words(self, texts: Split) -> tuple[bytearray, bytearray, NDArray[np.uint32]]:
        """Return the kernel's left words, relatives and places."""
        if len(self._left_numbers) > _REMEMBERED_WORDS:
            self._forget()
        words, owners = texts
        distinct, examples, numbers = numbered(words.digests())
        if len(new := examples[self._left_numbers.find(distinct) == _NO_WORD]):
            self._learn(words.take(new))
        places = np.full((len(owners), 2), _NO_WORD, np.uint32)
        places[:, 0] = self._left_numbers.find(distinct)[numbers]
        kinds = words.kinds
        firsts = np.flatnonzero(
            (owners[:-1] == owners[1:]) & (kinds[:-1] == kinds[1:]) & (kinds[1:] != SYMBOL)
        )
        joined = words.take(firsts)._replace(ends=words.ends[firsts + 1])
        places[firsts, 1] = self._numbers.find(joined.digests())
        return self._left_words, self._relatives, places

    def _forget(self) -> None:
        self._left_numbers = _Directory()
        self._left_words, self._relatives = bytearray(), bytearray()

    def _weights(self, counts: Integers) -> Floats:
        weights = np.log1p(max(self._texts, 1) / counts.clip(1)) ** 2
        rounded: Floats = np.round(weights * _WEIGHT_STEPS) / _WEIGHT_STEPS
        return rounded

    def _learn(self, words: Spelt) -> None:
        loose, digests = _loose(words), words.digests()
        learnt = np.zeros(len(digests), _LEFT_WORD)
        learnt["length"], learnt["is_number"] = words.lengths, words.kinds == DIGITS
        own = self._numbers.find(digests)
        known = np.flatnonzero(own != _NO_WORD)
        counts = np.zeros_like(own)
        counts[known] = self._counts[own[known]]
        learnt["weight"] = self._weights(counts)

        found = [
            (known, own[known], np.full_like(known, _NO_WORD), np.ones(len(known))),
            *self._with_its_start(words, loose),
            self._with_typos(words, loose),
        ]
        owners, right, following, credits = map(np.concatenate, zip(*found, strict=True))
        # The best come first, since a good match that is met early prunes the rest.
        order = np.lexsort((-credits, owners))
        relatives = np.empty(len(order), _RELATIVE)
        relatives["word"], relatives["next"] = right[order], following[order]
        relatives["credit"] = np.floor(credits[order] * _CREDIT_STEPS) / _CREDIT_STEPS
        sizes = np.bincount(owners, minlength=len(own))
        ends = sizes.cumsum() + len(self._relatives) // _RELATIVE.itemsize
        learnt["relatives"] = np.column_stack([ends - sizes, ends])

        extensions = np.empty((len(loose), 2), np.int64)
        kernel.find_extensions(words.take(loose)[:3], self._spellings[:3], extensions)
        learnt["extensions"][loose] = extensions
        first, end = self._postings_before[learnt["extensions"].T]
        walked = np.minimum(
            self._counts[right], self._counts[np.where(following == _NO_WORD, right, following)]
        )
        learnt["postings"] = np.bincount(owners, walked, len(own)) + (end - first)

        self._relatives += relatives.tobytes()
        self._left_words += learnt.tobytes()
        self._left_numbers.add(digests)

    def _with_typos(self, words: Spelt, loose: Integers) -> Relatives:
        found = self._index.search_many(
            words.take(loose).strings(),
            _MOST_TYPOS,
            min_similarity=1 - 1 / _LETTERS_PER_TYPO,
            workers=self._workers,
        )
        differs = found.distance > 0
        owners, right = loose[found.query[differs]], self._indexed[found.id[differs]]
        longer = np.maximum(words.lengths[owners], self.words["length"][right])
        credits = (1 - found.distance[differs] / longer) ** 2
        return owners, right, np.full_like(right, _NO_WORD), credits

    def _with_its_start(self, words: Spelt, loose: Integers) -> Iterator[Relatives]:
        """Find the right words that a left one starts with: alone, or with the rest next to it."""
        owners, starts, rests = words.cuts(self._has_length)
        heads = self._numbers.find(starts.digests())
        found = np.flatnonzero((heads != _NO_WORD) & (starts.kinds != SYMBOL))
        owners, heads, cuts = owners[found], heads[found], starts.lengths[found]
        tails = self._numbers.find(rests.take(found).digests())
        whole = np.flatnonzero(tails != _NO_WORD)
        pairs = heads[whole] << 32 | tails[whole]
        whole = whole[self._neighbours[self._neighbours.searchsorted(pairs)] == pairs]
        yield owners[whole], heads[whole], tails[whole], np.ones(len(whole))
        prefix = (cuts >= _FEWEST_LETTERS) & np.isin(owners, loose)
        owners, heads = owners[prefix], heads[prefix]
        yield owners, heads, np.full_like(heads, _NO_WORD), cuts[prefix] / words.lengths[owners]


def _loose(words: Spelt) -> Integers:
    """List the words that may have typos or be abbreviated."""
    fits = (words.lengths >= _FEWEST_LETTERS) & (words.lengths <= LONGEST_TEXT)
    return np.flatnonzero(fits & (words.kinds == LETTERS))
