"""Answers one query. Arguments are checked already, and the key is normalised."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from edlsh_store.ladder.routes import climb, route, searcher
from edlsh_store.lsh.functions import p_of
from edlsh_store.lsh.theory import guaranteed_recall
from edlsh_store.results import Explanation, Match, Step
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot

UNBOUNDED = 1 << 24
"""Above any distance."""


class Nearest(NamedTuple):
    """The arguments of a nearest-neighbour query."""

    k: int
    max_distance: int
    c: float
    recall: float | None

    def ascent(self, manifest: Manifest) -> Iterator[tuple[int, int]]:
        """Yield each radius to try, with the distance within which `k` matches end the climb.

        A radius is reached only if the one before had too few, so the k-th neighbour is farther
        than that one, and `c` times the least that it can be is good enough.
        """
        least = 0
        for radius in climb(manifest):
            if radius >= self.max_distance or self.k >= manifest.live:
                break
            yield radius, max(radius, min(self.max_distance, stretch(least, self.c)))
            least = radius + 1
        yield self.max_distance, self.max_distance


def stretch(radius: int, c: float) -> int:
    return math.floor(min(c * radius, UNBOUNDED))


def search(
    view: View, source: Snapshot, key: str, radius: int, recall: float | None, limit: int
) -> list[Match]:
    return searcher(view, source, radius, recall).search(key, radius, limit)


def near(
    view: View, source: Snapshot, key: str, radius: int, c: float, recall: float | None
) -> Match | None:
    """The paper's Theorem 1."""
    matches = searcher(view, source, radius, recall).search(key, stretch(radius, c), 1, True)
    return matches[0] if matches else None


def nearest(view: View, source: Snapshot, key: str, wanted: Nearest) -> list[Match]:
    """The paper's Theorem 2: up the ladder, then the scan."""
    for radius, reach in wanted.ascent(view.manifest):
        matches = searcher(view, source, radius, wanted.recall).search(key, reach, wanted.k)
        if len(matches) == wanted.k:
            break
    return matches


def explain(
    view: View, source: Snapshot, key: str, radius: int, recall: float | None
) -> Explanation:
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
