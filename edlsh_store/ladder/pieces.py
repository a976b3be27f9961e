"""Decides which sets of pieces a segment gets: for each length, the leanest that is quick enough.

Costs come from a sample's counts, never from timings. Prices are in rough nanoseconds.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from edlsh_store.ladder.cuts import Band, packed_cuts, probes_by_piece, sampled_bands
from edlsh_store.ladder.routes import DENSE_RADIUS
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.segments.entries import Signatures, TableSet


class _Layout(NamedTuple):
    is_shared: bool
    """Whether the set for the highest dense radius serves the lower ones too."""
    signatures: Signatures


class _Plan(NamedTuple):
    cost: float
    starts: tuple[tuple[int, _Layout], ...]
    """The first length of each range, and its layout."""


_cost = attrgetter("cost")

_LAYOUTS = _Layout(True, "none"), _Layout(True, "folded"), _Layout(False, "folded")
_POSTING_BYTES = {"none": 4.75, "folded": 8.75}
_POSTING_PRICES = {"none": 10, "folded": 1}
_QUERY_PRICE, _PROBE_PRICE = 3000, 150
# Each spare piece lets a query skip one crowded slot, and so read about this share of the postings.
_SPARE_SHARE = 0.4
# A query also meets the crowds of nearby lengths, which short strings resemble more than long ones.
_RESEMBLING_SYMBOLS = 16
# Among this many postings, those that only a whole signature rejects take longer than its bytes.
_CROWD_FOR_WHOLE_SIGNATURES = 100_000

# What balanced cuts gain is spent on space. A layout is quick enough if it is as quick as even cuts
# with a set and signatures for each radius, and no more than this many times as slow as the best.
_MOST_SLOWDOWN = 1.5
# Beyond that, a hundredth more time at any radius weighs as much as this many bytes a string.
_BYTES_PER_PERCENT = 4
# Another range of lengths means more blobs, and must save this much for each row, and in all.
_RANGE_BYTES_PER_ROW, _RANGE_BYTES = 0.25, 1 << 15


def plan_pieces(builder: SegmentBuilder, max_radius: int) -> list[TableSet]:
    """Return the sets in ascending order of radius, up to the last rung that fits."""
    radii = [radius for radius in wanted_radii(max_radius) if radius < builder.segment.longest()]
    bands = [] if builder.is_legacy else sampled_bands(builder, radii[1:])
    room = builder.settings.bytes_per_string * builder.entry.rows
    while radii:
        planned = [each for each in _table_sets(builder, radii, bands) if builder.rows_of(each)]
        if sum(map(builder.bytes_of, planned)) <= room:
            return sorted(planned, key=lambda table_set: table_set.radius)
        radii.pop()
    return []


def wanted_radii(max_radius: int) -> list[int]:
    """List the radii of piece rungs: every small one, then doubling, to bound their space."""
    radii = list(range(min(max_radius, DENSE_RADIUS) + 1))
    while radii[-1] < max_radius:
        radii.append(min(2 * radii[-1], max_radius))
    return radii


def _table_sets(builder: SegmentBuilder, radii: list[int], bands: list[Band]) -> Iterator[TableSet]:
    def pieces(radius: int, kind: Signatures, least: int = 0, most: int | None = None) -> TableSet:
        # Strings too short to fill their pieces are scanned.
        bare = TableSet("pieces", radius, radius + 1, max(least, radius + 1), max_length=most)
        divisions = (band.divisions.get(radius) for band in bands if band.length in bare.lengths)
        if any(each and each.crowd > _CROWD_FOR_WHOLE_SIGNATURES for each in divisions):
            kind = "whole"
        return bare._replace(signatures=kind, cuts=packed_cuts(bands, radius, bare.lengths))

    yield pieces(0, "none")
    top = 0 if builder.is_legacy else min(radii[-1], DENSE_RADIUS)
    for least, most, layout in _ranges(bands, top, builder.entry.rows) if top else ():
        for radius in range(top if layout.is_shared else 1, top + 1):
            yield pieces(radius, layout.signatures, least, most)
    # So many edits flip so many bits that a signature needs all of them.
    yield from (pieces(radius, "whole") for radius in radii[top + 1 :])


def _ranges(bands: list[Band], top: int, rows: int) -> Iterator[tuple[int, int | None, _Layout]]:
    """Part the lengths into ranges of one layout. One with few rows goes with the one before."""
    price_of_range = max(_RANGE_BYTES, _RANGE_BYTES_PER_ROW * rows)
    # For each layout, the cheapest ranges so far that end in it. Of equals, the leanest wins.
    plans = [_Plan(0.0, ((0, layout),)) for layout in _LAYOUTS]
    for band in bands:
        if not all(radius in band.divisions for radius in range(1, min(top + 1, band.length))):
            continue
        best = min(plans, key=_cost)
        for at, (layout, cost) in enumerate(zip(_LAYOUTS, _weighed(band, top), strict=True)):
            fresh = _Plan(best.cost + price_of_range, (*best.starts, (band.length, layout)))
            cheaper = min(plans[at], fresh, key=_cost)
            plans[at] = _Plan(cheaper.cost + cost, cheaper.starts)
    starts = min(plans, key=_cost).starts
    ends = [*(start - 1 for start, _ in starts[1:]), None]
    return ((start, end, layout) for (start, layout), end in zip(starts, ends, strict=True))


def _weighed(band: Band, top: int) -> Iterator[float]:
    """Give each layout's bytes for a length, and more if it would be too slow."""
    radii = range(1, min(top + 1, band.length))
    times = [[_time(band, r, top, layout) for r in radii] for layout in _LAYOUTS]
    even = (_price(band, r, band.divisions[r].even_crowd, "folded") for r in radii)
    allowed = [min(e, _MOST_SLOWDOWN * min(t)) for e, *t in zip(even, *times, strict=True)]
    for layout, own in zip(_LAYOUTS, times, strict=True):
        tables = sum(r + 1 for r in radii if r == top or not layout.is_shared)
        excess = _excess(own, allowed)
        yield band.rows * (tables * _POSTING_BYTES[layout.signatures] + _BYTES_PER_PERCENT * excess)


def _excess(times: Sequence[float], allowed: Sequence[float]) -> float:
    """In percent, at the worst radius."""
    return 100 * max(0, *(time / most - 1 for time, most in zip(times, allowed, strict=True)))


def _time(band: Band, radius: int, top: int, layout: _Layout) -> float:
    if not layout.is_shared:
        return _price(band, radius, band.divisions[radius].crowd, layout.signatures)
    if top not in band.divisions:
        return _price(band, radius, band.rows, "folded")
    crowd = band.divisions[top].crowd
    for _ in range(radius, top):
        crowd *= _SPARE_SHARE
    return _price(band, radius, crowd, layout.signatures)


def _price(band: Band, radius: int, crowd: float, signatures: Signatures) -> float:
    # A query scans rather than read more postings than there are rows.
    postings = min(crowd * _POSTING_PRICES[signatures], band.rows)
    nearby = 1 + _RESEMBLING_SYMBOLS**2 / band.length**2
    return _QUERY_PRICE + _PROBE_PRICE * sum(probes_by_piece(radius)) + nearby * postings
