"""Keeps the values of the unique field distinct across shards. Each shard checks its own."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import getitem
from pathlib import PurePosixPath

import numpy as np

from edlsh_store.dask.cluster import current_client, submitter
from edlsh_store.dask.shards import Shard
from edlsh_store.errors import DuplicateIdError
from edlsh_store.segments.fields import decode_field, grouped
from edlsh_store.segments.identity import unique_column
from edlsh_store.segments.reader import field_kinds
from edlsh_store.segments.view import View
from edlsh_store.storage import Snapshot
from edlsh_store.support.arguments import describe
from edlsh_store.support.arrays import Digests

_BUCKET = 1 << 23
"""About the most digests that a task holds, however many strings are added."""


def holders(shards: Sequence[Shard], digest: bytes) -> Iterator[tuple[Shard, int]]:
    """Yield each shard that has a unique value, with its own id for the record."""
    for shard in shards:
        with shard.opened() as access:
            id = access.read(View.holder, unique_column(shard.settings), digest)
        if id is not None:
            yield shard, id


def refuse_repeats(old: Sequence[Shard], new: Sequence[Shard]) -> None:
    """Raise if a record of the new shards has the unique value of any other."""
    if not new or new[0].settings.unique_field is None:
        return
    submit, count = submitter(), -(-sum(shard.strings for shard in new) // _BUCKET)
    dealt = [submit(partial(_dealt, shard, count)) for shard in new]
    checks = []
    for number in range(count):
        bucket = submit(np.concatenate, [submit(getitem, hands, number) for hands in dealt])
        checks.append(submit(_repeated, bucket))
        checks += [submit(partial(_held, shard), bucket) for shard in old]
    for digest in filter(None, current_client().gather(checks)):  # type: ignore[no-untyped-call]
        raise _duplicate(old, new, digest)


def _dealt(shard: Shard, count: int) -> list[Digests]:
    """Deal a shard's digests into buckets, so that equal ones of any shards meet."""
    with shard.opened() as access:
        digests = access.read(_unique_digests)
    buckets = digests.view("<u8")[::2] % count
    return [digests[buckets == number] for number in range(count)]


def _unique_digests(view: View, source: Snapshot) -> Digests:
    settings, columns = view.manifest.settings, []
    kind = field_kinds(settings)[unique_column(settings)]
    for reader in view.parts:
        reader.part(source)  # The kernel checks the blob's structure as it opens the part.
        columns.append(decode_field(reader.extra(source, kind, verify=True), reader.entry.rows))
    return np.concatenate(columns)


def _repeated(digests: Digests) -> bytes:
    """Return a digest that occurs twice, or nothing."""
    order, starts = grouped(digests)
    return digests[order[starts[:-1][np.diff(starts) > 1][:1]]].tobytes()


def _held(shard: Shard, digests: Digests) -> bytes:
    """Return a digest that the shard has too, or nothing."""

    def first_held(view: View, source: Snapshot) -> bytes:
        column, joined = unique_column(shard.settings), digests.tobytes()
        held = sum(reader.holders(source, column, joined) >= 0 for reader in view.parts)
        return digests[np.flatnonzero(held)[:1]].tobytes()

    with shard.opened() as access:
        return access.read(first_held)


def _duplicate(old: Sequence[Shard], new: Sequence[Shard], digest: bytes) -> DuplicateIdError:
    (earlier, id), (later, position), *_ = holders([*old, *new], digest)
    with later.opened() as access:
        record = access.read(View.record, position)
    assert record is not None
    field = later.settings.unique_field
    holder = f"the record with id {earlier.first_id + id}"
    if earlier in new:
        holder = f"the record at position {id} of partition {PurePosixPath(earlier.path).name}"
    error = DuplicateIdError(
        f"partition {PurePosixPath(later.path).name}: the record at position {position} has "
        f"{describe(record.payload[field])} in the unique field {field!r}, as {holder} has, "
        "so nothing was stored"
    )
    error.position = position
    return error
