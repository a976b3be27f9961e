"""Settings and texts that exercise every step from a text to its key."""

import itertools
import unicodedata
from functools import cache

from edlsh_store import Settings
from edlsh_store.intake.texts import key_of

FORMS = ["NFC", "NFD", "NFKC", "NFKD"]
FOLDS = ["accents", "punctuation", "word_order"]
EVERY_SETTING = [
    Settings(normalize=form, casefold=casefold, fold=folds)
    for form in [*FORMS, None]
    for casefold in (False, True)
    for count in range(4)
    for folds in itertools.combinations(FOLDS, count)
]
AWKWARD = [
    *"aeAZ19 \t\n\0-_.,’—≠=\xa0¨½…™❤\ufe0f\u200d\u034f\u0301\u0306\u0308\u0323\u0338\u0344\u0345",
    *"éÅ\u212bßẞİıǰŉʻŁæǅﬁΐᾳΣςийЁかが\u3099ｶﾞ한하\u1112\u1161\u11abㅎㅏ東\uf900कि\u093c\u0958",
    *"\u0bc6\u0bbe\u0e01\u0e33\u0f73\u0627\u0654\u064e\u0640\ufdfa\ufe71\u05e9\u05c1\ufb2a",
    *"😀𝐀\U0001d15e\ue000\U0001faff\u0378",
]


def awkward_texts(rng, count):
    """Draw short texts: of awkward characters, of any at all, and of ASCII."""
    alphabets = itertools.cycle([AWKWARD, AWKWARD, assigned_characters(), AWKWARD, "aB ,"])
    return ["".join(rng.choices(next(alphabets), k=rng.randrange(15))) for _ in range(count)]


def key(text, **settings):
    return key_of(Settings(**settings), "the text", text)


@cache
def assigned_characters():
    """Return all but the ideographs and syllables, which have no rules of their own."""
    codes = itertools.chain(range(0x3400), range(0xA000, 0xAC00), range(0xD7B0, 0x20000))
    return [c for c in map(chr, codes) if unicodedata.category(c) not in ("Cn", "Co", "Cs")]
