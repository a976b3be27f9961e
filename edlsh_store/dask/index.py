"""The public object."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any, Self, Unpack

from edlsh_store import errors
from edlsh_store.dask.building import extend
from edlsh_store.dask.cluster import Bag, from_sequence
from edlsh_store.dask.joins import join_couple
from edlsh_store.dask.manifest import (
    Manifest,
    latest_generation,
    occupied,
    read_manifest,
    refuse_missing_shards,
    resolve,
)
from edlsh_store.dask.queries import ask_all, nearest
from edlsh_store.dask.uniqueness import holders
from edlsh_store.index import Where
from edlsh_store.intake import completions
from edlsh_store.intake.fields import conditions, unique_digest
from edlsh_store.intake.occurrences import warn_of_phrases
from edlsh_store.intake.records import possible_id
from edlsh_store.intake.requests import Requests
from edlsh_store.intake.texts import key_of, query_keys
from edlsh_store.ladder.paper import refuse_oversized_plan
from edlsh_store.ladder.request import Request
from edlsh_store.results import Match, Matches, Occurrences, Record
from edlsh_store.segments.identity import unique_column
from edlsh_store.segments.view import View
from edlsh_store.settings import Metric, Settings, SettingsArguments, settings_from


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
        wanted = settings_from(settings)
        refuse_oversized_plan(wanted)
        unborn = Manifest(resolve(directory), 0, wanted, ())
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
        number = possible_id(id)
        for record in _records(self._manifest(), [] if number is None else [number]):
            return record
        raise errors.UnknownIdError(f"no record has the id {id}")

    def id_of(self, value: str | int) -> int | None:
        """Do `Index.id_of`, looking in one shard after another in this process."""
        _, _, settings, shards = self._manifest()
        unique_column(settings)
        digest = unique_digest("id_of", str(settings.unique_field), value)
        return next((shard.first_id + id for shard, id in holders(shards, digest)), None)

    def __len__(self) -> int:
        return self._manifest().strings

    def search_many(
        self,
        queries: Iterable[str],
        radius: int | None = None,
        *,
        recall: float | None = None,
        limit: int | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
    ) -> Matches:
        """Do `Index.search_many` over all shards, on the current client."""
        manifest = self._manifest()
        requests, only = Requests(manifest.settings), conditions(manifest.settings, where)
        request = requests.within(radius, min_similarity, limit, recall, metric, only)
        return Matches(*ask_all(manifest, request, query_keys(manifest.settings, queries)))

    def nearest_many(
        self,
        queries: Iterable[str],
        k: int = 1,
        *,
        max_distance: int | None = None,
        c: float = 1.0,
        recall: float | None = None,
        metric: Metric | None = None,
        where: Where = None,
        ties: bool = False,
    ) -> Matches:
        """Do `Index.nearest_many` over all shards, on the current client."""
        manifest = self._manifest()
        requests, only = Requests(manifest.settings), conditions(manifest.settings, where)
        request = requests.nearest(k, max_distance, c, ties, recall, metric, only)
        return Matches(*nearest(manifest, request, query_keys(manifest.settings, queries)))

    def complete(
        self,
        prefix: str,
        radius: int = 0,
        *,
        k: int = 10,
        anywhere: bool = False,
        metric: Metric | None = None,
        where: Where = None,
    ) -> list[Match]:
        """Do `Index.complete` over all shards, on the current client."""
        manifest = self._manifest()
        key = key_of(manifest.settings, "the prefix", prefix)
        only = conditions(manifest.settings, where)
        requests = Requests(manifest.settings)
        request = requests.completions(radius, k, metric, only, anywhere, False)
        asked = completions.questions(manifest.settings, requests, prefix, key, request)
        return completions.best(manifest.settings, asked, partial(_matches, manifest))

    def find_many(
        self,
        queries: Iterable[str],
        radius: int,
        *,
        limit: int | None = None,
        metric: Metric | None = None,
        where: Where = None,
    ) -> Occurrences:
        """Do `Index.find_many` over all shards, on the current client."""
        manifest = self._manifest()
        requests, only = Requests(manifest.settings), conditions(manifest.settings, where)
        request = requests.occurrences(radius, limit, metric, only)
        keys = query_keys(manifest.settings, queries)
        warn_of_phrases(manifest.settings, keys)
        return Occurrences(*ask_all(manifest, request, keys))

    def join(
        self,
        radius: int | None = None,
        *,
        recall: float | None = None,
        metric: Metric | None = None,
        min_similarity: float | None = None,
        where: Where = None,
        same: Iterable[str] | None = None,
    ) -> Bag:
        """Return a lazy bag of the `Pairs` batches of `Index.join`, in and across shards."""
        directory, _, settings, shards = self._manifest()
        only = conditions(settings, where, same)
        request = Requests(settings).within(radius, min_similarity, None, recall, metric, only)
        # Dask hashes every item, which takes far longer with the directory and settings in each.
        entries = [(shard.path, shard.first_id, shard.strings) for shard in shards]
        couples = list(combinations_with_replacement(entries, 2))
        tasks = from_sequence(couples, partition_size=1)  # type: ignore[no-untyped-call]
        # Dask fuses these steps with the caller's next, so that batches stream through a task.
        pairs: Bag = tasks.starmap(partial(join_couple, directory, settings, request)).flatten()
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


def _matches(manifest: Manifest, key: str, request: Request) -> list[Match]:
    _, ids, distances = ask_all(manifest, request, [key]).tolist()
    records = {record.id: record for record in _records(manifest, ids)}
    return [
        Match(id, records[id].text, distance, records[id].payload)
        for id, distance in zip(ids, distances, strict=True)
    ]


def _records(manifest: Manifest, ids: list[int]) -> Iterator[Record]:
    """Yield the records that have these ids, shard by shard, opening each shard once."""
    for shard in manifest.shards:
        if here := [id for id in ids if 0 <= id - shard.first_id < shard.strings]:
            with shard.opened() as access:
                found = [access.read(View.record, id - shard.first_id) for id in here]
            yield from (
                record._replace(id=record.id + shard.first_id) for record in found if record
            )
