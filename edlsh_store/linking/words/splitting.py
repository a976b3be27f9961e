"""Cuts texts into the words that are scored, with no Python object for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edlsh_store import kernel
from edlsh_store.intake.normalising import text_of
from edlsh_store.intake.words import LETTERS, SYMBOL, word_spans
from edlsh_store.linking.spans import spans
from edlsh_store.linking.words.letters import folded, gathered
from edlsh_store.settings import Settings
from edlsh_store.support.arrays import Flags, Integers, Words

WordDigests = NDArray[np.uint64]


class Spelt(NamedTuple):
    """Words, as spans of code points, and each one's kind."""

    codes: Words
    starts: Integers
    ends: Integers
    kinds: NDArray[np.uint8]

    @property
    def lengths(self) -> Integers:
        return self.ends - self.starts

    def take(self, chosen: Integers | Flags) -> "Spelt":
        return Spelt(self.codes, self.starts[chosen], self.ends[chosen], self.kinds[chosen])

    def packed(self) -> "Spelt":
        """Copy the words' code points, and no others, in their order."""
        lengths = self.lengths
        ends = lengths.cumsum()
        return Spelt(gathered(self.codes, self.starts, lengths), ends - lengths, ends, self.kinds)

    def digests(self) -> WordDigests:
        """Identify each word in 64 bits. Among a million, two clash once in 30 million links."""
        digests = np.empty(len(self.starts), np.uint64)
        kernel.digest_words(self[:3], digests)
        return digests

    def strings(self) -> list[str]:
        codes, _, ends, _ = self.packed()
        return text_of(np.insert(codes, ends, ord(" "))).split(" ")[:-1]

    def cuts(self, is_wanted: Flags) -> tuple[Integers, "Spelt", "Spelt"]:
        """Cut each word in two, after each length that is wanted. Also say which word it was."""
        owners, lengths = spans(np.ones_like(self.starts), self.lengths.clip(max=len(is_wanted)))
        owners, lengths = owners[is_wanted[lengths]], lengths[is_wanted[lengths]]
        whole = self.take(owners)
        middles = whole.starts + lengths
        return owners, whole._replace(ends=middles), whole._replace(starts=middles)


class Split(NamedTuple):
    """The words of some texts. Nothing lies between two neighbours, so a span can join them."""

    words: Spelt
    owners: Integers
    """The text that each word is in."""


def split(letters: Settings, texts: list[str]) -> Split:
    """Take texts that have been checked."""
    codes, text_ends = folded(letters, texts)
    words = Spelt(codes, *word_spans(codes))
    found = Split(words.packed(), text_ends.searchsorted(words.starts, "right"))
    return _with_pairs(_with_initials_joined(found))


def _runs_on(found: Split, is_wanted: Flags) -> Flags:
    """Tell, for each word but the last, whether it and the next are wanted and in one text."""
    goes_on: Flags = is_wanted[:-1] & is_wanted[1:] & (found.owners[:-1] == found.owners[1:])
    return goes_on


def _with_initials_joined(found: Split) -> Split:
    """Make one word of three or more single letters, as in I.B.M. Two can be joined anyway."""
    words = found.words
    joins = _runs_on(found, (words.kinds == LETTERS) & (words.lengths == 1))
    beside = np.concatenate([[False], joins, [False]])
    joins &= beside[:-2] | beside[2:]
    if not joins.any():
        return found
    is_first, is_last = np.append(True, ~joins), np.append(~joins, True)
    return Split(words.take(is_first)._replace(ends=words.ends[is_last]), found.owners[is_first])


def _with_pairs(found: Split) -> Split:
    """Make a word of each two neighbouring symbols too, so that their order counts."""
    firsts = np.flatnonzero(_runs_on(found, found.words.kinds == SYMBOL))
    if not len(firsts):
        return found
    places = np.insert(np.arange(len(found.owners)), firsts + 1, firsts)
    words = found.words.take(places)
    words.ends[firsts + 1 + np.arange(len(firsts))] = found.words.ends[firsts + 1]
    return Split(words, found.owners[places])
