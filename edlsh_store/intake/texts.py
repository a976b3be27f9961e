"""Texts to keys: the normalised form by which distances are measured."""

from functools import partial
from typing import Any
from unicodedata import normalize

from edlsh_store.errors import InvalidTypeError, InvalidValueError
from edlsh_store.intake.columns import chunks, converted
from edlsh_store.settings import Settings
from edlsh_store.support.arguments import describe

LONGEST_TEXT = 100_000


def key_of(settings: Settings, name: str, text: object) -> str:
    """Check one text, and return its key."""
    if not isinstance(text, str):
        advice = "; decode it first" if isinstance(text, bytes) else ""
        raise InvalidTypeError(f"{name} must be a str, not {describe(text)}{advice}")
    if len(text) > LONGEST_TEXT:
        raise InvalidValueError(
            f"{name} has {len(text):,} code points, but the limit is {LONGEST_TEXT:,}"
        )
    if text.isascii():
        return text.lower() if settings.casefold else text
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise InvalidValueError(
            f"{name} has the lone surrogate U+{ord(text[error.start]):04X} at offset "
            f"{error.start}; it was probably decoded with the wrong encoding"
        ) from None
    form = settings.normalize
    key = normalize(form, text) if form else text
    if not settings.casefold:
        return key
    # Folding can undo a normal form.
    return normalize(form, key.casefold()) if form else key.casefold()


def keys_of(settings: Settings, name: str, texts: list[Any], first_position: int) -> list[str]:
    """Do as `key_of` for a chunk, in bulk where no text is at fault."""
    try:
        joined = "".join(texts)
        plain = joined.isascii()
        if not plain:
            joined.encode()
    except (TypeError, UnicodeEncodeError):
        pass
    else:
        if len(joined) <= LONGEST_TEXT or max(map(len, texts)) <= LONGEST_TEXT:
            if plain:
                return list(map(str.lower, texts)) if settings.casefold else texts
            if not settings.casefold:
                form = settings.normalize
                return list(map(partial(normalize, form), texts)) if form else texts
    return list(converted(partial(key_of, settings), name, texts, first_position))


def query_keys(settings: Settings, queries: object) -> tuple[str, ...]:
    keys: list[str] = []
    for chunk in chunks("queries", queries):
        keys += keys_of(settings, "the query", chunk, len(keys))
    return tuple(keys)
