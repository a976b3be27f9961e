"""An index in shards, built and searched on a Dask cluster. docs/dask.md is its manual."""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self, Unpack

import msgpack
import numpy as np

from edlsh_store import errors
from edlsh_store.index import Index
from edlsh_store.intake.columns import chunks
from edlsh_store.intake.records import possible_id
from edlsh_store.results import Matches, Pairs, Record
from edlsh_store.settings import Settings, SettingsArguments, settings_from
from edlsh_store.storage.plumbing import files
from edlsh_store.support.arguments import describe, whole_number

try:
    from dask.bag.core import Bag, from_sequence
    from dask.delayed import delayed
    from distributed import Client, get_client, get_worker
except ImportError as error:
    raise ImportError("edlsh_store.dask needs Dask: pip install 'edlsh-store[dask]'") from error

__all__ = ["ShardedIndex"]

_MAGIC = "edlsh-sharded-index"
_FORMAT_VERSION = 1
_MANIFEST_NAME = re.compile(r"manifest-([1-9][0-9]*)\.json")
_SHARD_PATH = re.compile(r"shards/[0-9a-f]{16}/[0-9]+")
_CLIMB = (1, 2, 3, 4, 8, 16, 32, 64)
_MERGE_WIDTH = 8
_CROWDED = 512
"""A string with this many matches in a shard is joined alone, which bounds a batch of pairs."""


class _Shard(NamedTuple):
    path: str
    first_id: int
    strings: int


class _Partition(list[str]):
    """Moves between workers as one pickle. Dask would send a plain list item by item, slowly."""


class _Manifest(NamedTuple):
    directory: Path
    generation: int
    settings: Settings
    shards: tuple[_Shard, ...]

    @property
    def strings(self) -> int:
        return sum(shard.strings for shard in self.shards)


class ShardedIndex:
    """Immutable indexes that answer as one, in a directory that client and workers all see.

    Make one with `build` or `open`. It holds nothing open, and each call sees the latest append.
    """

    _directory: Path

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise errors.InvalidTypeError("a ShardedIndex comes from its build or open method")

    @classmethod
    def build(
        cls, directory: str | os.PathLike[str], strings: Any, **settings: Unpack[SettingsArguments]
    ) -> Self:
        """Make a shard of each partition of a Dask bag or series, on the current client."""
        with _stand_in(settings_from(settings)) as empty:
            unborn = _Manifest(_resolve(directory), 0, empty.settings, ())
        if _latest_generation(unborn.directory):
            raise _occupied(unborn.directory)
        _extend(unborn, strings)
        return cls.open(unborn.directory)

    @classmethod
    def open(cls, directory: str | os.PathLike[str]) -> Self:
        """Open an existing sharded index. This needs no client."""
        index = cls.__new__(cls)
        index._directory = _resolve(directory)
        for shard in index._manifest().shards:
            if not os.path.isdir(index._directory / shard.path):
                raise files.damaged(str(index._directory), f"{shard.path} is missing")
        return index

    @property
    def settings(self) -> Settings:
        """The settings of every shard."""
        return self._manifest().settings

    def append(self, strings: Any) -> Sequence[int]:
        """Add all of a Dask bag or series as new shards, or none of it, and return the ids."""
        return _extend(self._manifest(), strings)

    def get(self, id: int) -> Record:
        """Return a record, read in this process. Raises `UnknownIdError` if there is none."""
        number, manifest = possible_id(id), self._manifest()
        for shard in manifest.shards:
            if number is not None and 0 <= number - shard.first_id < shard.strings:
                with _opened(manifest.directory, manifest.settings, shard) as index:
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
        return _ask_all(manifest, search, _checked(manifest, search, queries), limit)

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
        texts = _checked(manifest, nearest, queries)
        pending, answers = np.arange(len(texts)), []
        # The shards climb together: alone, each that lacks a close neighbour would be scanned.
        for radius in sorted({min(step, manifest.settings.max_radius) for step in _CLIMB}):
            if k >= manifest.strings or (max_distance is not None and radius >= max_distance):
                break
            search = partial(Index.search_many, radius=radius, recall=recall, limit=k)
            found = _ask_all(manifest, search, [texts[at] for at in pending], k)
            complete = np.bincount(found.query, minlength=len(pending)) == k
            query, id, distance = (column[complete[found.query]] for column in found)
            answers.append(Matches(pending[query], id, distance))
            pending = pending[~complete]
        found = _ask_all(manifest, nearest, [texts[at] for at in pending], k)
        return _merged(None, *answers, found._replace(query=pending[found.query]))

    def join(self, radius: int, *, recall: float | None = None) -> Bag:
        """Return a lazy bag of the `Pairs` batches within `radius`, in and across shards."""
        directory, _, settings, shards = self._manifest()
        with _stand_in(settings) as empty:
            empty.join(radius, recall=recall)
        couples = [(one, other) for at, one in enumerate(shards) for other in shards[at:]]
        tasks = from_sequence(couples, partition_size=1)  # type: ignore[no-untyped-call]
        # Dask fuses these steps with the caller's next, so that batches stream through a task.
        pairs: Bag = tasks.starmap(partial(_join, directory, settings, radius, recall)).flatten()
        return pairs

    def __repr__(self) -> str:
        return f"<ShardedIndex {self._directory}>"

    def _manifest(self) -> _Manifest:
        if generation := _latest_generation(self._directory):
            return _read_manifest(self._directory, generation)
        raise errors.IndexNotFoundError(
            f"there is no sharded index at {self._directory}, or its build has not finished; "
            "ShardedIndex.build makes one"
        )


