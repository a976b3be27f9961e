"""Asks every shard, and merges the answers in the order that one index would give them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import msgpack
import numpy as np

from edlsh_store import kernel
from edlsh_store.dask.cluster import submitter
from edlsh_store.dask.manifest import Manifest
from edlsh_store.dask.shards import ONE_THREAD, Shard
from edlsh_store.intake.occurrences import Finder
from edlsh_store.ladder import batches
from edlsh_store.ladder.request import Request
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot
from edlsh_store.support.arrays import Floats, Integers

_CLIMB = (1, 2, 3, 4, 8, 16, 32, 64)
"""The radii at which `nearest` asks all shards, up to the largest that they have postings for."""
_MERGE_WIDTH = 8
"""One task merges this many answers."""


class _Ranked(NamedTuple):
    """Answers, with what a merge must know to order those of different shards."""

    columns: Integers
    """The first is the query's position, the second the id and the last the distance."""
    farness: Floats
    """The distance, or one less the similarity if that orders the answers."""
    weight: Floats


def ask_all(manifest: Manifest, request: Request, keys: Sequence[str]) -> Integers:
    """Return the columns of `Matches`, or of `Occurrences` if they are the goal."""
    submit = submitter()
    if not keys or not manifest.shards:
        return np.empty((5 if request.goal == "occurrences" else 3, 0), np.int64)
    # Sent once, and as a task: scattered data would be lost with the worker that holds it.
    shared = submit(msgpack.unpackb, msgpack.packb(keys))
    parts = [submit(partial(_ask, shard, request), shared) for shard in manifest.shards]
    while len(parts) > 1:
        groups = (parts[at : at + _MERGE_WIDTH] for at in range(0, len(parts), _MERGE_WIDTH))
        parts = [submit(partial(_merged, request), *group) for group in groups]
    answer: _Ranked = parts[0].result()
    return answer.columns


def nearest(manifest: Manifest, request: Request, keys: Sequence[str]) -> Integers:
    """Have the shards climb together: alone, each that lacks a close neighbour would be scanned."""
    pending, answers = np.arange(len(keys)), []

    def ask_pending(step: Request) -> Integers:
        found = ask_all(manifest, step, [keys[at] for at in pending.tolist()])
        return np.vstack([pending[found[0]], found[1:]])

    for radius in sorted({min(step, manifest.settings.max_radius) for step in _CLIMB}):
        if request.limit >= manifest.strings or radius >= request.radius:
            break
        found = ask_pending(replace(request, goal="within", radius=radius, c=1.0))
        has_enough = np.bincount(found[0], minlength=len(keys)) >= request.limit
        answers.append(found[:, has_enough[found[0]]])
        pending = pending[~has_enough[pending]]
    columns = np.concatenate([*answers, ask_pending(request)], axis=1)
    by_query: Integers = columns.take(columns[0].argsort(kind="stable"), axis=1)
    return by_query


def _ask(shard: Shard, request: Request, keys: list[str]) -> _Ranked:
    with shard.opened() as access:
        answer = access.read_long(_ranked, tuple(keys), request)
    answer.columns[1] += shard.first_id
    return answer


def _ranked(view: View, source: Snapshot, keys: tuple[str, ...], request: Request) -> _Ranked:
    answer = Finder().find if request.goal == "occurrences" else batches.matches
    columns = np.array(answer(view, source, keys, request, ONE_THREAD))
    by_similarity = request.share[1] > 0
    weight, farness = np.zeros(columns.shape[1]), columns[-1].astype(np.float64)
    if by_similarity or view.manifest.settings.weight_field is not None:
        ids, positions = np.unique(columns[1], return_inverse=True)
        weights, lengths = _weights_and_lengths(view, source, ids)
        weight = weights[positions]
        if by_similarity:
            both = np.fromiter(map(len, keys), np.int64)[columns[0]], lengths[positions]
            # Lengths are below 2**25, so floats order these fractions exactly, and tie equal ones.
            farness /= (np.add if request.metric == "indel" else np.maximum)(*both).clip(1)
    return _Ranked(columns, farness, weight)


def _weights_and_lengths(view: View, source: Snapshot, ids: Integers) -> tuple[Floats, Integers]:
    weights, lengths = np.zeros(len(ids)), np.zeros(len(ids), np.int64)
    for reader in view.parts:
        part = reader.part(source)
        rows = np.frombuffer(part.find(ids), np.int64)
        if (here := rows >= 0).any():
            weights[here] = reader.weights(source)[rows[here]]
            lengths[here] = list(map(len, map(kernel.Segment((part,)).key, rows[here].tolist())))
    return weights, lengths


def _merged(request: Request, *parts: _Ranked) -> _Ranked:
    columns, farness, weight = (np.concatenate(same, axis=-1) for same in zip(*parts, strict=True))
    # The sort is stable, so the occurrences in one text keep the order that its shard gave them.
    order = np.lexsort((columns[1], -weight, farness, columns[0]))
    if 0 < request.limit < len(order):
        query = columns[0, order]
        last_allowed = query.searchsorted(query) + request.limit - 1
        kept = np.arange(len(order)) <= last_allowed
        if request.ties:
            kept[~kept] = farness[order[~kept]] == farness[order[last_allowed[~kept]]]
        order = order[kept]
    return _Ranked(columns.take(order, axis=1), farness[order], weight[order])
