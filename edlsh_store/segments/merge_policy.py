"""Which segments to merge: pure functions of the manifest's entries."""

from collections.abc import Sequence

from edlsh_store.segments import batch
from edlsh_store.segments.manifest import SegmentEntry

Group = list[SegmentEntry]

# A segment is merged once all smaller ones together hold 1/_RATIO as much. Sizes therefore fall
# geometrically: a query visits O(log n) segments, and a string is rewritten O(log n) times.
_RATIO = 2
# Merges of fewer rows wait for this many segments, so that most single adds merge nothing.
_WORTHWHILE_ROWS = 64
_MOST_TINY_SEGMENTS = 8


def next_merge(segments: Sequence[SegmentEntry]) -> Group:
    """Return the segments to rewrite as one, or none if the index is in shape."""
    growing = sorted((entry for entry in segments if _fit([entry, entry])), key=_live)
    count = rows = 0
    for position, entry in enumerate(growing):
        if entry.live <= _RATIO * rows:
            count = position + 1
        rows += entry.live
    group = growing[:count]
    while not _fit(group):
        group.pop()
    if len(group) >= _MOST_TINY_SEGMENTS or sum(map(_live, group)) >= _WORTHWHILE_ROWS:
        return group
    return next(([entry] for entry in segments if 3 * entry.dead > entry.rows), [])


def compaction(segments: Sequence[SegmentEntry]) -> list[Group]:
    """Return the merges that leave few segments and no dead row."""
    groups: list[Group] = []
    for entry in sorted(segments, key=_live, reverse=True):
        group = next((group for group in groups if _fit([*group, entry])), None)
        if group is None:
            groups.append([entry])
        else:
            group.append(entry)
    return [group for group in groups if len(group) > 1 or group[0].dead]


def _live(entry: SegmentEntry) -> int:
    return entry.live


def _fit(group: Group) -> bool:
    rows = size = 0
    for entry in group:
        rows += entry.live
        size += entry.string_bytes
    return rows <= batch.SEGMENT_ROWS and size <= batch.SEGMENT_BYTES
