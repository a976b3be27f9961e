"""Where to cut the strings of each length, and how crowded their pieces then are."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from edlsh_store import kernel
from edlsh_store.segments.build import SegmentBuilder

FEWEST_ROWS = 256
"""A length with fewer rows cannot crowd a slot enough to matter, and is cut evenly."""

_LONGEST = 2**16 - 1
_ROWS_PER_SAMPLE, _FEWEST_SAMPLED, _MOST_SAMPLED = 16, 64, 1024
# Choosing k cuts takes time in k times the square of the length, and must not rival the build.
_CELLS_PER_SYMBOL = 4
# Every commit writes the cuts again, with the manifest.
_MOST_BYTES = 4096


class Division(NamedTuple):
    """One length, cut into some number of pieces."""

    cuts: tuple[int, ...]
    crowd: float
    """The rows that share a piece with a typical row, summed over its pieces."""
    even_crowd: float
    """The same, had the cuts been even."""


class Band(NamedTuple):
    length: int
    rows: int
    divisions: Mapping[int, Division]
    """By radius. There is none if the length is too short for the pieces, or too long to sample."""


def sampled_bands(builder: SegmentBuilder, radii: Sequence[int]) -> list[Band]:
    """Divide each length that has enough rows, for each of these radii."""
    tasks = [
        partial(_sampled_band, length, rows, fitting)
        for length, rows in builder.segment.bands()
        if rows >= FEWEST_ROWS and length <= _LONGEST
        if (fitting := [r for r in radii if r < length <= _CELLS_PER_SYMBOL * rows // (r + 1)])
    ]
    return builder.run_each(tasks)


def packed_cuts(bands: Iterable[Band], radius: int, lengths: range) -> bytes:
    """Return a table set's cuts. If they are too many, the lengths with most rows have theirs."""
    uneven = [
        band
        for band in bands
        if band.length in lengths
        and (division := band.divisions.get(radius))
        and division.crowd < division.even_crowd
    ]
    uneven.sort(key=lambda band: -band.rows)
    line = struct.Struct(f"<{radius + 1}H")
    kept = sorted(uneven[: _MOST_BYTES // line.size], key=lambda band: band.length)
    return b"".join(line.pack(band.length, *band.divisions[radius].cuts) for band in kept)


@cache
def probes_by_piece(radius: int) -> tuple[int, ...]:
    """Count the probes of each piece, over all the lengths within the radius of a query."""
    return tuple(
        sum(
            max(0, min(piece, gap + radius - piece) - max(-piece, gap - radius + piece) + 1)
            for gap in range(-radius, radius + 1)
        )
        for piece in range(radius + 1)
    )


def _sampled_band(length: int, rows: int, radii: list[int], segment: kernel.Segment) -> Band:
    sampled = min(rows, max(_FEWEST_SAMPLED, min(_MOST_SAMPLED, rows // _ROWS_PER_SAMPLE)))
    balanced = segment.balance(length, sampled, tuple(map(_weights, radii)))
    divisions = {
        radius: Division(cuts, rows * chance, rows * even_chance)
        for radius, (cuts, chance, even_chance) in zip(radii, balanced, strict=True)
    }
    return Band(length, rows, divisions)


@cache
def _weights(radius: int) -> tuple[int, ...]:
    """A piece in the middle is probed at more shifts, so it should be rarer than one at an end."""
    probes = probes_by_piece(radius)
    return tuple(4 * count // probes[0] for count in probes)
