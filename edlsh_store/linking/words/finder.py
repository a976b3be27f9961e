"""Finds each left row's best matches by words."""

import numpy as np

from edlsh_store.linking.blocks import blocks_of
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.distances import distances
from edlsh_store.linking.links import Asked, Copies, Links, within_limit
from edlsh_store.linking.spans import spans
from edlsh_store.linking.words.letters import checked_lengths, keys_in_bulk
from edlsh_store.linking.words.table import Hits, Scope, Wanted, WordTable
from edlsh_store.linking.words.target import WordTarget
from edlsh_store.support.arrays import Floats, Integers

MARGIN = 0.15
"""A second text that scores this near the best makes a row's matches doubtful."""
DOUBT = 2
"""What a dead heat adds to the power that their scores are raised to."""

_PAIRS_AT_ONCE = 1 << 16


class WordFinder:
    """A `Finder`. A left field may hold a tuple of values, any of which a right row may have."""

    def __init__(self, target: WordTarget) -> None:
        self._rules, self._roster = target.rules, target.roster
        rows, equals = target.equal_rows(in_order=True)
        best_first = np.argsort(-self._roster.weights[rows], kind="stable")
        self._table = WordTable(target, rows[best_first], equals[best_first])
        self._finds_copies = True

    def asked(self, chunk: Chunk, first_position: int) -> Asked:
        checked_lengths(self._rules.letters, chunk.texts, first_position)
        return Asked(chunk, chunk.texts)

    def best(self, asked: Asked, limit: int | None, ties: bool) -> Links:
        table, least = self._table, self._rules.least_word_score
        wanted = Wanted(least, limit or 0, ties, margin=MARGIN)
        hits = table.search(asked.keys, self._scope(asked.chunk), wanted)
        similarities = _with_doubt(hits)
        close = similarities >= least
        texts, left, similarities = hits.right[close], hits.left[close], similarities[close]
        starts, ends = table.row_starts[texts], table.row_starts[texts + 1]
        if not self._finds_copies:
            ends = starts + 1
        elif limit is not None and not ties:
            ends = np.minimum(ends, starts + limit)
        owners, places = spans(starts, ends)
        rows, left, similarities = table.rows[places], left[owners], similarities[owners]
        order = np.lexsort((rows, -self._roster.weights[rows], -similarities, left))
        if limit is not None:
            order = order[within_limit(left[order], similarities[order], limit, ties)]
        return Links(left, self._roster.ids[rows], np.zeros_like(rows), similarities).take(order)

    def with_distances(self, asked: Asked, links: Links) -> Links:
        found, rows = np.empty_like(links.left), self._roster.ids.searchsorted(links.right)
        for start in range(0, len(found), _PAIRS_AT_ONCE):
            step = slice(start, start + _PAIRS_AT_ONCE)
            left_keys, left = self._keys(asked.chunk.texts, links.left[step])
            right_keys, right = self._keys(self._roster.texts, rows[step])
            keys, metric = left_keys + right_keys, self._rules.settings.metric
            found[step] = distances(metric, keys, left, right + len(left_keys))
        return links._replace(distance=found)

    def leave_out_copies(self, left_rows: int) -> Copies:
        self._finds_copies = False
        rows, starts = self._table.rows, self._table.row_starts
        stands_for = np.zeros_like(rows)
        stands_for[starts[:-1]] = np.diff(starts)
        return Copies(self._roster.ids[rows], self._roster.weights[rows], stands_for)

    def _keys(self, texts: list[str], rows: Integers) -> tuple[list[str], Integers]:
        distinct, places = np.unique(rows, return_inverse=True)
        chosen = [texts[row] for row in distinct.tolist()]
        return keys_in_bulk(self._rules.settings, chosen), places

    def _scope(self, chunk: Chunk) -> Scope:
        owned = np.zeros((len(chunk.texts), 2), np.int64)
        blocks: list[int] = []
        for rows, agreed in blocks_of(self._rules, chunk, np.arange(len(owned))):
            first = len(blocks)
            blocks += self._roster.blocks_with(agreed)
            owned[rows] = first, len(blocks)
        starts, numbers = self._table.block_starts, np.array(blocks, np.int64)
        return Scope(np.column_stack([starts[numbers], starts[numbers + 1]]), owned)


def _with_doubt(hits: Hits) -> Floats:
    """Raise each row's scores to a power: 1 without a near rival, and 3 for a dead heat."""
    best = hits.score[hits.left.searchsorted(hits.left)]
    nearness = (1 - (best - hits.rival) / MARGIN).clip(0)
    lowered: Floats = hits.score ** (1 + DOUBT * nearness)
    return lowered
