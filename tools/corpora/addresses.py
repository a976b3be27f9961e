"""Synthetic people with addresses, whose words are as unevenly common as real ones."""

import random
from collections.abc import Sequence
from itertools import accumulate

from tools.corpora.edits import edited
from tools.corpora.matches import Linkable

_GIVEN_NAMES, _SURNAMES, _STREETS, _TOWNS = 5000, 150_000, 100_000, 20_000
_POSTCODES_PER_TOWN = 4
_WAYS = ("Street", "Road", "Avenue", "Lane", "Drive", "Court")
_FLATTENING = 20
"""A name's frequency falls as one over its rank plus this, so the commonest surname has 0.5%."""


def people(words: Sequence[str], count: int, seed: int = 0) -> Linkable:
    """Return two tables of `count` rows, with names taken from `words`.

    Four left rows in five are a right one with a typo, and half of those lack a word too.
    """
    generator = random.Random(f"people {seed}")
    names = [word.capitalize() for word in words if word.isascii() and word.isalpha()]
    total = count + count // 5

    def drawn(kinds: int) -> list[tuple[int, str]]:
        chosen = list(enumerate(generator.sample(names, min(kinds, len(names)))))
        weights = accumulate(1 / (rank + _FLATTENING) for rank in range(len(chosen)))
        return generator.choices(chosen, cum_weights=list(weights), k=total)

    rows = [
        f"{given} {surname} {int(2000 ** generator.random())} {street} {generator.choice(_WAYS)} "
        f"{town} {10_000 + _POSTCODES_PER_TOWN * rank + generator.randrange(_POSTCODES_PER_TOWN)}"
        for (_, given), (_, surname), (_, street), (rank, town) in zip(
            *map(drawn, (_GIVEN_NAMES, _SURNAMES, _STREETS, _TOWNS)), strict=True
        )
    ]

    def mistyped(row: str) -> str:
        parts = edited(row, 1, "abcdefghijklmnopqrstuvwxyz", generator).split()
        if generator.random() < 0.5:
            del parts[generator.randrange(len(parts))]
        return " ".join(parts)

    sources = generator.sample(range(total - count, total), count)
    links = {(left, source) for left, source in enumerate(sources) if source < count}
    return Linkable([mistyped(rows[source]) for source in sources], rows[:count], links)
