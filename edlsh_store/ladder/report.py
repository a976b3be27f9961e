"""Describes an index and its rungs."""

from collections.abc import Iterator

from edlsh_store import kernel
from edlsh_store.ladder.routes import choose
from edlsh_store.lsh.functions import p_of
from edlsh_store.lsh.theory import guaranteed_recall
from edlsh_store.results import Rung, SegmentStats, Stats
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.manifest import Manifest


def stats(manifest: Manifest) -> Stats:
    segments = tuple(
        SegmentStats(
            strings=entry.live,
            deleted=entry.dead,
            bytes=entry.bytes,
            rungs=tuple(_rungs(entry, manifest.settings.recall)),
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
        if pieces and pieces.radius == radius:
            yield Rung(
                kind="pieces",
                radius=radius,
                tables=pieces.tables,
                recall=1.0,
                p=None,
                min_length=pieces.min_length,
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
