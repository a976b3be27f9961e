"""Joins a shard with itself or with another."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from edlsh_store.access.state import Access
from edlsh_store.dask.shards import ONE_THREAD, Shard
from edlsh_store.intake.columns import CHUNK
from edlsh_store.ladder import batches
from edlsh_store.ladder.request import Condition, Request
from edlsh_store.results import Matches, Pairs
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.fields import ABSENT, DIGEST_BYTES
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot

_CROWDED = 512
"""A string with this many matches in a shard is joined alone, which bounds a batch of pairs."""


def join_couple(
    directory: Path, settings: Settings, request: Request, *entries: tuple[str, int, int]
) -> Iterator[Pairs]:
    couple = (Shard(directory, settings, *entry) for entry in entries)
    small, large = sorted(couple, key=lambda shard: shard.strings)
    with small.opened() as one, large.opened() as other:
        within = small == large
        found = (
            one.stream(batches.join, request, ONE_THREAD)
            if within
            else _across(one, other, request)
        )
        for ours, theirs, distance in found:
            if len(distance):
                ends = ours + small.first_id, theirs + large.first_id
                yield Pairs(np.minimum(*ends), np.maximum(*ends), distance)


def _across(one: Access, other: Access, request: Request) -> Iterator[Pairs]:
    """Search `other` for the records of `one`, whose ids come on the left."""
    for records in one.stream(_parts):
        for conditions, positions in _groups(records, request.conditions).items():
            narrowed = replace(request, conditions=conditions)
            for start in range(0, len(positions), CHUNK):
                chunk = positions[start : start + CHUNK]
                ids, keys = records.ids[chunk], tuple(map(records.keys.__getitem__, chunk))
                for query, id, distance in _bounded_matches(other, keys, narrowed):
                    yield Pairs(ids[query], id, distance)


def _parts(view: View, source: Snapshot) -> Iterator[Batch]:
    return (reader.live_records(source) for reader in view.parts)


def _groups(
    records: Batch, conditions: tuple[Condition, ...]
) -> dict[tuple[Condition, ...], list[int]]:
    """Group the positions that meet the conditions by those that their partners must meet."""
    groups = {tuple[Condition, ...](): list(range(len(records)))}
    for field, digests in conditions:
        assert records.digests is not None
        values: list[bytes] = records.digests[:, field].tolist()
        listed = digests or b""
        allowed = {listed[at : at + DIGEST_BYTES] for at in range(0, len(listed), DIGEST_BYTES)}
        wider, groups = groups, {}
        for met, positions in wider.items():
            by_digests: dict[bytes, list[int]] = {}
            for at in positions:
                if values[at] != ABSENT if digests is None else values[at] in allowed:
                    by_digests.setdefault(digests or values[at], []).append(at)
            groups |= {(*met, Condition(field, key)): kept for key, kept in by_digests.items()}
    return groups


def _bounded_matches(access: Access, keys: tuple[str, ...], request: Request) -> Iterator[Matches]:
    limited = replace(request, limit=_CROWDED)
    found = access.read_long(batches.matches, keys, limited, ONE_THREAD)
    crowded = np.bincount(found.query, minlength=len(keys)) == _CROWDED
    yield Matches(*(column[~crowded[found.query]] for column in found))
    for at in np.flatnonzero(crowded):
        found = access.read_long(batches.matches, (keys[at],), request, ONE_THREAD)
        yield found._replace(query=found.query + at)
