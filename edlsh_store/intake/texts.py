"""Texts to keys: the normalised form by which distances are measured."""

from functools import partial
from typing import Any

import numpy as np

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.columns import chunks, converted
from edlsh_store.intake.folding import (
    folded_letters,
    folded_words,
    letters_by_block,
    letters_of_each,
    words_of_each,
)
from edlsh_store.intake.normalising import blocks
from edlsh_store.segments.batch import measured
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
    lengths, sizes = measured(texts)
    # As an unsigned number, the -1 of a fault is too long as well.
    if lengths.view(np.uint64).max(initial=0) > LONGEST_TEXT:
        convert = partial(key_of, settings, stored=stored)
        return list(converted(convert, name, texts, first_position))
    letters = list(map(str.lower, texts)) if settings.casefold else texts
    if beyond_ascii := np.flatnonzero(lengths != sizes).tolist():
        letters = letters.copy()
        folded = letters_of_each(settings, [texts[at] for at in beyond_ascii])
        for at, key in zip(beyond_ascii, folded, strict=True):
            letters[at] = key
    return words_of_each(settings, letters) if settings.fold else letters


def query_keys(
    settings: Settings, queries: object, name: str = "queries", each: str = "the query"
) -> tuple[str, ...]:
    """Return the keys of a batch. Errors call it `name`, and one of its items `each`."""
    keys: list[str] = []
    for chunk in chunks(name, queries):
        keys += keys_of(settings, each, chunk, len(keys))
    return tuple(keys)


def unchecked_key(settings: Settings, text: str) -> str:
    """Do as `key_of` for a text that is stored, and so has passed its checks."""
    return folded_words(settings, letters_by_block(settings, text))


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


def _refuse_unless_document(settings: Settings, name: str, length: int, stored: bool) -> None:
    limit = LONGEST_DOCUMENT if stored and settings.substrings else LONGEST_TEXT
    if length > limit:
        advice = f"; an index made with substrings=True takes {LONGEST_DOCUMENT:,}"
        raise InvalidValueError(
            f"{name} has {length:,} code points, but the limit is {limit:,}"
            + (advice if stored and not settings.substrings else "")
        )
