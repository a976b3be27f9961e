"""Keeps a link by edits quick where `same` has many values.

Each value takes a call of the index. Once those would cost more than reading the right rows, a
block of few pairs is measured pair by pair instead.
"""

from collections.abc import Iterator

import numpy as np

from edlsh_store.intake.requests import Requests
from edlsh_store.intake.texts import keys_of
from edlsh_store.linking.blocks import Block
from edlsh_store.linking.distances import distances
from edlsh_store.linking.links import Links, concatenated, within_limit
from edlsh_store.linking.roster import Roster, index_pages
from edlsh_store.linking.spans import spans
from edlsh_store.linking.targets import Target
from edlsh_store.segments.batch import measured
from edlsh_store.support.arrays import Integers

# One call of the index takes about as long as either of these.
_RECORDS_READ = 64
_PAIRS_MEASURED = 4096

_CALLS_OVERLOOKED = 64
"""So few calls are quick, whatever the size of the index."""
_PAIRS_AT_ONCE = 1 << 18


class SmallBlocks:
    """Follows the calls of one link, and answers for the blocks that it can."""

    def __init__(self, target: Target) -> None:
        self._target, self._calls = target, 0
        self._roster: Roster | None = None

    def links(
        self, keys: list[str], blocks: list[Block], limit: int | None, ties: bool
    ) -> tuple[Links, list[Block]]:
        """Return the links of the small blocks, each row's best first, and the other blocks."""
        self._calls += len(blocks)
        if self._roster is None and self._pays():
            self._read()
        if self._roster is None:
            return concatenated([]), blocks
        small, large = [], []
        for block in blocks:
            numbers = self._roster.blocks_with(block.agreed)
            if len(numbers) > 1 or len(block.rows) * self._sizes[numbers].sum() > _PAIRS_MEASURED:
                large.append(block)
            elif numbers:
                small += [(row, numbers[0]) for row in block.rows.tolist()]
        rows, numbers_of_rows = np.array(small, np.int64).reshape(-1, 2).T
        return concatenated(self._in_steps(keys, rows, numbers_of_rows, limit, ties)), large

    def _pays(self) -> bool:
        if not self._target.rules.same or self._calls <= _CALLS_OVERLOOKED:
            return False
        return self._calls * _RECORDS_READ > len(self._target.searched)

    def _read(self) -> None:
        index, rules = self._target.searched, self._target.rules
        roster = self._roster = Roster(rules, index_pages(index))
        self._keys = keys_of(index.settings, "the text", roster.texts, 0, stored=True)
        rows = np.flatnonzero(measured(self._keys)[0])
        self._rows = rows[np.lexsort((-roster.weights[rows], roster.blocks[rows]))]
        self._sizes = np.bincount(roster.blocks[rows], minlength=roster.block_count)
        self._ends = self._sizes.cumsum()

    def _in_steps(
        self, keys: list[str], rows: Integers, numbers: Integers, limit: int | None, ties: bool
    ) -> Iterator[Links]:
        steps = self._sizes[numbers].cumsum() // _PAIRS_AT_ONCE
        for step in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(steps)) + 1):
            links = self._matches([keys[row] for row in rows[step].tolist()], numbers[step])
            scores = self._target.rules.ranking(links.distance, links.similarity)
            # The sort is stable, and each block's rows came by weight and id.
            order = np.lexsort((scores, links.left))
            if limit is not None:
                order = order[within_limit(links.left[order], scores[order], limit, ties)]
            yield links._replace(left=rows[step][links.left]).take(order)

    def _matches(self, keys: list[str], numbers: Integers) -> Links:
        """Measure each key against every row of the block that has its number."""
        assert self._roster is not None
        rules = self._target.rules
        left, places = spans(self._ends[numbers] - self._sizes[numbers], self._ends[numbers])
        distinct, right = np.unique(places, return_inverse=True)
        right += len(keys)
        keys = keys + [self._keys[row] for row in self._rows[distinct].tolist()]
        lengths = measured(keys)[0]
        bound = Requests(rules.settings).within(
            rules.radius, rules.min_similarity, None, None, None, ()
        )
        bounds, (edits, symbols) = np.full_like(left, bound.radius), bound.share
        if symbols:
            allowed = rules.symbols(lengths[left], lengths[right]) * edits // symbols
            bounds = np.minimum(bounds, allowed)
        found = distances(rules.settings.metric, keys, left, right, bounds)
        close = found <= bounds
        left, right, found = left[close], right[close], found[close]
        ids = self._roster.ids[self._rows[places[close]]]
        return Links(left, ids, found, rules.similarities(found, lengths[left], lengths[right]))
