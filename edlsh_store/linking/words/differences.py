"""Finds the words to highlight: those that the other text does not have in full."""

from collections import defaultdict
from itertools import groupby, pairwise

from edlsh_store.intake.normalising import code_points, text_of
from edlsh_store.intake.words import word_spans
from edlsh_store.linking.words.letters import folded
from edlsh_store.settings import LONGEST_TEXT, Settings


class _Words:
    """A text's words, and the neighbours that may be joined, each with its places in the text."""

    def __init__(self, letters: Settings, text: str) -> None:
        starts, ends = (each.tolist() for each in word_spans(code_points(text))[:2])
        self._spans = list(map(range, starts, ends))
        given = [text[start:end] for start, end in zip(starts, ends, strict=True)]
        codes, cuts = folded(letters, given)
        words = [text_of(codes[start : end - 1]) for start, end in pairwise([0, *cuts])]
        self.whole: dict[str, list[int]] = defaultdict(list)
        self.joined: dict[str, list[int]] = defaultdict(list)
        for at, word in enumerate(words):
            self.whole[word].append(at)
            if at:
                self.joined[words[at - 1] + word] += at - 1, at
        for is_initial, run in groupby(range(len(words)), lambda at: len(words[at]) == 1):
            if is_initial:
                places = list(run)
                self.joined["".join(words[at] for at in places)] += places

    def missing_from(self, other: "_Words") -> set[int]:
        found = set[int]()
        for own, theirs in (
            (self.whole, other.whole),
            (self.whole, other.joined),
            (self.joined, other.whole),
        ):
            found.update(*(own[word] for word in own.keys() & theirs.keys()))
        return {place for at, span in enumerate(self._spans) if at not in found for place in span}


def differing_positions(left: str, right: str, letters: Settings) -> tuple[set[int], set[int]]:
    """Return the positions, in each text as it was given, of the words that the other lacks."""
    if max(len(left), len(right)) > LONGEST_TEXT:
        return set(), set()
    one, other = _Words(letters, left), _Words(letters, right)
    return one.missing_from(other), other.missing_from(one)
