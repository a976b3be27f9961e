"""Answers one query. The request is checked already, and the key is normalised."""

from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import choose, hashed_edits, searcher
from edlsh_store.lsh.functions import p_of
from edlsh_store.lsh.theory import guaranteed_recall
from edlsh_store.results import Explanation, Match, Step
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot


def matches(view: View, source: Snapshot, key: str, request: Request) -> list[Match]:
    return searcher(view, source, request).search(key)


def explain(view: View, source: Snapshot, key: str, request: Request) -> Explanation:
    prepared, steps = searcher(view, source, request), []
    for position, step in enumerate(prepared.steps(key)):
        kind, probes, candidates, verified, *_, radius = step
        entry = view.manifest.segments[position]
        _, lsh, repetitions = choose(entry, radius, request.recall, request.metric)
        promised = 1.0
        if lsh and kind == "lsh":
            edits = hashed_edits(radius, request.metric)
            promised = guaranteed_recall(p_of(lsh.threshold), edits, repetitions)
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
    return Explanation(steps=tuple(steps), matches=tuple(prepared.search(key)))