def _resolve(directory: object) -> Path:
    if not isinstance(directory, str | os.PathLike):
        raise errors.InvalidTypeError(f"directory must be a path, not {describe(directory)}")
    if isinstance(directory, str) and "://" in directory:
        raise errors.InvalidValueError(f"directory must be a path, not the URL {directory}")
    return Path(files.resolve(os.fsdecode(directory)))


def _client() -> Client:
    try:
        return get_client()
    except ValueError:
        raise errors.InvalidValueError(
            "there is no current Dask client; make a distributed.Client first"
        ) from None


def _stand_in(settings: Settings) -> Index:
    """Return an empty index, which refuses bad arguments before any work reaches the cluster."""
    return Index.create("memory://", **vars(settings))


def _occupied(directory: Path) -> errors.IndexExistsError:
    return errors.IndexExistsError(f"there is a sharded index at {directory} already; open it")


def _latest_generation(directory: Path) -> int:
    """Return the number of the newest manifest, or 0 where a build may start."""
    with files.Translating(str(directory)):
        try:
            names = set(os.listdir(directory))
        except FileNotFoundError:
            return 0
        except NotADirectoryError:
            raise files.foreign(str(directory), "it is a file, or lies under one") from None
    numbers = [int(match[1]) for name in names if (match := _MANIFEST_NAME.fullmatch(name))]
    if not numbers and (others := names - {"shards", "lost+found"}):
        raise files.foreign(str(directory), f"it holds {min(others)!r}, and no manifest of shards")
    return max(numbers, default=0)


def _read_manifest(directory: Path, generation: int) -> _Manifest:
    path = directory / f"manifest-{generation}.json"
    with files.Translating(str(path)):
        encoded = path.read_bytes()
    try:
        body = json.loads(encoded)
        if not isinstance(body, dict) or body.get("magic") != _MAGIC:
            raise files.foreign(str(directory), f"{path.name} lacks the magic value")
        if whole_number("format_version", body["format_version"], 1) > _FORMAT_VERSION:
            raise errors.FormatVersionError(
                f"{path} has format {body['format_version']}, but this release reads formats up "
                f"to {_FORMAT_VERSION}; upgrade edlsh-store"
            )
        shards, next_id = tuple(_Shard(**entry) for entry in body["shards"]), 0
        for shard in shards:
            if not _SHARD_PATH.fullmatch(shard.path):
                raise ValueError(f"{shard.path!r} is not the path of a shard")
            whole_number("first_id", shard.first_id, next_id, next_id)
            next_id += whole_number("strings", shard.strings, 1)
        return _Manifest(directory, generation, Settings(**body["settings"]), shards)
    except (errors.NotAnIndexError, errors.FormatVersionError):
        raise
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise files.damaged(str(directory), f"{path.name} is malformed ({error})") from None


