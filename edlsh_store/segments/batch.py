"""Checked records on their way into a part."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import iconcat
from typing import Any, Self, TypeVar

import numpy as np

from edlsh_store import kernel
from edlsh_store.support.arrays import Digests, Floats, Integers
from edlsh_store.support.caching import cached_property

Item = TypeVar("Item")

# These bound the memory of a build and the pause of a merge, and keep offsets within 32 bits.
PART_ROWS = 1 << 20
PART_BYTES = 1 << 28


@dataclass(frozen=True)
class Batch:
    """Records by column. A packed column is empty if no record has a value in it."""

    ids: Integers
    keys: list[str]
    """Texts after normalisation."""
    originals: Sequence[bytes]
    """Packed texts as they were given; b"" where that is the key."""
    payloads: Sequence[bytes]
    """Packed payloads; b"" for None."""
    weights: Floats | None = None
    """None just if the index has no weight field."""
    digests: Digests | None = None
    """A column for each indexed field. None just if the index has none."""

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def size(self) -> int:
        """The bytes of text and payloads."""
        packed = sum(map(len, chain(self.originals, self.payloads)))
        return packed + int(measured(self.keys)[1].sum())

    def take(self, positions: Integers) -> Self:
        """Return the records at these positions, in that order."""
        listed = positions.tolist()
        return type(self)(
            self.ids[positions],
            _take(self.keys, listed),
            _take(self.originals, listed),
            _take(self.payloads, listed),
            None if self.weights is None else self.weights[positions],
            None if self.digests is None else self.digests[positions],
        )


def measured(texts: list[Any] | tuple[Any, ...]) -> tuple[Integers, Integers]:
    """Return each text's length, and size in UTF-8. Both are -1 for what is not sound text."""
    lengths, sizes = np.frombuffer(kernel.measure_keys(texts), np.int64).reshape(2, -1)
    return lengths, sizes


def concatenate(batches: Sequence[Batch]) -> Batch:
    """Join batches, filling the columns that only some of them have."""
    if len(batches) == 1:
        return batches[0]

    def packed(columns: list[Sequence[bytes]]) -> list[bytes]:
        if not any(columns):
            return []
        filled = (
            column or [b""] * len(batch) for column, batch in zip(columns, batches, strict=True)
        )
        return list(chain.from_iterable(filled))

    weights = [batch.weights for batch in batches if batch.weights is not None]
    digests = [batch.digests for batch in batches if batch.digests is not None]
    return Batch(
        np.concatenate([batch.ids for batch in batches]),
        reduce(iconcat, (batch.keys for batch in batches), []),
        packed([batch.originals for batch in batches]),
        packed([batch.payloads for batch in batches]),
        np.concatenate(weights) if weights else None,
        np.concatenate(digests) if digests else None,
    )


def part_sized(batches: Iterable[Batch], fineness: int = 1) -> Iterator[Batch]:
    """Regroup a stream of batches into the fewest that each fit a part of this fineness."""
    most_rows, most_bytes = PART_ROWS // fineness, PART_BYTES // fineness
    pending: list[Batch] = []
    rows = size = 0
    for batch in chain.from_iterable(_cut_to_fit(b, most_rows, most_bytes) for b in batches):
        # Sizes are measured only once there is a second batch, which a single add never has.
        if pending:
            rows, size = rows + len(pending[-1]), size + pending[-1].size
            if rows + len(batch) > most_rows or size + batch.size > most_bytes:
                yield concatenate(pending)
                pending, rows, size = [], 0, 0
        pending.append(batch)
    if pending:
        yield concatenate(pending)


def _cut_to_fit(batch: Batch, most_rows: int, most_bytes: int) -> Iterator[Batch]:
    if len(batch) == 1 or (len(batch) <= most_rows and batch.size <= most_bytes):
        yield batch
    else:
        for piece in np.array_split(np.arange(len(batch)), max(2, -(-len(batch) // most_rows))):
            yield from _cut_to_fit(batch.take(piece), most_rows, most_bytes)


def _take(column: Sequence[Item], positions: list[int]) -> list[Item]:
    return list(map(column.__getitem__, positions)) if column else []
