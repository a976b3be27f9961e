"""Describes an index and its rungs."""

from collections.abc import Iterator

from edlsh_store import kernel
from edlsh_store.ladder.routes import choose, piece_radii
from edlsh_store.lsh.functions import p_of
from edlsh_store.lsh.theory import guaranteed_recall
from edlsh_store.results import Rung, RungKind, SegmentStats, Stats
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.grams import least_length
from edlsh_store.segments.manifest import Manifest
from edlsh_store.settings import Settings


def stats(manifest: Manifest) -> Stats:
    segments = tuple(
        SegmentStats(
            strings=entry.live,
            deleted=entry.dead,
            bytes=entry.bytes,
            rungs=(*_rungs(entry, manifest.settings.recall), *_of_parts(entry, manifest.settings)),
        )
        for entry in manifest.segments
    )
    return Stats(
        strings=manifest.live,
        deleted=sum(segment.deleted for segment in segments),
        bytes=sum(segment.bytes for segment in segments),
        generation=manifest.generation,
        format_version=manifest.format_version,
        kernel=kernel.selected(),
        settings=manifest.settings,
        segments=segments,
    )


def _rungs(entry: SegmentEntry, recall: float) -> Iterator[Rung]:
    for radius in range(max((table_set.radius for table_set in entry.table_sets), default=-1) + 1):
        pieces, lsh, repetitions = choose(entry, radius, recall, "levenshtein")
        if radius in piece_radii(entry):
            yield Rung(
                kind="pieces",
                radius=radius,
                tables=radius + 1,
                recall=1.0,
                p=None,
                min_length=min(table_set.min_length for table_set in pieces),
            )
        if lsh:
            p = p_of(lsh.threshold)
            yield Rung(
                kind="lsh",
                radius=radius,
                tables=repetitions,
                recall=guaranteed_recall(p, radius, repetitions),
                p=p,
                min_length=lsh.min_length,
            )


def _of_parts(entry: SegmentEntry, settings: Settings) -> Iterator[Rung]:
    kinds: dict[RungKind, int] = {"grams": least_length(settings) or 0, "prefixes": 0}
    for kind, min_length in kinds.items():
        if count := sum(kind in part.extras for part in entry.parts):
            yield Rung(kind=kind, radius=0, tables=count, recall=1.0, p=None, min_length=min_length)