def _commit(base: _Manifest, batch: Path, counts: list[int]) -> range:
    """Publish the next manifest. If another append takes its number, go after that one."""
    while True:
        shards, next_id = list(base.shards), base.strings
        for number, count in enumerate(counts):
            if count:
                shards.append(_Shard(f"shards/{batch.name}/{number}", next_id, count))
                next_id += count
        body = {
            "magic": _MAGIC,
            "format_version": _FORMAT_VERSION,
            "settings": vars(base.settings),
            "shards": [shard._asdict() for shard in shards],
        }
        draft = batch / f"draft-manifest-{base.generation + 1}"
        with draft.open("xb") as file:
            file.write(json.dumps(body, indent=1).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        published = base.directory / f"manifest-{base.generation + 1}.json"
        # Unlike a rename, a link never replaces a file, and it needs no lock even on NFS. There a
        # link that succeeded can still be reported as a clash, so the files are compared instead.
        with suppress(FileExistsError):
            os.link(draft, published)
        won = draft.samefile(published)
        draft.unlink()
        if won:
            files.sync_directory(str(base.directory))
            return range(base.strings, next_id)
        if base.generation == 0:
            shutil.rmtree(batch, ignore_errors=True)
            raise _occupied(base.directory)
        base = _read_manifest(base.directory, base.generation + 1)


def _extend(base: _Manifest, strings: Any) -> range:
    if isinstance(strings, Bag):
        # A partition may be an iterator, which a retried task would find half used.
        strings = strings.map_partitions(_Partition)  # type: ignore[no-untyped-call]
    elif not hasattr(strings, "to_delayed") or getattr(strings, "ndim", None) != 1:
        raise errors.InvalidTypeError(
            f"strings must be a Dask bag or series, not a {type(strings).__name__}"
        )
    client, batch = _client(), base.directory / "shards" / os.urandom(8).hex()
    tasks = [
        delayed(partial(_build_shard, batch, number, base.settings), name="build-shard")(partition)
        for number, partition in enumerate(strings.to_delayed())
    ]
    with files.Translating(str(batch)):
        files.make_directory(str(batch))
    futures = []
    try:
        futures = client.compute(tasks)  # type: ignore[no-untyped-call]
        counts = client.gather(futures)  # type: ignore[no-untyped-call]
    except BaseException:
        # A task that is still running cannot publish once its batch is gone.
        shutil.rmtree(batch, ignore_errors=True)
        client.cancel(futures)  # type: ignore[no-untyped-call]
        raise
    with files.Translating(str(batch)):
        for abandoned in batch.glob("draft-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        return _commit(base, batch, counts)


def _build_shard(batch: Path, number: int, settings: Settings, texts: Iterable[str]) -> int:
    """Build on local disk, publish, and count the strings of whichever attempt published first."""
    if not os.path.isdir(batch):
        raise errors.StorageError(f"a worker cannot see {batch}; use a directory that all share")
    shard, draft = batch / str(number), batch / f"draft-{os.urandom(8).hex()}"
    scratch = get_worker().local_directory
    with files.Translating(str(shard)), TemporaryDirectory(dir=scratch) as local:
        try:
            with Index.create(Path(local), **vars(settings)) as index:
                if not index.add_many(texts) and not shard.is_dir():
                    return 0
        except errors.EdlshError as error:
            error.args = (f"partition {number}: {error}",)
            raise
        draft.mkdir()
        try:
            with open(shutil.copy(Path(local, "data.mdb"), draft), "r+b") as copy:
                os.fsync(copy.fileno())
            files.sync_directory(str(draft))
            draft.rename(shard)
        except OSError:
            shutil.rmtree(draft, ignore_errors=True)
            if not shard.is_dir():
                raise
        files.sync_directory(str(batch))
    with Index.open(shard, immutable=True) as published:
        return len(published)


@contextmanager
def _opened(directory: Path, settings: Settings, shard: _Shard) -> Iterator[Index]:
    try:
        index = Index.open(directory / shard.path, immutable=True)
    except errors.IndexNotFoundError:
        reason = f"{shard.path} is missing, or out of this machine's sight"
        raise files.damaged(str(directory), reason) from None
    with index:
        if (len(index), index.settings) != (shard.strings, settings):
            raise files.damaged(str(directory), f"{shard.path} does not match the manifest")
        yield index


_Question = Callable[[Index, list[str]], Matches]


def _checked(manifest: _Manifest, question: _Question, queries: object) -> list[str]:
    texts = [text for chunk in chunks("queries", queries) for text in chunk]
    with _stand_in(manifest.settings) as empty:
        question(empty, texts)
    return texts


def _ask_all(manifest: _Manifest, question: _Question, texts: list[str], limit: Any) -> Matches:
    client = _client()
    if not texts or not manifest.shards:
        return _merged(limit)
    submit = partial(client.submit, pure=False)
    # Sent once, and as a task: scattered data would be lost with the worker that holds it.
    shared = submit(msgpack.unpackb, msgpack.packb(texts))
    ask = partial(_ask, manifest.directory, manifest.settings, question)
    parts = [submit(partial(ask, shard), shared) for shard in manifest.shards]
    while len(parts) > 1:
        starts = range(0, len(parts), _MERGE_WIDTH)
        parts = [submit(_merged, limit, *parts[at : at + _MERGE_WIDTH]) for at in starts]
    return Matches(*parts[0].result())


def _ask(
    directory: Path, settings: Settings, question: _Question, shard: _Shard, texts: list[str]
) -> Matches:
    with _opened(directory, settings, shard) as index:
        found = question(index, texts)
    return found._replace(id=found.id + shard.first_id)


def _merged(limit: int | None, *parts: Matches) -> Matches:
    query, id, distance = np.concatenate([np.empty((3, 0), np.int64), *parts], axis=1)
    order = np.lexsort((id, distance, query))
    if limit is not None:
        ranks = np.arange(len(order)) - query[order].searchsorted(query[order])
        order = order[ranks < limit]
    return Matches(query[order], id[order], distance[order])


def _join(
    directory: Path, settings: Settings, radius: int, recall: float | None, *couple: _Shard
) -> Iterator[Pairs]:
    small, large = sorted(couple, key=lambda shard: shard.strings)
    with _opened(directory, settings, small) as one, _opened(directory, settings, large) as other:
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
