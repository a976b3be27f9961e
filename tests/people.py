"""Synthetic people, and the links between them that RapidFuzz finds."""

import random

from rapidfuzz import fuzz, process, utils

_SYLLABLES = ["an", "bel", "cor", "da", "el", "fin", "gor", "ha", "is", "jo", "ka", "lu", "mar"]


def people(count, seed):
    """Return two lists of (first, last), the second retyped, reordered and with gaps."""
    generator = random.Random(seed)

    def name():
        return "".join(generator.choices(_SYLLABLES, k=generator.randint(2, 4))).title()

    def retyped(word):
        at = generator.randrange(len(word))
        slip = generator.choice(["", "x", "-", "'", word[at] * 2, word[at], word[at]])
        return generator.choice([str, str.upper])(word[:at] + slip + word[at + 1 :])

    left = [(name(), name()) for _ in range(count)]
    right = [generator.sample([retyped(first), retyped(last)], 2) for first, last in left]
    right = [(None if generator.random() < 0.05 else first, last) for first, last in right]
    generator.shuffle(right)
    return left, right


def token_sort_pairs(left, right, cutoff):
    """Map each pair of positions whose token_sort_ratio reaches `cutoff` to its similarity."""
    texts = ([" ".join(filter(None, row)) for row in side] for side in (left, right))
    scores = process.cdist(
        *texts, scorer=fuzz.token_sort_ratio, processor=utils.default_process, dtype="float64"
    )
    # A score that is exactly the cutoff may have been rounded to just below it.
    pairs = zip(*(scores >= cutoff - 1e-9).nonzero(), strict=True)
    return {(int(row), int(column)): scores[row, column] / 100 for row, column in pairs}
