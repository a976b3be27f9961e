"""Joins a shard with itself or with another."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from edlsh_store.dask.manifest import Shard, opened
from edlsh_store.index import Index
from edlsh_store.intake.columns import chunks
from edlsh_store.results import Matches, Pairs
from edlsh_store.settings import Settings

_CROWDED = 512
"""A string with this many matches in a shard is joined alone, which bounds a batch of pairs."""


def join_couple(
    directory: Path, settings: Settings, radius: int, recall: float | None, *couple: Shard
) -> Iterator[Pairs]:
    small, large = sorted(couple, key=lambda shard: shard.strings)
    with opened(directory, settings, small) as one, opened(directory, settings, large) as other:
        join = one.join if small == large else partial(_across, one, other)
        for ours, theirs, distance in join(radius, recall=recall):
            if len(distance):
                ends = ours + small.first_id, theirs + large.first_id
                yield Pairs(np.minimum(*ends), np.maximum(*ends), distance)


def _across(source: Index, other: Index, radius: int, recall: float | None) -> Iterator[Matches]:
    """Yield the matches in `other` of every string of `source`, whose id is the `query`."""
    for records in chunks("records", source):
        texts = [record.text for record in records]
        query, id, distance = other.search_many(texts, radius, recall=recall, limit=_CROWDED)
        crowded = np.bincount(query, minlength=len(texts)) == _CROWDED
        whole = ~crowded[query]
        yield Matches(query[whole] + records[0].id, id[whole], distance[whole])
        for at in np.flatnonzero(crowded):
            found = other.search_many([texts[at]], radius, recall=recall)
            yield found._replace(query=found.query + records[at].id)
