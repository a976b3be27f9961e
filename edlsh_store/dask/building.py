"""Makes a shard of each partition, on the workers."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from edlsh_store import errors
from edlsh_store.dask.cluster import current_client, delayed, get_worker
from edlsh_store.dask.manifest import (
    Manifest,
    occupied,
    publish,
    read_manifest,
    refuse_missing_shards,
)
from edlsh_store.dask.partitions import columns, partitions
from edlsh_store.dask.uniqueness import refuse_repeats
from edlsh_store.index import Index
from edlsh_store.settings import Settings
from edlsh_store.storage.plumbing import files


def extend(base: Manifest, strings: Any, payloads: Any) -> range:
    inputs = partitions(strings, payloads)
    client, batch = current_client(), base.directory / "shards" / os.urandom(8).hex()
    # Dask's own keys can depend on the partition alone, and so be those of another batch's tasks.
    tasks = [
        delayed(partial(_build_shard, batch, number, base.settings), name="build-shard")(
            partition, dask_key_name=(f"build-shard-{batch.name}", number)
        )
        for number, partition in enumerate(inputs)
    ]
    with files.Translating(str(batch)):
        files.make_directory(str(batch))
    with _discarding_on_failure(batch):
        futures = client.compute(tasks)  # type: ignore[no-untyped-call]
        try:
            counts = client.gather(futures)  # type: ignore[no-untyped-call]
        except BaseException:
            client.cancel(futures)  # type: ignore[no-untyped-call]
            raise
        _refuse_absent_shards(base, batch, counts)
    with files.Translating(str(batch)):
        for abandoned in batch.glob("draft-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        return _commit(base, batch, counts)


def _commit(base: Manifest, batch: Path, counts: list[int]) -> range:
    """Publish the next manifest. If another append takes its number, go after that one."""
    compared = 0
    while True:
        extended = base.extended(batch, counts)
        with _discarding_on_failure(batch):
            refuse_repeats(base.shards[compared:], extended.shards[len(base.shards) :])
        if publish(extended, batch):
            return range(base.strings, extended.strings)
        with _discarding_on_failure(batch):
            if base.generation == 0:
                raise occupied(base.directory)
            compared, base = len(base.shards), read_manifest(base.directory, extended.generation)


@contextmanager
def _discarding_on_failure(batch: Path) -> Iterator[None]:
    """For steps before publication. A running task cannot add a shard once its batch is gone."""
    try:
        yield
    except BaseException:
        shutil.rmtree(batch, ignore_errors=True)
        raise


def _refuse_absent_shards(base: Manifest, batch: Path, counts: list[int]) -> None:
    """Take no worker's word for it: a manifest that lists a missing shard can never be opened."""
    refuse_missing_shards(base)
    for number, count in enumerate(counts):
        shard = batch / str(number)
        try:
            with Index.open(shard, immutable=True) as index:
                found = len(index)
        except errors.IndexNotFoundError:
            found = 0
        if found != count:
            raise errors.StorageError(
                f"a worker reported {count:,} strings in {shard}, but this machine finds "
                f"{found:,}; nothing was added. Use a directory that all share"
            )


def _build_shard(batch: Path, number: int, settings: Settings, partition: Any) -> int:
    """Build on local disk, publish, and count the strings of whichever attempt published first."""
    if not os.path.isdir(batch):
        raise errors.StorageError(f"a worker cannot see {batch}; use a directory that all share")
    shard, draft = batch / str(number), batch / f"draft-{os.urandom(8).hex()}"
    scratch = get_worker().local_directory
    with files.Translating(str(shard)), TemporaryDirectory(dir=scratch) as local:
        try:
            with Index.create(Path(local), **vars(settings)) as index:
                if not index.add_many(*columns(partition)) and not shard.is_dir():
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
