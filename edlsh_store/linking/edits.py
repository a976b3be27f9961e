"""Finds each left row's best matches by edits, through an index's batch calls."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edlsh_store.intake.texts import keys_of
from edlsh_store.linking.blocks import Block, blocks_of
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.links import Asked, Copies, Links, by_left_row, places, within_limit
from edlsh_store.linking.rules import Rules
from edlsh_store.linking.small_blocks import SmallBlocks
from edlsh_store.linking.spans import spans
from edlsh_store.linking.targets import Target
from edlsh_store.linking.thinning import Thinning
from edlsh_store.segments.batch import measured
from edlsh_store.support.arrays import Integers

_GROWTH = 8
"""A search that must be repeated asks for this many times more."""


class EditFinder:
    """A `Finder`. A left field may hold a tuple of values, any of which a right row may have."""

    def __init__(self, target: Target) -> None:
        self._target, self._small_blocks = target, SmallBlocks(target)
        self._thinnings: dict[int | None, Thinning] = {}

    def asked(self, chunk: Chunk, first_position: int) -> Asked:
        keys = keys_of(self._target.rules.settings, "the text", chunk.texts, first_position)
        holds_keys = self._target.key_lengths is not None
        return Asked(chunk._replace(texts=keys) if holds_keys else chunk, keys)

    def best(self, asked: Asked, limit: int | None, ties: bool) -> Links:
        target, texts = self._target, asked.chunk.texts
        blocks = blocks_of(target.rules, asked.chunk, np.arange(len(texts)))
        in_small, blocks = self._small_blocks.links(asked.keys, blocks, limit, ties)
        if limit not in self._thinnings:
            self._thinnings[limit] = Thinning(target, limit)
        thinning = self._thinnings[limit]
        searched = thinning.target_for(texts, blocks)
        search = partial(_search, searched, texts, measured(asked.keys)[0], blocks)
        found = by_left_row(_best(target.rules, search, np.arange(len(texts)), limit, ties))
        return by_left_row([in_small, _with_copies(found, thinning) if ties else found])

    def with_distances(self, asked: Asked, links: Links) -> Links:
        return links

    def leave_out_copies(self, left_rows: int) -> Copies | None:
        thinning = Thinning(self._target, 1)
        if thinned := thinning.target_for_rivals(left_rows):
            self._target, self._small_blocks, self._thinnings = thinned, SmallBlocks(thinned), {}
        return thinning.copies


def _best(
    rules: Rules,
    search: Callable[[Integers, int | None], Links],
    rows: Integers,
    limit: int | None,
    ties: bool,
) -> Iterator[Links]:
    """Search, and ask again for more where ties or stored empty texts filled the answer."""
    if limit is None:
        yield _without_empty_texts(search(rows, None))
        return
    asked = limit + ties
    while len(rows):
        answers = search(rows, asked)
        found = _without_empty_texts(answers)
        scores = rules.ranking(found.distance, found.similarity)
        kept = within_limit(found.left, scores, limit, ties)
        settled = found.left[~kept if ties else places(found.left) == limit - 1]
        rows = np.setdiff1d(np.flatnonzero(np.bincount(answers.left) == asked), settled)
        yield found.take(kept & ~np.isin(found.left, rows))
        asked *= _GROWTH


def _search(
    target: Target,
    texts: list[str],
    key_lengths: Integers,
    blocks: list[Block],
    rows: Integers,
    limit: int | None,
) -> Links:
    """Return the first matches of some rows. An empty stored text has the similarity NaN."""
    keywords = target.rules.keywords()
    wanted = np.zeros(len(texts), np.bool_)
    wanted[rows] = True
    answers = [(np.empty(0, np.int64),) * 3]
    for members, agreed in blocks:
        if len(block := members[wanted[members]]):
            keywords.update(where={**target.rules.where, **agreed} or None, limit=limit)
            queries = list(map(texts.__getitem__, block.tolist()))
            found = target.searched.search_many(queries, **keywords)
            answers.append((block[found.query], found.id, found.distance))
    left, ids, distances = map(np.concatenate, zip(*answers, strict=True))
    other_lengths = target.lengths_of(ids)
    similarities = target.rules.similarities(distances, key_lengths[left], other_lengths)
    similarities[other_lengths == 0] = np.nan
    return by_left_row([Links(left, ids, distances, similarities)])


def _with_copies(links: Links, thinning: Thinning) -> Links:
    """Put back the copies that thinning left out, each of which ties with one that it kept."""
    if (copies := thinning.copies) is None:
        return links
    by_id = np.argsort(copies.ids)
    kept = by_id[copies.ids.searchsorted(links.right, sorter=by_id)]
    owners, positions = spans(kept, kept + copies.stands_for[kept])
    links = links.take(owners)._replace(right=copies.ids[positions])
    scores = thinning.whole.rules.ranking(links.distance, links.similarity)
    return links.take(np.lexsort((links.right, -copies.weights[positions], scores, links.left)))


def _without_empty_texts(links: Links) -> Links:
    return links.take(~np.isnan(links.similarity))
