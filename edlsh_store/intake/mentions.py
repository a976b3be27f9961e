"""Finds stored strings in texts, and reports them at their offsets in the texts as given."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from edlsh_store.errors import InvalidTypeError
from edlsh_store.intake.alignment import Alignment
from edlsh_store.intake.columns import chunks
from edlsh_store.intake.occurrences import spans_in_keys
from edlsh_store.intake.texts import key_of, keys_of
from edlsh_store.ladder.request import Request
from edlsh_store.results import Mention, Occurrences
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot
from edlsh_store.support.arguments import describe, whole_number
from edlsh_store.support.parallel import Pace, checked_pace

_ALIGNED_AT_ONCE = 1 << 20
"""Texts are traced back in groups of about this many code points."""


def thresholds(edits_from: object) -> tuple[int, ...]:
    """Check the keyword of this name."""
    if isinstance(edits_from, str | bytes) or not isinstance(edits_from, Iterable):
        raise InvalidTypeError(
            "edits_from must list the lengths from which one more edit is allowed, as in (8, 16), "
            f"not {describe(edits_from)}"
        )
    lengths = [whole_number("each of edits_from", length, 1) for length in edits_from]
    return tuple(sorted(length for length in lengths if length < 2**31))


def letters_of(settings: Settings, text: object) -> str:
    """Check a text, and fold its letters. The kernel folds the words, span by span."""
    return key_of(_for_letters(settings), "the text", text, stored=True)


def letters_of_all(settings: Settings, texts: object) -> tuple[list[str], tuple[str, ...]]:
    """Return the texts of a batch as they were given, and their letters."""
    given: list[str] = []
    letters: list[str] = []
    for chunk in chunks("texts", texts):
        letters += keys_of(_for_letters(settings), "the text", chunk, len(letters), stored=True)
        given += chunk
    return given, tuple(letters)


def extract(
    view: View, source: Snapshot, text: str, letters: str, request: Request
) -> list[Mention]:
    found = extract_many(view, source, [text], (letters,), request, checked_pace(1, None))
    ids, *spans = (column.tolist() for column in found[1:])
    records = {id: view.record(source, id) for id in set(ids)}
    return [
        Mention(id, start, end, distance, record.text, record.payload)
        for id, start, end, distance in zip(ids, *spans, strict=True)
        if (record := records[id])
    ]


def extract_many(
    view: View,
    source: Snapshot,
    texts: list[str],
    letters: tuple[str, ...],
    request: Request,
    pace: Pace,
) -> Occurrences:
    found = spans_in_keys(view, source, letters, request, pace)
    query = found.query
    mentioning = query[np.flatnonzero(np.diff(query, prepend=-1))].tolist()
    moved = [at for at in mentioning if texts[at] != letters[at] and not texts[at].isascii()]
    if not moved:
        return found
    sizes = np.cumsum([len(texts[at]) for at in moved], dtype=np.int64)
    cuts = np.flatnonzero(np.diff(sizes // _ALIGNED_AT_ONCE, prepend=-1)).tolist()
    for first, last in pairwise([*cuts, len(moved)]):
        group = np.array(moved[first:last])
        alignment = Alignment(
            _for_letters(view.manifest.settings), *(texts[at] for at in moved[first:last])
        )
        low, high = query.searchsorted([group[0], group[-1] + 1])
        at = low + np.flatnonzero(np.isin(query[low:high], group))
        found.start[at], found.end[at] = alignment.spans(
            group.searchsorted(query[at]), found.start[at], found.end[at]
        )
    return found if request.overlaps else _apart(found)


def _apart(found: Occurrences) -> Occurrences:
    """Two words may come from one character, as 1 and 2 do from ½ in NFKC. The first is kept."""
    kept = np.ones(len(found.query), np.bool_)
    clashes = (found.query[1:] == found.query[:-1]) & (found.start[1:] < found.end[:-1])
    last_kept = 0
    for before in np.flatnonzero(clashes).tolist():
        last_kept = before if kept[before] else last_kept
        kept[before + 1] = found.start[before + 1] >= found.end[last_kept]
    return Occurrences(*(column[kept] for column in found))


@lru_cache(maxsize=64)
def _for_letters(settings: Settings) -> Settings:
    """Return settings that fold letters but not words, and admit a text as long as a book."""
    return replace(
        settings, fold=("accents",) if "accents" in settings.fold else (), substrings=True
    )
