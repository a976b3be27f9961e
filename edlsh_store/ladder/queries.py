"""Answers one query. Arguments are checked already, and the key is normalised."""

import math
from collections.abc import Iterator

from edlsh_store.ladder.request import UNBOUNDED, Request
from edlsh_store.ladder.routes import climb, route, searcher
from edlsh_store.lsh.functions import p_of
from edlsh_store.lsh.theory import guaranteed_recall
from edlsh_store.results import Explanation, Match, Step
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot


def ascent(request: Request, manifest: Manifest) -> Iterator[tuple[int, int]]:
    """Yield each radius to try, with the distance within which `limit` matches end the climb."""
    least = 0
    for radius in climb(manifest):
        if radius >= request.radius or request.limit >= manifest.live:
            break
        yield radius, max(radius, min(request.radius, stretch(least, request.c)))
        least = radius + 1
    yield request.radius, request.radius


def stretch(radius: int, c: float) -> int:
    return math.floor(min(c * radius, UNBOUNDED))


def search(view: View, source: Snapshot, key: str, request: Request) -> list[Match]:
    prepared = searcher(view, source, request.radius, request.recall)
    return prepared.search(key, request.radius, request.limit)


def near(view: View, source: Snapshot, key: str, request: Request) -> Match | None:
    """The paper's Theorem 1."""
    prepared = searcher(view, source, request.radius, request.recall)
    matches = prepared.search(key, stretch(request.radius, request.c), 1, True)
    return matches[0] if matches else None


def nearest(view: View, source: Snapshot, key: str, request: Request) -> list[Match]:
    """The paper's Theorem 2: up the ladder, then the scan."""
    for radius, reach in ascent(request, view.manifest):
        matches = searcher(view, source, radius, request.recall).search(key, reach, request.limit)
        if len(matches) == request.limit:
            break
    return matches


def explain(view: View, source: Snapshot, key: str, request: Request) -> Explanation:
    radius, recall = request.radius, request.recall
    prepared = searcher(view, source, radius, recall)
    steps = []
    for position, (kind, probes, candidates, verified) in enumerate(prepared.steps(key)):
        entry = view.manifest.segments[position]
        _, lsh, repetitions = route(entry, radius, recall or view.manifest.settings.recall)
        promised = 1.0
        if lsh and kind == "lsh":
            promised = guaranteed_recall(p_of(lsh.threshold), radius, repetitions)
        steps.append(
            Step(
                segment=position,
                kind=kind,
                probes=probes,
                candidates=candidates,
                verified=verified,
                recall=promised,
            )
        )
    return Explanation(steps=tuple(steps), matches=tuple(prepared.search(key, radius, 0)))
