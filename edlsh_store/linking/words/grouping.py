"""Clusters rows by words, in memory that is linear in the rows."""

import numpy as np

from edlsh_store.linking.roster import LEFT_OUT
from edlsh_store.linking.words.table import Hits, Scope, Wanted, WordTable
from edlsh_store.linking.words.target import WordTarget
from edlsh_store.results import Clusters
from edlsh_store.settings import Linkage
from edlsh_store.support.arguments import Progress
from edlsh_store.support.arrays import Integers

_TEXTS_AT_ONCE = 8192
# So many neighbours of each text are found beforehand, on every worker. A text that has more is
# searched for again if its turn comes, among those that are still free.
_NEIGHBOURS_KEPT = 16


class WordGrouping:
    """Rows that have the same words are one text, and a cluster is named by its best."""

    def __init__(self, target: WordTarget, linkage: Linkage) -> None:
        self._rules, self._roster, self._linkage = target.rules, target.roster, linkage
        rows, equals = target.equal_rows(in_order=False)
        if linkage != "single":
            weights = self._roster.weights[rows]
            by_merit = np.lexsort((-weights, -np.bincount(equals, weights)[equals]))
            rows, equals = rows[by_merit], equals[by_merit]
        table = self._table = WordTable(target, rows, equals)
        texts = np.repeat(np.arange(len(table.leaders)), np.diff(table.row_starts))
        self._counts = np.bincount(texts, self._roster.weights[table.rows])
        self._text_of_row = np.full(len(self._roster.ids), -1)
        self._text_of_row[table.rows] = texts

    def clusters(self, progress: Progress) -> Clusters:
        roster, table = self._roster, self._table
        owners = self._owners(*self._neighbours(progress))
        names = roster.ids.copy()
        names[table.rows] = roster.ids[table.leaders[owners[self._text_of_row[table.rows]]]]
        progress(len(names), len(names))
        listed = roster.blocks != LEFT_OUT
        return Clusters(roster.ids[listed], names[listed])

    def farthest(self, id: int, others: Integers) -> tuple[int, float]:
        """Return which of some rows of its cluster scores least against a row, and that score."""
        own, *_ = self._text_of_row[self._roster.ids.searchsorted([id])]
        texts = self._text_of_row[self._roster.ids.searchsorted(others)]
        scope = Scope(np.column_stack([texts, texts + 1]), np.array([[0, len(texts)]]))
        hits = self._table.search(self._given(np.array([own])), scope, Wanted(0))
        return int(others[texts == hits.right[-1]][0]), float(hits.score[-1])

    def _neighbours(self, progress: Progress) -> tuple[Integers, Integers]:
        """Return where each text's neighbours start, and the neighbours."""
        count, rows = len(self._table.leaders), len(self._roster.ids)
        wanted = Wanted(self._rules.least_word_score, enough=_NEIGHBOURS_KEPT)
        sizes, found = [np.zeros(1, np.int64)], [np.empty(0, np.uint32)]
        for start in range(0, count, _TEXTS_AT_ONCE):
            progress(start * rows // count, rows)
            texts = np.arange(start, min(start + _TEXTS_AT_ONCE, count))
            hits = self._search(texts, wanted)
            sizes.append(np.bincount(hits.left, minlength=len(texts)))
            found.append(hits.right.astype(np.uint32))
        return np.concatenate(sizes).cumsum(), np.concatenate(found)

    def _owners(self, starts: Integers, neighbours: Integers) -> Integers:
        """Let each free text in turn take its free neighbours, and by most linkages theirs."""
        owners, taken = np.arange(len(starts) - 1), np.zeros(len(starts) - 1, np.bool_)
        among_free = Wanted(self._rules.least_word_score, taken=taken)
        # But for centroid linkage, a text is its own neighbour.
        has_others = np.diff(starts) > (self._linkage != "centroid")
        for root in np.flatnonzero(has_others).tolist():
            waiting = [] if taken[root] else [root]
            taken[root] = True
            while waiting:
                text = waiting.pop()
                found = neighbours[starts[text] : starts[text + 1]]
                if len(found) == _NEIGHBOURS_KEPT:
                    found = self._search(np.array([text]), among_free).right
                found = found[~taken[found]]
                if self._linkage == "directional":
                    found = found[self._counts[text] >= 2 * self._counts[found] - 1]
                owners[found], taken[found] = root, True
                if self._linkage != "centroid":
                    waiting += found.tolist()
        return owners

    def _search(self, texts: Integers, wanted: Wanted) -> Hits:
        blocks, starts = self._table.blocks[texts], self._table.block_starts
        # By centroid linkage, every earlier text has had its turn.
        firsts = texts + 1 if self._linkage == "centroid" else starts[blocks]
        scope = Scope.one_each(firsts, starts[blocks + 1])
        return self._table.search(self._given(texts), scope, wanted)

    def _given(self, texts: Integers) -> list[str]:
        return [self._roster.texts[row] for row in self._table.leaders[texts].tolist()]
