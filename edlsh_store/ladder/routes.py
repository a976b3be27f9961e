"""Picks the rungs that may answer a request, and prepares the kernel for them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from edlsh_store import kernel
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.tuning import tables_needed
from edlsh_store.results import Match
from edlsh_store.segments.entries import SegmentEntry, TableSet
from edlsh_store.segments.manifest import Manifest
from edlsh_store.segments.reader import PartReader, SegmentReader
from edlsh_store.segments.view import View
from edlsh_store.settings import Metric
from edlsh_store.storage import Snapshot
from edlsh_store.support.characters import every_kind

if TYPE_CHECKING:
    from edlsh_store.kernel._native import Route, Rungs

NO_RUNGS = (), None, 0

DENSE_RADIUS = 4
"""Up to here, every radius has a rung of pieces."""

_MOST_PREPARED = 256
_NEVER = 2**63


class Choice(NamedTuple):
    """A segment's usable tables. With neither, the kernel goes without: slower, never weaker."""

    pieces: tuple[TableSet, ...]
    """Each length takes the first that covers it."""
    lsh: TableSet | None
    repetitions: int


def choose(entry: SegmentEntry, radius: int, recall: float, metric: Metric) -> Choice:
    """Return the lowest rung of each kind that keeps the promise."""
    high_enough = [table_set for table_set in entry.table_sets if table_set.radius >= radius]
    pieces = lowest_pieces(high_enough)
    edits = hashed_edits(radius, metric)
    if recall < 1 and radius > 0:
        for table_set in high_enough:
            if table_set.kind == "lsh" and table_set.radius >= edits:
                needed = tables_needed(table_set.threshold, edits, recall)
                if needed <= table_set.tables:
                    return Choice(pieces, table_set, needed)
    return Choice(pieces, None, 0)


def lowest_pieces(table_sets: Iterable[TableSet]) -> tuple[TableSet, ...]:
    """Leave out the sets of pieces whose lengths are all covered by one of a lower radius."""
    kept: list[TableSet] = []
    for table_set in table_sets:
        own, others = table_set.lengths, (other.lengths for other in kept)
        is_covered = any(other.start <= own.start and own.stop <= other.stop for other in others)
        if table_set.kind == "pieces" and not is_covered:
            kept.append(table_set)
    return tuple(kept)


def piece_radii(entry: SegmentEntry) -> list[int]:
    """List the rungs of pieces. One set may be all of the lowest ones."""
    radii = {table_set.radius for table_set in entry.table_sets if table_set.kind == "pieces"}
    return sorted(radii.union(range(min(max(radii, default=0), DENSE_RADIUS))))


def hashed_edits(radius: int, metric: Metric) -> int:
    """Bound the Levenshtein distance, for which the hash is proved, of strings within a radius."""
    return 2 * radius if metric == "osa" else radius


def searcher(view: View, source: Snapshot, request: Request) -> kernel.Searcher:
    """Return the view's searcher for a request."""
    prepared = view.searchers.get(request)
    if prepared is None:
        if len(view.searchers) >= _MOST_PREPARED:
            view.searchers.clear()
            view.routes.clear()
        ascent = _ascent(view.manifest, request)
        found = routes(view, source, request)
        if request.goal == "mentions":
            sieves = view.routes.setdefault((request.edits_from, request.metric), kernel.Sieves())
            prepared = kernel.Searcher(request, found, ascent, Match, every_kind(), sieves)
        else:
            kinds = every_kind() if request.by_words else None
            prepared = kernel.Searcher(request, found, ascent, Match, kinds)
        view.searchers[request] = prepared
    return prepared


def routes(view: View, source: Snapshot, request: Request) -> "tuple[Route, ...]":
    """Return a route through each segment. Requests that differ only in `where` share them."""
    # A climb may stop at any radius, and a similarity or a mention has a radius for each length.
    varies = request.share[1] > 0 or (request.limit > 0 and request.goal != "any")
    varies |= request.goal == "mentions"
    key = request.goal, request.radius, varies, request.recall, request.metric, request.by_words
    found: tuple[Route, ...] | None = view.routes.get(key)
    if found is None:
        whole = request.goal not in ("completions", "occurrences")
        found = view.routes[key] = tuple(
            (
                reader.segment(source),
                tuple(
                    (part.dead(source), _own_rungs(part, source, request)) for part in reader.parts
                ),
                tuple(_rungs(reader, source, request, varies) if whole else ()),
            )
            for reader in view.readers
        )
    return found


def _own_rungs(
    part: PartReader, source: Snapshot, request: Request
) -> "tuple[kernel.Grams | kernel.Trie | None, ...]":
    if request.goal != "completions":
        return (part.grams(source),)
    return part.trie(source), part.word_trie(source) if request.by_words else None


def _rungs(
    reader: SegmentReader, source: Snapshot, request: Request, varies: bool
) -> "Iterable[Rungs]":
    top = max((table_set.radius for table_set in reader.entry.table_sets), default=-1)
    for radius in range(min(top, request.radius) + 1):
        if radius < request.radius and not varies:
            yield NO_RUNGS
            continue
        pieces, lsh, repetitions = choose(reader.entry, radius, request.recall, request.metric)
        edits = hashed_edits(radius, request.metric)
        yield (
            tuple(reader.tables(source, table_set, table_set.tables) for table_set in pieces),
            reader.tables(source, lsh, repetitions) if lsh else None,
            lsh.costs[edits - 1] if lsh and edits <= len(lsh.costs) else _NEVER,
        )


def _ascent(manifest: Manifest, request: Request) -> tuple[int, ...] | None:
    """List the radii worth trying first: those that the largest segment has tables for."""
    if not 0 < request.limit < manifest.live or request.goal not in ("within", "nearest"):
        return None
    largest = max(manifest.segments, key=lambda entry: entry.rows)
    radii = set(piece_radii(largest))
    if request.goal == "nearest":
        top = max((table_set.radius for table_set in largest.table_sets), default=0)
        radii.update(
            radius
            for radius in range(1, min(top, request.radius) + 1)
            if choose(largest, radius, request.recall, request.metric).lsh
        )
    return tuple(sorted(radii))
