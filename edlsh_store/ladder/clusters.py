"""Groups records by the pairs of a join. Equal strings are one node, and are joined once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edlsh_store import kernel
from edlsh_store.ladder.batches import pairs
from edlsh_store.ladder.request import Request
from edlsh_store.ladder.routes import routes, searcher
from edlsh_store.results import Clusters, Match
from edlsh_store.segments.view import View
from edlsh_store.settings import Linkage
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Flags, Floats, Integers
from edlsh_store.support.parallel import Pace

Edges = Iterator[tuple[Integers, Integers]]

# A join meets each pair once and can use many workers, so it is tried first. It gives way to a
# search from each node when it has found more pairs than this, which keeps memory linear.
_ARROWS_PER_NODE = 16
_SPARE_ARROWS = 1 << 16


class _Records(NamedTuple):
    """The selected records, by ascending id."""

    ids: Integers
    weights: Floats
    strings: Integers
    """Numbers the distinct strings from 0."""


def clusters(
    view: View, source: Snapshot, request: Request, linkage: Linkage, pace: Pace
) -> Clusters:
    records, is_first = _records(view, source, request)
    if len(records.ids) == 0:
        return Clusters(records.ids, records.ids.copy())
    # Nodes are numbered from the best, so that a cluster is named by its smallest node.
    counts = np.bincount(records.strings, records.weights).astype(np.float64)
    by_merit = np.arange(len(records.ids))
    if linkage != "single":
        by_merit = np.lexsort((-records.weights, -counts[records.strings]))
    leaders = by_merit[np.sort(np.unique(records.strings[by_merit], return_index=True)[1])]
    node_of_string = np.empty(len(leaders), np.int64)
    node_of_string[records.strings[leaders]] = np.arange(len(leaders))
    nodes = node_of_string[records.strings]

    among, pace = _among(view, source, request, is_first), _never_back(pace)
    edges = _edges(view, among, records.ids, nodes, pace)
    if linkage == "single":
        owners = _components(len(leaders), edges)
    else:
        counts = counts[records.strings[leaders]]
        most = _ARROWS_PER_NODE * len(counts) + _SPARE_ARROWS
        if (arrows := _arrows(counts, edges, linkage, most)) is not None:
            owners = _absorbed(arrows, len(counts), linkage)
        else:
            row_nodes = np.full(len(is_first), -1, np.int64)
            row_nodes[is_first] = node_of_string
            owners = _absorbed_by_searching(among, row_nodes, counts, linkage, pace)
    return Clusters(records.ids, records.ids[leaders][owners][nodes])


def _never_back(pace: Pace) -> Pace:
    """Keep progress from falling where the searches take over from the join."""
    reached = 0

    def progress(done: int, total: int | None) -> None:
        nonlocal reached
        reached = max(reached, done)
        pace.progress(reached, total)

    return pace._replace(progress=progress)


def _records(view: View, source: Snapshot, request: Request) -> tuple[_Records, Flags]:
    """Also tell, for every row of every part, whether it stands for its string."""
    ids = np.concatenate([np.empty(0, np.int64), *(part.ids(source) for part in view.parts)])
    weights = np.ones(len(ids))
    if view.manifest.settings.weight_field is not None and view.parts:
        weights = np.concatenate([part.weights(source) for part in view.parts])
    firsts = np.empty(len(ids), np.int64)
    searcher(view, source, request).equals(firsts)
    is_first = firsts == np.arange(len(ids))
    rows = np.flatnonzero(firsts >= 0)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    strings = np.cumsum(is_first, dtype=np.int64)[firsts[rows]] - 1
    return _Records(ids[rows], weights[rows], strings), is_first


def _among(view: View, source: Snapshot, request: Request, wanted: Flags) -> kernel.Searcher:
    """Prepare a searcher to which all other rows are dead."""
    by_part = iter(np.split(~wanted, np.cumsum([part.entry.rows for part in view.parts])))
    narrowed = tuple(
        (
            segment,
            tuple(
                (np.packbits(next(by_part), bitorder="little").tobytes(), *member[1:])
                for member in members
            ),
            rungs,
        )
        for segment, members, rungs in routes(view, source, request)
    )
    return kernel.Searcher(request, narrowed, None, Match)


def _edges(
    view: View, prepared: kernel.Searcher, ids: Integers, nodes: Integers, pace: Pace
) -> Edges:
    gapless = ids[-1] - ids[0] == len(ids) - 1
    for found in pairs(view, prepared, pace):
        left, right = (side - ids[0] if gapless else ids.searchsorted(side) for side in found[:2])
        yield nodes[left], nodes[right]


def _components(count: int, edges: Edges) -> Integers:
    parents = np.arange(count, dtype=np.int64)
    for left, right in edges:
        kernel.unite(parents, left, right)
    while not np.array_equal(grandparents := parents[parents], parents):
        parents = grandparents
    return parents


def _arrows(counts: Floats, edges: Edges, linkage: Linkage, most: int) -> Integers | None:
    """List each way in which one node may take another, in order; or None if there are too many."""
    arrows, total = [np.empty(0, np.int64)], 0
    for left, right in edges:
        for one, other in (left, right), (right, left):
            may = one < other if linkage == "centroid" else counts[one] >= 2 * counts[other] - 1
            arrows.append(one[may] << 32 | other[may])
            if (total := total + len(arrows[-1])) > most:
                return None
    ordered = np.concatenate(arrows)
    del arrows
    ordered.sort()
    return ordered


def _absorbed(arrows: Integers, count: int, linkage: Linkage) -> Integers:
    """Let each node, from the best, take the free ones that it may."""
    starts = arrows.searchsorted(np.arange(count + 1, dtype=np.int64) << 32)
    owners = np.empty(count, np.int64)
    onward = linkage == "directional"
    kernel.absorb(owners, starts.astype(np.int64), arrows.astype(np.uint32), onward)
    return owners


def _absorbed_by_searching(
    prepared: kernel.Searcher, row_nodes: Integers, counts: Floats, linkage: Linkage, pace: Pace
) -> Integers:
    """Do as `_absorbed` without the arrows, by a search from each node when its turn comes."""
    owners, rows = np.full((2, len(counts)), -1, np.int64)
    rows[row_nodes[row_nodes >= 0]] = np.flatnonzero(row_nodes >= 0)
    onward_counts, root = counts if linkage == "directional" else counts[:0], 0
    while root < len(owners):
        root = prepared.absorb(owners, rows, onward_counts, row_nodes, root)
        pace.progress(root * len(row_nodes) // len(owners), len(row_nodes))
    return owners
