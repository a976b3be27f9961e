"""Texts to keys: the normalised form by which distances are measured."""

from functools import partial
from typing import Any
from unicodedata import normalize

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.columns import chunks, converted
from edlsh_store.intake.folding import folded_letters, folded_words
from edlsh_store.intake.normalising import SHORT_TEXT, blocks, normalised
from edlsh_store.settings import LONGEST_DOCUMENT, LONGEST_TEXT, Settings
from edlsh_store.support.arguments import describe

LONGEST_KEY = (1 << 24) - 1
"""Only a document can reach this, since no code point expands to more than 18."""


def key_of(settings: Settings, name: str, text: object, stored: bool = False) -> str:
    """Check one text, which is a query unless it is to be `stored`, and return its key."""
    if not isinstance(text, str):
        advice = "; decode it first" if isinstance(text, bytes) else ""
        raise InvalidTypeError(f"{name} must be a str, not {describe(text)}{advice}")
    if len(text) > LONGEST_TEXT:
        _refuse_unless_document(settings, name, len(text), stored)
    if text.isascii():
        letters = text.lower() if settings.casefold else text
    else:
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise InvalidValueError(
                f"{name} has the lone surrogate U+{ord(text[error.start]):04X} at offset "
                f"{error.start}; it was probably decoded with the wrong encoding"
            ) from None
        short = len(text) <= LONGEST_TEXT
        letters = folded_letters(settings, text) if short else long_letters(settings, name, text)
    return folded_words(settings, letters) if settings.fold else letters


def keys_of(
    settings: Settings, name: str, texts: list[Any], first_position: int, stored: bool = False
) -> list[str]:
    """Do as `key_of` for a chunk, in bulk where no text is long or at fault."""
    try:
        joined = "".join(texts)
        plain = joined.isascii()
        if not plain:
            joined.encode()
    except (TypeError, UnicodeEncodeError):
        pass
    else:
        if len(joined) <= LONGEST_TEXT or max(map(len, texts)) <= LONGEST_TEXT:
            letters = _letters_of_each(settings, texts, plain)
            return list(map(partial(folded_words, settings), letters)) if settings.fold else letters
    return list(converted(partial(key_of, settings, stored=stored), name, texts, first_position))


def query_keys(settings: Settings, queries: object) -> tuple[str, ...]:
    keys: list[str] = []
    for chunk in chunks("queries", queries):
        keys += keys_of(settings, "the query", chunk, len(keys))
    return tuple(keys)


def long_letters(settings: Settings, name: str, text: str) -> str:
    """Do as `folded_letters` block by block, and stop as soon as the result is too long."""
    parts, length = [], 0
    for block in blocks(text):
        parts.append(folded_letters(settings, block))
        if (length := length + len(parts[-1])) > LONGEST_KEY:
            raise InvalidValueError(
                f"{name} has {len(text):,} code points, which normalising and folding expand "
                f"beyond the limit of {LONGEST_KEY:,}; store it in parts"
            )
    return "".join(parts)


def _letters_of_each(settings: Settings, texts: list[str], all_ascii: bool) -> list[str]:
    if all_ascii:
        return list(map(str.lower, texts)) if settings.casefold else texts
    if settings.casefold or "accents" in settings.fold:
        return list(map(partial(folded_letters, settings), texts))
    if settings.normalize is None:
        return texts
    all_short = max(map(len, texts)) <= SHORT_TEXT
    return list(map(partial(normalize if all_short else normalised, settings.normalize), texts))


def _refuse_unless_document(settings: Settings, name: str, length: int, stored: bool) -> None:
    limit = LONGEST_DOCUMENT if stored and settings.substrings else LONGEST_TEXT
    if length > limit:
        advice = f"; an index made with substrings=True takes {LONGEST_DOCUMENT:,}"
        raise InvalidValueError(
            f"{name} has {length:,} code points, but the limit is {limit:,}"
            + (advice if stored and not settings.substrings else "")
        )
