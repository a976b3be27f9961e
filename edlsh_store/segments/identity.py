"""Keeps ids and unique values distinct, and gives replaced records their old ids."""

from dataclasses import replace

import numpy as np

from edlsh_store.errors import DuplicateIdError, InvalidValueError
from edlsh_store.results import Record
from edlsh_store.segments.batch import Batch
from edlsh_store.segments.entries import ID_LIMIT
from edlsh_store.segments.fields import grouped
from edlsh_store.segments.strings import unpack
from edlsh_store.segments.view import View
from edlsh_store.settings import Settings
from edlsh_store.storage import Snapshot
from edlsh_store.support.arguments import describe
from edlsh_store.support.arrays import Digests, Integers


def fresh_ids(first: int, count: int) -> range:
    if first + count > ID_LIMIT:
        raise InvalidValueError(
            "no id is left above the largest that was ever used, 2**63 - 1; give ids of your own"
        )
    return range(first, first + count)


def unique_column(settings: Settings) -> int:
    """Return the position of the unique field among the indexed ones."""
    if settings.unique_field is None:
        raise InvalidValueError("this call needs an index that was created with a unique_field")
    return settings.indexed_fields.index(settings.unique_field)


def refuse_duplicates(view: View, source: Snapshot, batch: Batch, first_position: int) -> None:
    """Raise if a record of the batch has the id or the unique value of another."""
    if (id := _duplicate_id(view, source, batch.ids)) is not None:
        error = DuplicateIdError(
            f"the id {id} is in use or given twice, so nothing was added; update replaces a record"
        )
        error.position = first_position + int(np.flatnonzero(batch.ids == id)[-1])
        raise error
    field = view.manifest.settings.unique_field
    if field is None:
        return
    firsts, _ = _first_and_last(_unique_digests(view, batch))
    holders = _holders(view, source, batch)
    for at in np.flatnonzero((holders >= 0) | (firsts != np.arange(len(batch))))[:1].tolist():
        value, position = unpack(batch.payloads[at])[field], first_position + at
        where = f" at position {position}" if position or len(batch) > 1 else ""
        holder = f"the record with id {holders[at]}" if holders[at] >= 0 else "an earlier record"
        error = DuplicateIdError(
            f"the record{where} has {describe(value)} in the unique field {field!r}, as {holder} "
            "has, so nothing was stored; upsert replaces a record"
        )
        error.position = position
        raise error


def identified(view: View, source: Snapshot, batch: Batch) -> tuple[Integers, Batch]:
    """Return the id that each record's unique value calls for, and the last record for each id."""
    firsts, lasts = _first_and_last(_unique_digests(view, batch))
    ids, positions = _holders(view, source, batch), np.arange(len(batch))
    new = np.flatnonzero((ids < 0) & (firsts == positions))
    if len(new):
        ids[new] = (
            np.arange(len(new), dtype=np.int64) + fresh_ids(view.manifest.next_id, len(new))[0]
        )
    batch = replace(batch, ids=ids[firsts])
    final = np.flatnonzero(lasts == positions)
    return batch.ids, batch if len(final) == len(batch) else batch.take(final)


def _duplicate_id(view: View, source: Snapshot, ids: Integers) -> int | None:
    if len(ids) > 1 and not (ids[1:] > ids[:-1]).all():
        ids = np.sort(ids)
        for id in ids[1:][ids[1:] == ids[:-1]]:
            return int(id)
    if int(ids[0]) >= view.manifest.next_id:
        return None
    for reader in view.parts:
        for row in reader.find(source, ids)[:1].tolist():
            return reader.part(source).record(row, Record).id
    return None


def _unique_digests(view: View, batch: Batch) -> Digests:
    assert batch.digests is not None
    return batch.digests[:, unique_column(view.manifest.settings)]


def _holders(view: View, source: Snapshot, batch: Batch) -> Integers:
    """Return the id of the stored record that has each record's unique value, or -1."""
    column, digests = unique_column(view.manifest.settings), _unique_digests(view, batch).tobytes()
    holders = np.full(len(batch), -1, np.int64)
    for reader in view.parts:
        np.maximum(holders, reader.holders(source, column, digests), out=holders)
    return holders


def _first_and_last(digests: Digests) -> tuple[Integers, Integers]:
    """Return, for each position, the first and the last that have its digest."""
    order, starts = grouped(digests)
    firsts, lasts = np.empty((2, len(digests)), np.int64)
    firsts[order] = np.repeat(order[starts[:-1]], np.diff(starts))
    lasts[order] = np.repeat(order[starts[1:] - 1], np.diff(starts))
    return firsts, lasts
