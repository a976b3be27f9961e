"""Asks every shard, and merges the answers."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from edlsh_store.dask.cluster import current_client
from edlsh_store.dask.manifest import Manifest, Shard, opened
from edlsh_store.index import Index
from edlsh_store.intake.columns import chunks
from edlsh_store.results import Matches
from edlsh_store.settings import Settings

_MERGE_WIDTH = 8
_Question = Callable[[Index, list[str]], Matches]


def stand_in(settings: Settings) -> Index:
    """Return an empty index, which refuses bad arguments before any work reaches the cluster."""
    return Index.create("memory://", **vars(settings))


def checked(manifest: Manifest, question: _Question, queries: object) -> list[str]:
    texts = [text for chunk in chunks("queries", queries) for text in chunk]
    with stand_in(manifest.settings) as empty:
        question(empty, texts)
    return texts


def ask_all(manifest: Manifest, question: _Question, texts: list[str], limit: Any) -> Matches:
    client = current_client()
    if not texts or not manifest.shards:
        return merged(limit)
    submit = partial(client.submit, pure=False)
    # Sent once, and as a task: scattered data would be lost with the worker that holds it.
    shared = submit(msgpack.unpackb, msgpack.packb(texts))
    ask = partial(_ask, manifest.directory, manifest.settings, question)
    parts = [submit(partial(ask, shard), shared) for shard in manifest.shards]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGE_WIDTH)
        parts = [submit(merged, limit, *parts[at : at + _MERGE_WIDTH]) for at in starts]
    return Matches(*parts[0].result())


def _ask(
    directory: Path, settings: Settings, question: _Question, shard: Shard, texts: list[str]
) -> Matches:
    with opened(directory, settings, shard) as index:
        found = question(index, texts)
    return found._replace(id=found.id + shard.first_id)


def merged(limit: int | None, *parts: Matches) -> Matches:
    query, id, distance = np.concatenate([np.empty((3, 0), np.int64), *parts], axis=1)
    order = np.lexsort((id, distance, query))
    if limit is not None:
        ranks = np.arange(len(order)) - query[order].searchsorted(query[order])
        order = order[ranks < limit]
    return Matches(query[order], id[order], distance[order])
