"""The rules by which a text becomes its key. Keys are stored, so these rules never change."""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from itertools import chain

from edlsh_store.intake.normalising import BLOCK, SHORT_TEXT, Translation, blocks, normalised
from edlsh_store.settings import Settings
from edlsh_store.support.characters import is_mark, is_punctuation
from edlsh_store.support.sorting import sorted_in_steps

_ACCENT = re.compile(
    "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\ufe20-\ufe2f"  # The marks that all scripts share
    "\u0483-\u0487"  # Cyrillic titlo and breathings
    "\u02b9-\u02bf"  # The ʻokina, and the primes, ayn and hamza of transliterations
    "\u0640]"  # The tatweel, which only stretches an Arabic word
)
_POINTED_SCRIPTS = re.compile("[\u0590-\u074f\u0870-\u08ff\ufb1e]")
"""Hebrew, Arabic and Syriac, whose marks are mostly left unwritten."""
_MODIFIED_LATIN = re.compile(
    r"LATIN (CAPITAL|SMALL) LETTER (?:AFRICAN |BARRED |DOTLESS |LONG |OPEN )?([A-Z])"
    r"(?: BAR| WITH .+)?"
)
"""Matches the names of letters such as ł, ø and ı. Unicode never changes a name."""
_SPELLINGS = {
    pair[0]: pair[1:]
    for pair in (
        *("ÆAE", "æae", "ŒOE", "œoe", "ẞSS", "ßss", "ÞTH", "þth", "ÐD", "ðd", "ŊN", "ŋn", "ĸq"),
        *("ƏE", "əe", "ƎE", "ǝe", "ŉn", "ĲIJ", "ĳij", "ǄDZ", "ǅDz", "ǆdz", "ǱDZ", "ǲDz", "ǳdz"),
        *("ǇLJ", "ǈLj", "ǉlj", "ǊNJ", "ǋNj", "ǌnj"),
        *("ﬀff", "ﬁfi", "ﬂfl", "ﬃffi", "ﬄffl", "ﬅst", "ﬆst"),
        # Other Cyrillic and Arabic letters with marks, such as й and ئ, are never written without.
        *("ЁЕ", "ёе", "ЀЕ", "ѐе", "ЍИ", "ѝи"),
        *(alef + "\u0627" for alef in "\u0622\u0623\u0625\u0671"),
    )
}

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_SPACE = re.compile(r"\s")
_WORD_OPENED_BY_NO_LETTER = re.compile(r" [^\w ]+")


def folded_letters(settings: Settings, text: str) -> str:
    """Do the first half of making a key: the normal form, case and accents."""
    if text.isascii():
        return text.lower() if settings.casefold else text
    form = settings.normalize
    key = normalised(form, text) if form else text
    if settings.casefold and (folded := key.casefold()) != key:
        # Folding can undo a normal form.
        key = normalised(form, folded) if form else folded
    if "accents" in settings.fold:
        # Only a composed text tells the breve of й, which stays, from that of ă.
        composed = key if form in ("NFC", "NFKC") else normalised("NFC", key)
        key = normalised(form or "NFC", _beyond_ascii(composed, _WITHOUT_ACCENTS))
    return key


def letters_by_block(settings: Settings, text: str) -> str:
    """Do as `folded_letters` for a text of any length."""
    return "".join([folded_letters(settings, block) for block in blocks(text)])


def folded_words(settings: Settings, letters: str) -> str:
    """Do the second half of making a key: punctuation and the order of words."""
    is_sorted = "word_order" in settings.fold
    if not is_sorted and "punctuation" not in settings.fold:
        return letters
    if len(letters) <= BLOCK:
        words = _spaced(settings, letters).split()
        return " ".join(sorted(words) if is_sorted else words)
    steps = words_by_block(settings, letters)
    if is_sorted:
        steps = sorted_in_steps(chain.from_iterable(steps))
    return " ".join([" ".join(words) for words in steps if words])


def letters_of_each(settings: Settings, texts: list[str]) -> list[str]:
    """Do as `folded_letters` for many texts that are not ASCII."""
    only_normalised = not settings.casefold and "accents" not in settings.fold
    if only_normalised and settings.normalize and max(map(len, texts)) <= SHORT_TEXT:
        return list(map(partial(unicodedata.normalize, settings.normalize), texts))
    return list(map(partial(folded_letters, settings), texts))


def words_of_each(settings: Settings, texts: list[str]) -> list[str]:
    """Do as `folded_words` for many. One word of letters and digits is its own key."""
    if "word_order" not in settings.fold and "punctuation" not in settings.fold:
        return texts
    return [text if text.isalnum() else folded_words(settings, text) for text in texts]


def words_by_block(settings: Settings, letters: str) -> Iterator[list[str]]:
    """Split at white space, and at punctuation if that is folded, yielding some words at a time."""
    spaced, start = "".join([_spaced(settings, block) for block in blocks(letters)]), 0
    while cut := _SPACE.search(spaced, start + BLOCK):
        yield spaced[start : cut.start()].split()
        start = cut.start()
    yield spaced[start:].split()


def ends_a_word(settings: Settings, text: str) -> bool:
    """Whether a text ends in something that parts words, and that its key therefore lacks."""
    if text[-1:].isalnum() or {"punctuation", "word_order"}.isdisjoint(settings.fold):
        return False
    return _spaced(settings, folded_letters(settings, text))[-1:].isspace()


def _without_accent(character: str) -> str:
    category = unicodedata.category(character)
    if _ACCENT.match(character) or (category == "Mn" and _POINTED_SCRIPTS.match(character)):
        return ""
    if category[0] == "L" and unicodedata.name(character, "").startswith(("LATIN", "GREEK")):
        character = unicodedata.normalize("NFD", character)[0]
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if named := _MODIFIED_LATIN.fullmatch(unicodedata.name(character, "")):
        return named[2] if named[1] == "CAPITAL" else named[2].lower()
    return character


_WITHOUT_ACCENTS = Translation(_without_accent)
_SPACES = Translation(lambda character: " " if is_punctuation(character) else character)
_ASCII_SPACES = "".join(map(chr, range(128))).translate(_SPACES).encode() + bytes(range(128, 256))


def _beyond_ascii(text: str, table: Translation) -> str:
    """Translate with a table that changes none of the text's ASCII, skipping it if it is most."""
    if len(text) <= SHORT_TEXT:
        return text.translate(table)
    if len(text.encode()) < 1.25 * len(text):
        return _NOT_ASCII.sub(lambda run: run[0].translate(table), text)
    return table.applied(text)


def _spaced(settings: Settings, letters: str) -> str:
    """Turn punctuation into spaces, if it is folded."""
    if "punctuation" not in settings.fold:
        return letters
    spaced = letters.encode().translate(_ASCII_SPACES).decode()
    if spaced.isascii():
        return spaced
    spaced = " " + _beyond_ascii(spaced, _SPACES)
    return _WORD_OPENED_BY_NO_LETTER.sub(_without_first_marks, spaced)[1:]


def _without_first_marks(opening: re.Match[str]) -> str:
    """Drop marks that belonged to punctuation, such as an emoji's variation selector."""
    characters = opening[0][1:]
    return " " + characters.lstrip("".join(filter(is_mark, set(characters))))
