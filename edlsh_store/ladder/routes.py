"""Picks the rungs that may answer a radius at a recall, and prepares the kernel for them."""

from typing import NamedTuple

from edlsh_store import kernel
from edlsh_store.ladder.tuning import tables_needed
from edlsh_store.results import Match
from edlsh_store.segments.manifest import Manifest, SegmentEntry, TableSet
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot

_MOST_SEARCHERS = 64
_NEVER = 2**63


class Route(NamedTuple):
    """A segment's usable rungs. With neither, it is scanned: slower, never weaker."""

    pieces: TableSet | None
    lsh: TableSet | None
    repetitions: int


def route(entry: SegmentEntry, radius: int, recall: float) -> Route:
    """Return the lowest rung of each kind that keeps the promise."""
    high_enough = [table_set for table_set in entry.table_sets if table_set.radius >= radius]
    pieces = next((table_set for table_set in high_enough if table_set.kind == "pieces"), None)
    if recall < 1 and radius > 0:
        for table_set in high_enough:
            if table_set.kind == "lsh":
                needed = tables_needed(table_set.threshold, radius, recall)
                if needed <= table_set.tables:
                    return Route(pieces, table_set, needed)
    return Route(pieces, None, 0)


def searcher(view: View, source: Snapshot, radius: int, recall: float | None) -> kernel.Searcher:
    """Return the view's searcher for a radius. A recall of None means the index's own."""
    prepared = view.searchers.get((radius, recall))
    if prepared is None:
        if len(view.searchers) >= _MOST_SEARCHERS:
            view.searchers.clear()
        prepared = view.searchers[radius, recall] = _prepare(view, source, radius, recall)
    return prepared


def climb(manifest: Manifest) -> list[int]:
    """List the radii worth trying before the scan: those that the largest segment has rungs for."""
    if not manifest.segments:
        return []
    radii: set[int] = set()
    for table_set in max(manifest.segments, key=lambda entry: entry.rows).table_sets:
        radii.update(
            range(1 if table_set.kind == "lsh" else table_set.radius, table_set.radius + 1)
        )
    return sorted(radii)


def _prepare(view: View, source: Snapshot, radius: int, recall: float | None) -> kernel.Searcher:
    routes = []
    for reader in view.readers:
        pieces, lsh, repetitions = route(
            reader.entry, radius, recall or view.manifest.settings.recall
        )
        routes.append(
            (
                reader.body(source).segment,
                reader.dead(source),
                reader.tables(source, pieces, pieces.tables) if pieces else None,
                reader.tables(source, lsh, repetitions) if lsh else None,
                lsh.costs[radius - 1] if lsh and radius <= len(lsh.costs) else _NEVER,
            )
        )
    return kernel.Searcher(tuple(routes), radius, Match)
