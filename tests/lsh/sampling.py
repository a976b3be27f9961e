"""Seeded inputs, and the test of a sampled rate."""

import random

from rapidfuzz.distance import Levenshtein


def random_pairs(seed, count, alphabet="abc", longest=5):
    """Yield (x, y, distance). Strings this short and alike collide often."""
    generator = random.Random(seed)
    for _ in range(count):
        x, y = (
            "".join(generator.choices(alphabet, k=generator.randint(0, longest))) for _ in range(2)
        )
        yield x, y, Levenshtein.distance(x, y)


def agrees(hits, trials, probability):
    """Tell whether a count lies within four standard errors of its expectation."""
    return abs(hits - trials * probability) <= 4 * (trials * probability * (1 - probability)) ** 0.5
