"""Finds each left row's best matches in a target."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edlsh_store.intake.texts import keys_of
from edlsh_store.linking.blocks import Block, blocks_of, first_equals
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.targets import Target
from edlsh_store.linking.thinning import Thinning
from edlsh_store.segments.batch import measured
from edlsh_store.support.arguments import flag, one_of, whole_number
from edlsh_store.support.arrays import Integers

HOWS = ("inner", "left")
UNMATCHED = -1

_GROWTH = 8


class Links(NamedTuple):
    """Pairs of rows, by left row and then best first."""

    left: Integers
    """Positions in the chunk."""
    right: Integers
    """Ids in the target, or UNMATCHED for a left row that is kept without a match."""
    distance: Integers
    similarity: NDArray[np.float64]

    def take(self, chosen: NDArray[Any]) -> "Links":
        return Links(*(column[chosen] for column in self))


def concatenated(parts: Iterable[Links]) -> Links:
    nothing = _unmatched(np.empty(0, np.int64))
    return Links(*map(np.concatenate, zip(nothing, *parts, strict=True)))


class Pairing:
    """Which of a row's matches a link keeps."""

    def __init__(self, how: object = "inner", limit: object = 1, ties: object = False) -> None:
        self.keeps_unmatched = one_of("how", how, HOWS) == "left"
        self._limit = None if limit is None else min(whole_number("limit", limit, 1), 2**48)
        self._ties = flag("ties", ties)
        self._thinning: Thinning | None = None

    def links(self, target: Target, chunk: Chunk, first_position: int) -> Links:
        """Link a chunk of left rows. `first_position` is for errors about one of them.

        A left field may hold a tuple of values, any of which a right row may agree with.
        """
        keys = keys_of(target.rules.settings, "the text", chunk.texts, first_position)
        asking = chunk if target.key_lengths is None else chunk._replace(texts=keys)
        key_lengths = measured(keys)[0]
        firsts = first_equals(target.rules, chunk._replace(texts=keys))
        rows = np.flatnonzero((firsts == np.arange(len(keys))) & (key_lengths > 0))
        found = self._matches(target, asking, key_lengths, rows)
        starts, stops = (found.left.searchsorted(firsts, side) for side in ("left", "right"))
        left, positions = _spans(starts, stops)
        links = found.take(positions)._replace(left=left)
        if not self.keeps_unmatched:
            return links
        return _by_left_row([links, _unmatched(np.flatnonzero(starts == stops))])

    def _matches(
        self, target: Target, chunk: Chunk, key_lengths: Integers, rows: Integers
    ) -> Links:
        if self._thinning is None or self._thinning.whole is not target:
            self._thinning = Thinning(target, self._limit)
        blocks = blocks_of(target.rules, chunk, rows)
        searched = self._thinning.target_for(chunk.texts, blocks)
        search = partial(_search, searched, chunk.texts, key_lengths, blocks)
        found = _by_left_row(self._best(searched, search, rows))
        return _with_copies(found, self._thinning) if self._ties else found

    def _best(
        self, target: Target, search: Callable[[Integers, int | None], Links], rows: Integers
    ) -> Iterator[Links]:
        """Search, and ask again for more where ties or stored empty texts filled the answer."""
        if self._limit is None:
            yield _without_empty_texts(search(rows, None))
            return
        asked = self._limit + self._ties
        while len(rows):
            answers = search(rows, asked)
            found = _without_empty_texts(answers)
            ranks = np.arange(len(found.left)) - found.left.searchsorted(found.left)
            kept = ranks < self._limit
            if self._ties:
                scores = _scores(target, found)
                last_kept = np.arange(len(ranks)) - (ranks - self._limit + 1).clip(0)
                kept |= scores == scores[last_kept]
            settled = found.left[~kept if self._ties else ranks == self._limit - 1]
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
    return _by_left_row([Links(left, ids, distances, similarities)])


def _with_copies(links: Links, thinning: Thinning) -> Links:
    """Put back the copies that thinning left out, each of which ties with one that it kept."""
    if (copies := thinning.copies) is None:
        return links
    by_id = np.argsort(copies.ids)
    kept = by_id[copies.ids.searchsorted(links.right, sorter=by_id)]
    owners, positions = _spans(kept, kept + copies.stands_for[kept])
    links = links.take(owners)._replace(right=copies.ids[positions])
    scores = _scores(thinning.whole, links)
    return links.take(np.lexsort((links.right, -copies.weights[positions], scores, links.left)))


def _scores(target: Target, links: Links) -> NDArray[Any]:
    """Return what matches are ranked by. The least is the best."""
    return links.distance if target.rules.min_similarity is None else -links.similarity


def _spans(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """List every position of every span, after the number of the span that each is in."""
    sizes = stops - starts
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (stops - sizes.cumsum())[owners]


def _by_left_row(parts: Iterable[Links]) -> Links:
    links = concatenated(parts)
    return links.take(np.argsort(links.left, kind="stable"))


def _without_empty_texts(links: Links) -> Links:
    return links.take(~np.isnan(links.similarity))


def _unmatched(rows: Integers) -> Links:
    return Links(rows, np.full_like(rows, UNMATCHED), np.zeros_like(rows), np.zeros(len(rows)))
