"""Decides which rungs a segment gets."""

from edlsh_store.ladder.paper import paper_rungs
from edlsh_store.ladder.sample import Sample
from edlsh_store.ladder.tuning import mean, tune_alone, tune_beside_pieces
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.segments.entries import TableSet

# Up to this many rows, a scan takes no longer than a probe.
SCANNED_ROWS = 256
# Up to this many, pieces are within a few microseconds of anything that the hash could do.
_UNTUNED_ROWS = 2048
_DENSE_RADIUS = 4
# Beside grams, a higher piece rung must make this many sampled queries this many times cheaper.
_TRIAL_QUERIES = 32
_GAIN_OVER_GRAMS = 2


def build_rungs(builder: SegmentBuilder, merging: bool) -> None:
    """Add the rungs that the settings call for and that fit. The scan serves all other radii."""
    settings, rows = builder.settings, builder.entry.rows
    if rows <= SCANNED_ROWS:
        return
    # No number of repetitions makes the hash exact, and its proof counts a swap as two edits.
    method = "exact" if settings.recall == 1 or settings.metric == "osa" else settings.method
    sample = Sample(builder)
    wanted = _fitting_pieces(builder, settings.max_radius if method in ("auto", "exact") else 0)
    has_grams = any("grams" in part.extras for part in builder.entry.parts)
    sure = builder.add(*(p for p in wanted if p.radius <= _DENSE_RADIUS or not has_grams))
    for pieces in wanted[len(sure) :]:
        if not _add_if_it_beats_grams(sample, pieces):
            break
    room = settings.bytes_per_string * rows - builder.entry.posting_bytes
    if method == "paper":
        hashed = paper_rungs(settings, rows, builder.segment.longest(), truncate=merging)
    elif method == "lsh":
        hashed = tune_alone(sample, settings, room)
    elif method == "auto" and rows > _UNTUNED_ROWS:
        costs = [sample.exact_costs(p.radius, p) for p in sure if 0 < p.radius <= _DENSE_RADIUS]
        hashed = tune_beside_pieces(sample, settings, room, costs)
    else:
        return
    builder.add(*hashed)


def _fitting_pieces(builder: SegmentBuilder, max_radius: int) -> list[TableSet]:
    room, fitting = builder.settings.bytes_per_string * builder.entry.rows, []
    for radius in piece_radii(max_radius):
        # Strings too short to fill their pieces are few, and cheap to scan.
        pieces = TableSet("pieces", radius, tables=radius + 1, min_length=radius + 1)
        room -= builder.bytes_of(pieces)
        if room < 0 or builder.segment.longest() < pieces.min_length:
            break
        fitting.append(pieces)
    return fitting


def _add_if_it_beats_grams(sample: Sample, pieces: TableSet) -> bool:
    builder, radius = sample.builder, pieces.radius
    most = mean(sample.exact_costs(radius, None, _TRIAL_QUERIES).total) / _GAIN_OVER_GRAMS
    if sample.least_piece_cost(radius) > most:
        return False
    without = builder.entry
    if mean(sample.exact_costs(radius, builder.add(pieces)[0], _TRIAL_QUERIES).total) > most:
        # Blobs that the entry does not list are dropped with the write's other garbage.
        builder.entry = without
    return builder.entry is not without


def piece_radii(max_radius: int) -> list[int]:
    """List the radii of piece rungs: every small one, then doubling, to bound their space."""
    radii = list(range(min(max_radius, _DENSE_RADIUS) + 1))
    while radii[-1] < max_radius:
        radii.append(min(2 * radii[-1], max_radius))
    return radii
