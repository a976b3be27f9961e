"""What a prefix asks of an index that folds its words."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

from edlsh_store.intake.fields import FieldReader
from edlsh_store.intake.folding import ends_a_word
from edlsh_store.intake.requests import Requests
from edlsh_store.ladder import queries
from edlsh_store.ladder.request import Request
from edlsh_store.results import Match
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot

Question = tuple[str, Request]


def questions(
    settings: Settings, requests: Requests, prefix: str, key: str, request: Request
) -> list[Question]:
    """Return the queries whose best matches, together, complete a prefix that has this key.

    A key has no space at its end. If the prefix's last word is finished, it is completed by the
    keys that go on after a space, and by those that end with that word: "New " by "New York" and
    by "New", whose text may as well be "New!".
    """
    if key and "word_order" in settings.fold and (" " in key or not request.by_words):
        warnings.warn(
            "this index folds word_order, so complete looks at the start of each string's sorted "
            'words, and misses "San Diego" for "San"; to complete strings as they are written, '
            "make an index without word_order in its fold, or pass anywhere=True for one word",
            RuntimeWarning,
            stacklevel=3,
        )
    if not key or not ends_a_word(settings, prefix):
        return [(key, request)]
    radius, k, metric = request.radius, request.limit, request.metric
    if request.by_words:
        whole = requests.completions(radius, k, metric, request.conditions, True, True)
    else:
        whole = requests.within(radius, None, k, 1.0, metric, request.conditions)
    return [(key + " ", request), (key, whole)]


def best(
    settings: Settings, asked: Sequence[Question], answer: Callable[..., list[Match]]
) -> list[Match]:
    """Merge what `answer(key, request)` gives for each question. No record comes twice."""
    found = [match for question in asked for match in answer(*question)]
    if len(asked) == 1:
        return found
    fields = FieldReader(settings)
    for match in found:
        fields.read("a stored payload", match.payload)
    weights, _ = fields.take()
    lightness = [0.0] * len(found) if weights is None else (-weights).tolist()
    closest: dict[int, Match] = {}
    for at in sorted(
        range(len(found)), key=lambda at: (found[at].distance, lightness[at], found[at].id)
    ):
        closest.setdefault(found[at].id, found[at])
    return list(closest.values())[: asked[0][1].limit]


def complete(view: View, source: Snapshot, asked: Sequence[Question]) -> list[Match]:
    return best(view.manifest.settings, asked, partial(queries.matches, view, source))
