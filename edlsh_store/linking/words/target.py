"""The right rows as numbered words."""

import numpy as np

from edlsh_store import kernel
from edlsh_store.linking.roster import Roster
from edlsh_store.linking.rules import Rules
from edlsh_store.linking.words.letters import checked_lengths
from edlsh_store.linking.words.splitting import Spelt, WordDigests, split
from edlsh_store.support.arguments import Progress
from edlsh_store.support.arrays import Integers
from edlsh_store.support.parallel import checked_pace

_ROWS_AT_ONCE = 16_384


class WordTarget:
    """The words of each row of a roster, and 64-bit digests by which equal rows are found."""

    def __init__(self, roster: Roster, rules: Rules, progress: Progress) -> None:
        self.roster, self.rules = roster, rules
        self.workers = checked_pace(rules.workers, None).workers
        parts, spellings, listed = [], [], 0
        # Even an empty table takes a step, which gives its columns their types.
        for start in range(0, len(roster.texts) or 1, _ROWS_AT_ONCE):
            texts = roster.texts[start : start + _ROWS_AT_ONCE]
            checked_lengths(rules.letters, texts, start, stored=True)
            words, owners = split(rules.letters, texts)
            digests, sizes = words.digests(), np.bincount(owners, minlength=len(texts))
            distinct, examples, numbers = numbered(digests)
            spellings.append(words.take(examples).packed())
            numbers, listed = numbers + listed, listed + len(distinct)
            parts.append((distinct, numbers.astype(np.uint32), sizes, *_digests(digests, sizes)))
            progress(start + len(texts), len(roster.texts))
        distinct, numbers, self.sizes, self.bags, self.sequences = map(
            np.concatenate, zip(*parts, strict=True)
        )
        _, examples, merged = numbered(distinct)
        spelt, order = _concatenated(spellings).take(examples), np.empty_like(examples)
        kernel.order_words(spelt[:3], order)
        self.spellings = spelt.take(order).packed()
        """The distinct words, in order."""
        self.words = inverse(order)[merged].astype(np.uint32)[numbers]
        """Those of all rows, by number. `sizes` says how many each row has."""

    def equal_rows(self, in_order: bool) -> tuple[Integers, Integers]:
        """Return the rows that have words, and for each a number that its equals share.

        Equal rows agree in `same` and have the same words, if need be in the same order.
        """
        rows = np.flatnonzero(self.sizes)
        digests = (self.sequences if in_order else self.bags)[rows]
        digests = _mixed(digests) + self.roster.blocks[rows].astype(np.uint64)
        return rows, numbered(digests)[2]


def numbered(digests: WordDigests) -> tuple[WordDigests, Integers, Integers]:
    """Return the distinct digests, a position of each, and the number of each that was given."""
    order = digests.argsort()
    ordered, is_first = digests[order], np.ones(len(order), np.bool_)
    is_first[1:] = ordered[1:] != ordered[:-1]
    numbers = np.empty_like(order)
    numbers[order] = is_first.cumsum() - 1
    return ordered[is_first], order[is_first], numbers


def inverse(order: Integers) -> Integers:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _concatenated(packed: list[Spelt]) -> Spelt:
    columns = ((each.codes, each.lengths, each.kinds) for each in packed)
    codes, lengths, kinds = map(np.concatenate, zip(*columns, strict=True))
    return Spelt(codes, lengths.cumsum() - lengths, lengths.cumsum(), kinds)


def _digests(words: WordDigests, sizes: Integers) -> tuple[WordDigests, WordDigests]:
    """Digest each row's words regardless of their order, and then with it."""
    ends = sizes.cumsum()
    places = np.arange(len(words)) - np.repeat(ends - sizes, sizes)

    def sums(values: WordDigests) -> WordDigests:
        running = np.concatenate([np.zeros(1, np.uint64), _mixed(values).cumsum()])
        each: WordDigests = np.diff(running[np.append(0, ends)])
        return each

    return sums(words), sums(words + places.astype(np.uint64))


def _mixed(values: WordDigests) -> WordDigests:
    """Steele, Lea and Flood's SplitMix64."""
    values = values.copy()
    values += np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        values ^= values >> np.uint64(shift)
        values *= np.uint64(factor)
    values ^= values >> np.uint64(31)
    return values
