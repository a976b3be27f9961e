"""Clusters the rows of a table, and notices a cluster that has chained."""

from typing import NamedTuple

import numpy as np

from edlsh_store.index import Index
from edlsh_store.linking.rules import Rules
from edlsh_store.linking.targets import AnyTarget, Target
from edlsh_store.linking.words.grouping import WordGrouping
from edlsh_store.results import Clusters
from edlsh_store.settings import Linkage
from edlsh_store.support.arguments import Progress, reporter
from edlsh_store.support.arrays import Integers

DEFAULT_LINKAGE: Linkage = "centroid"

_CLUSTERS_EXAMINED = 20
_MEMBERS_EXAMINED = 200
_SYMBOLS_EXAMINED = 50_000
_SHORTEST_CHAIN = 4


class Chain(NamedTuple):
    """A cluster, and two members of it that have little in common."""

    cluster: int
    size: int
    ends: tuple[int, int]


class Grouping:
    """One deduplication, by either score."""

    def __init__(self, target: AnyTarget, linkage: Linkage) -> None:
        self._rules, self._linkage = target.rules, linkage
        self._searched = target if isinstance(target, Target) else WordGrouping(target, linkage)

    def clusters(self, progress: Progress | None = None) -> Clusters:
        """Cluster the records that pass `where`."""
        if isinstance(self._searched, WordGrouping):
            return self._searched.clusters(reporter(progress))
        same, keywords = self._rules.same or None, self._rules.keywords()
        return self._searched.searched.clusters(
            **keywords, same=same, linkage=self._linkage, progress=progress
        )

    def row_clusters(self, rows: int, progress: Progress | None = None) -> Integers:
        """Return, for each row of a table, the position of the row that names its cluster.

        A row without a text, or that `where` leaves out, is alone in its cluster.
        """
        found, clusters = self.clusters(progress), np.arange(rows, dtype=np.int64)
        clusters[found.id] = found.cluster
        return clusters

    def find_chain(self, clusters: Clusters) -> Chain | None:
        """Return the largest cluster that has obviously chained, by samples of the largest."""
        names, sizes = np.unique(clusters.cluster, return_counts=True)
        for at in np.argsort(-sizes, kind="stable")[:_CLUSTERS_EXAMINED]:
            if sizes[at] < _SHORTEST_CHAIN:
                break
            members = clusters.id[clusters.cluster == names[at]]
            if ends := self._distant_pair(members[:: -(-len(members) // _MEMBERS_EXAMINED)]):
                return Chain(int(names[at]), int(sizes[at]), ends)
        return None

    def _distant_pair(self, members: Integers) -> tuple[int, int] | None:
        """Go to the farthest member and on to the farthest from that, and judge the last two."""
        if isinstance(self._searched, Target):
            return _distant_keys(_sample(self._searched, members), self._rules)
        first, _ = self._searched.farthest(int(members[0]), members)
        second, similarity = self._searched.farthest(first, members)
        return (first, second) if _are_distant(self._rules, 0, similarity) else None


def _sample(target: Target, members: Integers) -> dict[int, str]:
    keys, symbols = {}, 0
    for id in members.tolist():
        keys[id] = target.key(id)
        if (symbols := symbols + len(keys[id])) > _SYMBOLS_EXAMINED:
            break
    return keys


def _distant_keys(keys: dict[int, str], rules: Rules) -> tuple[int, int] | None:
    if max(map(len, keys.values())) > _SYMBOLS_EXAMINED:
        return None
    with Index.create("memory://", normalize=None, metric=rules.settings.metric) as index:
        index.add_many(keys.values(), ids=keys.keys())
        first = index.nearest(next(iter(keys.values())), len(keys))[-1]
        second = index.nearest(first.text, len(keys))[-1]
    pair = np.array([[second.distance], [len(first.text)], [len(second.text)]])
    [similarity] = rules.similarities(*pair)
    return (first.id, second.id) if _are_distant(rules, second.distance, similarity) else None


def _are_distant(rules: Rules, distance: int, similarity: float) -> bool:
    steps = max(
        0 if rules.radius is None else distance / max(rules.radius, 1),
        0 if rules.min_similarity in (None, 1) else (1 - similarity) / (1 - rules.min_similarity),
    )
    # Two steps apart, both may be slips of one original. Beyond that, they only share a chain.
    return steps > 3 or (steps > 2 and similarity < 0.5)
