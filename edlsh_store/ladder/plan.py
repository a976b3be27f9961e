"""Decides which rungs a segment gets."""

from edlsh_store.ladder.paper import paper_rungs
from edlsh_store.ladder.pieces import plan_pieces
from edlsh_store.ladder.routes import DENSE_RADIUS, choose, piece_radii
from edlsh_store.ladder.sample import ExactCosts, Sample
from edlsh_store.ladder.tuning import mean, tune_alone, tune_beside_pieces
from edlsh_store.segments.build import SegmentBuilder
from edlsh_store.segments.entries import TableSet

# Up to this many rows, a scan takes no longer than a probe.
SCANNED_ROWS = 256
# Up to this many, pieces are within a few microseconds of anything that the hash could do.
_UNTUNED_ROWS = 2048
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
    wanted = plan_pieces(builder, settings.max_radius if method in ("auto", "exact") else 0)
    has_grams = any("grams" in part.extras for part in builder.entry.parts)
    sure = builder.add(*(p for p in wanted if p.radius <= DENSE_RADIUS or not has_grams))
    for pieces in wanted[len(sure) :]:
        if not _add_if_it_beats_grams(sample, pieces):
            break
    room = settings.bytes_per_string * rows - builder.entry.posting_bytes
    if method == "paper":
        hashed = paper_rungs(settings, rows, builder.segment.longest(), truncate=merging)
    elif method == "lsh":
        hashed = tune_alone(sample, settings, room)
    elif method == "auto" and rows > _UNTUNED_ROWS:
        hashed = tune_beside_pieces(sample, settings, room, _piece_costs(sample))
    else:
        return
    builder.add(*hashed)


def _piece_costs(sample: Sample) -> list[ExactCosts]:
    """Try the piece rungs that the hash could stand beside, from radius 1 up."""
    entry, metric = sample.builder.entry, sample.builder.settings.metric
    radii = (radius for radius in piece_radii(entry) if 0 < radius <= DENSE_RADIUS)
    return [sample.exact_costs(r, choose(entry, r, 1.0, metric).pieces) for r in radii]


def _add_if_it_beats_grams(sample: Sample, pieces: TableSet) -> bool:
    builder, radius = sample.builder, pieces.radius
    most = mean(sample.exact_costs(radius, (), _TRIAL_QUERIES).total) / _GAIN_OVER_GRAMS
    if sample.least_piece_cost(radius) > most:
        return False
    without = builder.entry
    if mean(sample.exact_costs(radius, builder.add(pieces), _TRIAL_QUERIES).total) > most:
        # Blobs that the entry does not list are dropped with the write's other garbage.
        builder.entry = without
    return builder.entry is not without
