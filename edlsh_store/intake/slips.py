"""A `Costs` in the terms of one index's keys, for the kernel."""

import struct
import unicodedata
from functools import cache, lru_cache

from edlsh_store import kernel
from edlsh_store.costs import Costs, prices_of
from edlsh_store.intake.folding import folded_letters
from edlsh_store.settings import Settings

_VOWELS = frozenset("aeiouyæøœıəαεηιουωаеиоуыэюяіє")
_VOWEL_BIT = 0x8000
_CASED_SYMBOLS = 0x2000
"""Latin, Greek and Cyrillic, with all their accents, come before this."""


@lru_cache(maxsize=8)
def slips_of(costs: Costs, settings: Settings) -> kernel.Slips:
    """Each slip is folded as keys are. Of those that fold alike, the cheapest counts."""
    listed: dict[tuple[str, str], float] = {}
    for sides, cost in costs.edits.items():
        typed, meant = (folded_letters(settings, side) for side in sides)
        if typed != meant and max(len(typed), len(meant)) <= 2:
            listed[typed, meant] = min(cost, listed.get((typed, meant), cost))
    slips = tuple((*sides, cost) for sides, cost in listed.items())
    return kernel.Slips(prices_of(costs), slips, _letters())


@cache
def _letters() -> bytes:
    """Give each symbol its letter without case and accents, and tell whether that is a vowel."""

    def letter(code: int) -> int:
        plain = unicodedata.normalize("NFD", chr(code).lower())[0]
        return (ord(plain) if ord(plain) < _VOWEL_BIT else code) | _VOWEL_BIT * (plain in _VOWELS)

    return struct.pack(f"<{_CASED_SYMBOLS}H", *map(letter, range(_CASED_SYMBOLS)))
