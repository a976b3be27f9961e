"""Finds each left row's best matches in a target."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edlsh_store.intake.texts import keys_of
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.targets import Target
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

    def links(self, target: Target, chunk: Chunk, first_position: int) -> Links:
        """Link a chunk of left rows. `first_position` is for errors about one of them.

        A left field may hold a tuple of values, any of which a right row may agree with.
        """
        keys = keys_of(target.rules.settings, "the text", chunk.texts, first_position)
        queries = chunk.texts if target.key_lengths is None else keys
        key_lengths = measured(keys)[0]
        search = partial(_search, target, chunk._replace(texts=queries), key_lengths)
        parts = list(self._best(target, search, np.flatnonzero(key_lengths)))
        if self.keeps_unmatched:
            parts.append(_unmatched(np.setdiff1d(np.arange(len(keys)), concatenated(parts).left)))
        links = concatenated(parts)
        return links.take(np.argsort(links.left, kind="stable"))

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
                scores = found.distance if target.rules.min_similarity is None else found.similarity
                last_kept = np.arange(len(ranks)) - (ranks - self._limit + 1).clip(0)
                kept |= scores == scores[last_kept]
            settled = found.left[~kept if self._ties else ranks == self._limit - 1]
            rows = np.setdiff1d(np.flatnonzero(np.bincount(answers.left) == asked), settled)
            yield found.take(kept & ~np.isin(found.left, rows))
            asked *= _GROWTH


def _search(
    target: Target, chunk: Chunk, key_lengths: Integers, rows: Integers, limit: int | None
) -> Links:
    """Return the first matches of some rows. An empty stored text has the similarity NaN."""
    keywords = target.rules.keywords()
    answers = [(np.empty(0, np.int64),) * 3]
    for block, where in _blocks(target, chunk, rows):
        keywords.update(where=where or None, limit=limit)
        queries = list(map(chunk.texts.__getitem__, block.tolist()))
        found = target.searched.search_many(queries, **keywords)
        answers.append((block[found.query], found.id, found.distance))
    left, ids, distances = map(np.concatenate, zip(*answers, strict=True))
    other_lengths = target.lengths_of(ids)
    similarities = target.rules.similarities(distances, key_lengths[left], other_lengths)
    similarities[other_lengths == 0] = np.nan
    return Links(left, ids, distances, similarities).take(np.argsort(left, kind="stable"))


def _without_empty_texts(links: Links) -> Links:
    return links.take(~np.isnan(links.similarity))


def _unmatched(rows: Integers) -> Links:
    return Links(rows, np.full_like(rows, UNMATCHED), np.zeros_like(rows), np.zeros(len(rows)))


def _blocks(
    target: Target, chunk: Chunk, rows: Integers
) -> Iterator[tuple[Integers, Mapping[str, Any]]]:
    """Group the rows that agree in the `same` fields, each group with the `where` to search by."""
    rules = target.rules
    if not rules.same:
        yield rows, rules.where
        return
    blocks = defaultdict(list)
    columns = [chunk.fields[name] for name in rules.same]
    for row in rows.tolist():
        blocks[tuple(_typed(column[row]) for column in columns)].append(row)
    for agreed, members in blocks.items():
        where = dict(rules.where)
        for name, values in zip(rules.same, agreed, strict=True):
            allowed = _typed(tuple(where[name])) if name in where else values
            where[name] = [value for kind, value in values & allowed]
        if all(where.values()):
            yield np.array(members, np.int64), where


def _typed(values: Any) -> frozenset[tuple[bool, Any]]:
    """Return a value, or a tuple of them, as a set in which 1 and True differ. None is absent."""
    each = values if isinstance(values, tuple) else (values,)
    return frozenset((isinstance(value, bool), value) for value in each if value is not None)
