"""What goes into a search for matches and what comes out, whichever the score."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from edlsh_store.linking.cells import Chunk
from edlsh_store.support.arrays import Flags, Floats, Integers

UNMATCHED = -1


class Asked(NamedTuple):
    """Left rows, ready to be searched for."""

    chunk: Chunk
    keys: list[str]
    """Rows of one key have the same matches, if they agree in `same`. An empty key has none."""

    def take(self, rows: Integers) -> "Asked":
        chosen = rows.tolist()

        def taken(column: list[Any]) -> list[Any]:
            return list(map(column.__getitem__, chosen))

        fields = {name: taken(column) for name, column in self.chunk.fields.items()}
        return Asked(Chunk(taken(self.chunk.texts), fields), taken(self.keys))


class Links(NamedTuple):
    """Pairs of rows, by left row and then best first."""

    left: Integers
    """Positions among the left rows."""
    right: Integers
    """Ids in the target, or UNMATCHED for a left row that is kept without a match."""
    distance: Integers
    similarity: Floats

    def take(self, chosen: NDArray[Any]) -> "Links":
        return Links(*(column[chosen] for column in self))


class Copies(NamedTuple):
    """The right rows that can match. Equal ones are together, and the best of them first."""

    ids: Integers
    weights: Floats
    stands_for: Integers
    """0 for a row left out. The last one kept counts itself and those left out after it."""


class Finder(Protocol):
    """Finds the matches of one link, by one score."""

    def asked(self, chunk: Chunk, first_position: int) -> Asked:
        """Check a chunk of left rows. `first_position` is for errors about one of them."""

    def best(self, asked: Asked, limit: int | None, ties: bool) -> Links:
        """Return the best matches of rows whose keys are not empty."""

    def with_distances(self, asked: Asked, links: Links) -> Links:
        """Fill in the distances, if `best` has not."""

    def leave_out_copies(self, left_rows: int) -> Copies | None:
        """From now on find only the first of equal right rows, unless that would not pay."""


def concatenated(parts: Iterable[Links]) -> Links:
    nothing = unmatched(np.empty(0, np.int64))
    return Links(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def by_left_row(parts: Iterable[Links]) -> Links:
    links = concatenated(parts)
    return links.take(np.argsort(links.left, kind="stable"))


def unmatched(rows: Integers) -> Links:
    return Links(rows, np.full_like(rows, UNMATCHED), np.zeros_like(rows), np.zeros(len(rows)))


def places(left: Integers) -> Integers:
    """Number each left row's links from 0."""
    return np.arange(len(left)) - left.searchsorted(left)


def within_limit(left: Integers, scores: NDArray[Any], limit: int, ties: bool) -> Flags:
    """Tell which of some ordered links are among the first of their left row."""
    ranks = places(left)
    kept = ranks < limit
    if ties:
        kept |= scores == scores[np.arange(len(ranks)) - (ranks - limit + 1).clip(0)]
    return kept
