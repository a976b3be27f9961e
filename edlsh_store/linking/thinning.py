"""Keeps a link linear where its target is full of copies, or its `where` is long.

A search examines every copy of each string that it meets, and each block of rows prepares `where`
anew. Once that would cost more than copying the target, the link goes on with an index in memory
that has only the records that pass `where`, and no more copies of one than the limit can return.
The choice goes by counts of work and never by a clock, so a link always gives the same rows.
"""

from dataclasses import asdict, replace
from itertools import tee
from typing import Any

import numpy as np

from edlsh_store.index import Index
from edlsh_store.intake.fields import FieldReader
from edlsh_store.linking.blocks import Block
from edlsh_store.linking.links import Copies
from edlsh_store.linking.targets import Target
from edlsh_store.results import Clusters
from edlsh_store.settings import Settings
from edlsh_store.support.caching import cached_property

# Work is counted in candidates examined. These are the costs of the other steps in that unit.
_COPYING_A_RECORD = 500
_PREPARING_A_VALUE = 50
_PASSING_OVER_A_RECORD = 50

_QUERIES_PER_SAMPLE = 251
"""A prime, so that a table's own rhythm does not hide its costly rows."""
_HARMLESS_COPIES = 32
_HARMLESS_VALUES = 32
"""Preparing a `where` this short costs no more than the rest of a call."""


class Thinning:
    """Follows the work of one link, and tells it what to search."""

    def __init__(self, whole: Target, limit: int | None) -> None:
        self.whole, self._limit = whole, limit
        self.copies: Copies | None = None
        self._current = whole
        self._queries = self._candidates = self._prepared_values = 0

    def target_for(self, texts: list[str], blocks: list[Block]) -> Target:
        """Return the target in which to search for these rows. Either gives the same ids."""
        if self.copies is None and self._pays(texts, blocks):
            self._thin()
        return self._current

    def target_for_rivals(self, rows: int) -> Target | None:
        """Return the thinned target, if that pays for so many rows that compete for its records.

        Each row may have to pass over every copy that another has taken.
        """
        price = _COPYING_A_RECORD * len(self.whole.searched) / _PASSING_OVER_A_RECORD
        if rows * rows <= price or rows * min(rows, self._surplus) <= price:
            return None
        self._thin()
        return self._current

    def _pays(self, texts: list[str], blocks: list[Block]) -> bool:
        rules = self.whole.rules
        price = _COPYING_A_RECORD * len(self.whole.searched)
        values = sum(len(each) for name, each in rules.where.items() if name not in rules.same)
        samples = []
        for rows, agreed in blocks:
            first = -(self._queries + 1) % _QUERIES_PER_SAMPLE
            samples += [(texts[row], agreed) for row in rows[first::_QUERIES_PER_SAMPLE].tolist()]
            self._queries += len(rows)
        if values > _HARMLESS_VALUES:
            self._prepared_values += values * (len(blocks) + len(samples))
        if _PREPARING_A_VALUE * self._prepared_values > price:
            return True
        if self._limit is None:
            return False
        for text, agreed in samples:
            self._candidates += _QUERIES_PER_SAMPLE * self._examined(
                text, {**rules.where, **agreed}
            )
            if self._candidates > price:
                # Searches may also be slow for want of a good rung, which thinning does not cure.
                return 2 * self._surplus * self._queries > self._candidates
        return False

    def _examined(self, text: str, where: dict[str, Any]) -> int:
        """Count the candidates of one search, out to the distance at which its limit stops it."""
        keywords: dict[str, Any] = self.whole.rules.keywords() | {"where": where or None}
        del keywords["workers"]
        # One more than the limit, as a search for ties asks.
        asked = (self._limit or 0) + 1
        distances = self.whole.searched.search_many([text], limit=asked, **keywords).distance
        if len(distances) == asked:
            keywords["radius"] = int(distances.max())
        return sum(step.candidates for step in self.whole.searched.explain(text, **keywords).steps)

    @cached_property
    def _equals(self) -> Clusters:
        return self.whole.searched.clusters(0, where=self.whole.rules.where or None)

    @cached_property
    def _surplus(self) -> int:
        sizes = np.unique(self._equals.cluster, return_counts=True)[1]
        return int((sizes - (self._limit or 0) - _HARMLESS_COPIES).clip(0).sum())

    def _thin(self) -> None:
        index, rules = self.whole.searched, self.whole.rules
        settings = replace(
            index.settings, filter_fields=rules.same, unique_field=None, prefixes=False
        )
        copies = _copies(index, settings, self._equals, self._limit)
        ids = np.sort(copies.ids[copies.stands_for > 0])
        names = list(filter(None, (settings.weight_field, *rules.same)))
        records, again = tee(map(index.get, map(int, ids)))
        thinned = Index.create("memory://", **asdict(settings))
        thinned.add_many(
            (record.text for record in records),
            (_only(names, record.payload) for record in again),
            ids=ids,
            workers=rules.workers,
        )
        self._current = self.whole._replace(searched=thinned, rules=replace(rules, where={}))
        self.copies = copies


def _copies(index: Index, settings: Settings, equals: Clusters, limit: int | None) -> Copies:
    """Rank the records that have one key and agree in the filter fields of `settings`."""
    ids, count = equals.id, len(equals.id)
    fields = FieldReader(settings)
    if fields.is_needed:
        for id in map(int, ids):
            fields.read("the payload", index.get(id).payload)
    weights, digests = fields.take()
    weights = np.zeros(count) if weights is None else weights
    identities = [equals.cluster, *(() if digests is None else digests.view(np.int64).T)]
    order = np.lexsort((-weights, *identities))
    is_first = np.arange(count) == 0
    for column in identities:
        is_first[1:] |= column[order[1:]] != column[order[:-1]]
    ranks = np.arange(count) - np.flatnonzero(is_first)[is_first.cumsum() - 1]
    kept = np.flatnonzero(ranks < (limit or count))
    stands_for = np.zeros(count, np.int64)
    stands_for[kept] = np.diff(kept, append=count)
    return Copies(ids[order], weights[order], stands_for)


def _only(names: list[str], payload: object) -> dict[str, Any] | None:
    return {name: payload.get(name) for name in names} if isinstance(payload, dict) else None
