"""The public object."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np

from edlsh_store import errors
from edlsh_store.dask.building import extend
from edlsh_store.dask.cluster import Bag, from_sequence
from edlsh_store.dask.joins import join_couple
from edlsh_store.dask.manifest import (
    Manifest,
    latest_generation,
    occupied,
    opened,
    read_manifest,
    refuse_missing_shards,
    resolve,
)
from edlsh_store.dask.queries import ask_all, checked, merged, stand_in
from edlsh_store.index import Index
from edlsh_store.intake.records import possible_id
from edlsh_store.results import Matches, Record
from edlsh_store.settings import Settings, SettingsArguments, settings_from

_CLIMB = (1, 2, 3, 4, 8, 16, 32, 64)


class ShardedIndex:
    """Immutable indexes that answer as one, in a directory that client and workers all see.

    Make one with `build` or `open`. It holds nothing open, and each call sees the latest append.
    """

    __module__ = "edlsh_store.dask"  # Pickles name the public module, which never moves.
    _directory: Path

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise errors.InvalidTypeError("a ShardedIndex comes from its build or open method")

    @classmethod
    def build(
        cls,
        directory: str | os.PathLike[str],
        strings: Any,
        payloads: Any = None,
        **settings: Unpack[SettingsArguments],
    ) -> Self:
        """Make a shard of each partition of a Dask bag or series, on the current client.

        `payloads` has the same partitions: a bag beside a bag, and beside a series another one, or
        a data frame whose rows become dicts.
        """
        with stand_in(settings_from(settings)) as empty:
            unborn = Manifest(resolve(directory), 0, empty.settings, ())
        if latest_generation(unborn.directory):
            raise occupied(unborn.directory)
        extend(unborn, strings, payloads)
        return cls.open(unborn.directory)

    @classmethod
    def open(cls, directory: str | os.PathLike[str]) -> Self:
        """Open an existing sharded index. This needs no client."""
        index = cls.__new__(cls)
        index._directory = resolve(directory)
        refuse_missing_shards(index._manifest())
        return index

    @property
    def settings(self) -> Settings:
        """The settings of every shard."""
        return self._manifest().settings

    def append(self, strings: Any, payloads: Any = None) -> Sequence[int]:
        """Add all of a Dask bag or series as new shards, or none of it, and return the ids."""
        return extend(self._manifest(), strings, payloads)

    def get(self, id: int) -> Record:
        """Return a record, read in this process. Raises `UnknownIdError` if there is none."""
        number, manifest = possible_id(id), self._manifest()
        for shard in manifest.shards:
            if number is not None and 0 <= number - shard.first_id < shard.strings:
                with opened(manifest.directory, manifest.settings, shard) as index:
                    return index.get(number - shard.first_id)._replace(id=number)
        raise errors.UnknownIdError(f"no record has the id {id}")

    def __len__(self) -> int:
        return self._manifest().strings

    def search_many(
        self,
        queries: Iterable[str],
        radius: int,
        *,
        recall: float | None = None,
        limit: int | None = None,
    ) -> Matches:
        """Do `Index.search_many` over all shards, on the current client."""
        manifest = self._manifest()
        search = partial(Index.search_many, radius=radius, recall=recall, limit=limit)
        return ask_all(manifest, search, checked(manifest, search, queries), limit)

    def nearest_many(
        self,
        queries: Iterable[str],
        k: int = 1,
        *,
        max_distance: int | None = None,
        c: float = 1.0,
        recall: float | None = None,
    ) -> Matches:
        """Do `Index.nearest_many` over all shards, on the current client."""
        manifest = self._manifest()
        nearest = partial(Index.nearest_many, k=k, max_distance=max_distance, c=c, recall=recall)
        texts = checked(manifest, nearest, queries)
        pending, answers = np.arange(len(texts)), []
        # The shards climb together: alone, each that lacks a close neighbour would be scanned.
        for radius in sorted({min(step, manifest.settings.max_radius) for step in _CLIMB}):
            if k >= manifest.strings or (max_distance is not None and radius >= max_distance):
                break
            search = partial(Index.search_many, radius=radius, recall=recall, limit=k)
            found = ask_all(manifest, search, [texts[at] for at in pending], k)
            complete = np.bincount(found.query, minlength=len(pending)) == k
            query, id, distance = (column[complete[found.query]] for column in found)
            answers.append(Matches(pending[query], id, distance))
            pending = pending[~complete]
        found = ask_all(manifest, nearest, [texts[at] for at in pending], k)
        return merged(None, *answers, found._replace(query=pending[found.query]))

    def join(self, radius: int, *, recall: float | None = None) -> Bag:
        """Return a lazy bag of the `Pairs` batches within `radius`, in and across shards."""
        directory, _, settings, shards = self._manifest()
        with stand_in(settings) as empty:
            empty.join(radius, recall=recall)
        couples = [(one, other) for at, one in enumerate(shards) for other in shards[at:]]
        tasks = from_sequence(couples, partition_size=1)  # type: ignore[no-untyped-call]
        join = partial(join_couple, directory, settings, radius, recall)
        # Dask fuses these steps with the caller's next, so that batches stream through a task.
        pairs: Bag = tasks.starmap(join).flatten()
        return pairs

    def __repr__(self) -> str:
        return f"<ShardedIndex {self._directory}>"

    def _manifest(self) -> Manifest:
        if generation := latest_generation(self._directory):
            return read_manifest(self._directory, generation)
        raise errors.IndexNotFoundError(
            f"there is no sharded index at {self._directory}, or its build has not finished; "
            "ShardedIndex.build makes one"
        )
