"""Which segments to merge: pure functions of the manifest's entries."""

from collections.abc import Collection, Iterable, Sequence

from edlsh_store.segments import batch
from edlsh_store.segments.entries import PartEntry, SegmentEntry
from edlsh_store.settings import Settings

Group = list[SegmentEntry]

SEGMENT_PARTS = 64
"""A segment holds at most as much as this many full parts."""

FINENESS = 16
"""A merge beside a handle's own writes makes parts up to this many times smaller than full ones."""

# A segment is merged once all smaller ones together hold 1/_RATIO as much. Sizes therefore fall
# geometrically: a query visits O(log n) segments, and a string is rewritten O(log n) times.
_RATIO = 2
# Merges of fewer rows wait for this many segments, so that most single adds merge nothing.
_WORTHWHILE_ROWS = 64
_MOST_TINY_SEGMENTS = 8
# An index churns if it has a dead row for every _DECAY live ones. Merges that join segments then
# take at most 1/_CHURN_SHARE of it, or _FEW_ROWS.
_DECAY = 16
_CHURN_SHARE = 3
_FEW_ROWS = 256
_MOST_TRIFLES = 16
_TRIFLE_ROWS = 1024
# A merge of this much takes well under the time that closing a handle allows it.
_QUICK_ROWS = 1 << 15
_QUICK_BYTES = 2 << 20
# Merging is overdue once more than twice this many segments wait. It then joins about so many.
_CROWD = 8


def capacity(settings: Settings) -> int:
    """Count the full parts that a segment may hold. The paper's plans grow too fast for more."""
    return 1 if settings.method == "paper" else SEGMENT_PARTS


def fineness(group: Group) -> int:
    """Return the finest division of parts that leaves a merged segment with few enough of them."""
    size = sum(entry.string_bytes for entry in group)
    full_parts = max(live_rows(group) / batch.PART_ROWS, size / batch.PART_BYTES)
    finest = FINENESS
    while finest > 1 and finest * full_parts > 2 * SEGMENT_PARTS:
        finest //= 2
    return finest


def live_rows(group: Iterable[SegmentEntry]) -> int:
    return sum(map(_live, group))


def next_merge(
    segments: Sequence[SegmentEntry],
    parts: int = 1,
    claimed: Collection[str] = (),
    *,
    churning: bool = False,
) -> Group:
    """Return the segments to rewrite as one that fits `parts`, or none if the index is in shape.

    A merge needs room for its result beside its sources, and a file never gives that room back.
    Growth will fill it. In an index that is `churning` nothing will, so merges there stay small.
    """
    most_rows, most_bytes = parts * batch.PART_ROWS // 2, parts * batch.PART_BYTES // 2
    largest = _largest_in_churn(segments) if churning else None
    if claimed:
        segments = [entry for entry in segments if entry.name not in claimed]
    growing = [e for e in segments if e.live <= most_rows and e.string_bytes <= most_bytes]
    growing.sort(key=_live)
    count = rows = 0
    for position, entry in enumerate(growing):
        if largest is not None and rows + entry.live > largest:
            break
        if entry.live <= _RATIO * rows:
            count = position + 1
        rows += entry.live
    group = growing[:count]
    while not _fit(group, parts):
        group.pop()
    if len(group) >= _MOST_TINY_SEGMENTS or live_rows(group) >= _WORTHWHILE_ROWS:
        return group
    return next(([e] for e in segments if _is_worn(e) and _is_within(e, parts)), [])


def is_decaying(segments: Sequence[SegmentEntry]) -> bool:
    """Tell whether so many rows are dead that the index seems to be churning."""
    return _DECAY * sum(entry.dead for entry in segments) > live_rows(segments)


def next_inline_merge(
    segments: Sequence[SegmentEntry], before: Sequence[SegmentEntry], claimed: Collection[str] = ()
) -> Group:
    """Do as `next_merge`, for a change to the state `before`.

    Dead rows show churn, but now and then none is left. A large merge that was due before the
    change shows it too, since mere growth leaves none undone.
    """
    group = next_merge(segments, 1, claimed)
    if not group or live_rows(group) <= _largest_in_churn(segments):
        return group
    if len(group) == 1:
        return [] if _should_linger(group[0], segments) else group
    was_put_off = live_rows(next_merge(before, 1, claimed)) > _largest_in_churn(before)
    if was_put_off or is_decaying(segments):
        return next_merge(segments, 1, claimed, churning=True)
    return group


def next_trifle(segments: Sequence[SegmentEntry], committed: Sequence[SegmentEntry]) -> Group:
    """Return small segments of an open write to merge, if it has made many.

    No background merge can reach them before the commit, and each slows the write's later steps.
    """
    if len(segments) < _MOST_TRIFLES:
        return []
    old = {entry.name for entry in committed}
    own = [entry for entry in segments if entry.name not in old and entry.live <= _TRIFLE_ROWS]
    return next_merge(own) if len(own) >= _MOST_TRIFLES else []


def is_quick(group: Group) -> bool:
    """Tell whether even a handle that closes after one write can expect to finish a merge."""
    size = sum(entry.string_bytes for entry in group)
    return live_rows(group) <= _QUICK_ROWS and size <= _QUICK_BYTES


def next_overdue(segments: Sequence[SegmentEntry], claimed: Collection[str] = ()) -> Group:
    """Return the smallest merge that thins out a crowd of waiting segments, if there is one.

    It is never larger than a merge that an inline write would do.
    """
    small = [entry for entry in segments if _fit([entry], 0.5)]
    waiting = next_merge(small, len(small), claimed)
    if len(waiting) <= 2 * _CROWD:
        return []
    groups = (next_merge(waiting[:count]) for count in range(len(waiting) - _CROWD, len(waiting)))
    return next((group for group in groups if len(group) >= _CROWD), next_merge(waiting))


def next_eviction(
    segments: Sequence[SegmentEntry], claimed: Collection[str] = ()
) -> PartEntry | None:
    """Return a part whose live rows should leave a worn segment that is too large to rewrite.

    Emptying such a segment a part at a time frees its space without a long pause.
    """
    worn = (entry for entry in segments if _is_worn(entry) and not _is_within(entry, 1))
    parts = [
        part for entry in worn if entry.name not in claimed for part in entry.parts if part.live
    ]
    return min(parts, key=lambda part: part.live, default=None)


def compaction(segments: Sequence[SegmentEntry], parts: int) -> list[Group]:
    """Return the merges that leave few segments, each within `parts`, and no dead or old row."""
    groups: list[Group] = []
    for entry in sorted(segments, key=_live, reverse=True):
        group = next((group for group in groups if _fit([*group, entry], parts)), None)
        if group is None:
            groups.append([entry])
        else:
            group.append(entry)
    return [
        group
        for group in groups
        if len(group) > 1 or group[0].dead or not all(part.is_checked for part in group[0].parts)
    ]


def reusable_parts(
    group: Sequence[SegmentEntry], fineness: int, *, is_legacy: bool
) -> list[PartEntry]:
    """Return the parts that a merge need not rewrite: the whole and well filled, if any stay."""
    if _fit(group, 1 / fineness):
        return []
    least_rows, least_bytes = batch.PART_ROWS // fineness // 2, batch.PART_BYTES // fineness // 2
    return [
        part
        for entry in group
        for part in entry.parts
        if (part.is_checked or is_legacy)
        and not part.dead
        and (part.rows > least_rows or part.string_bytes > least_bytes)
    ]


def _should_linger(worn: SegmentEntry, segments: Sequence[SegmentEntry]) -> bool:
    """Tell whether others will soon be due to merge with it, when its dead rows must show churn."""
    others = live_rows(segments) - worn.live
    return worn.dead <= worn.live and _RATIO * others < worn.live <= 4 * _RATIO * others


def _largest_in_churn(segments: Sequence[SegmentEntry]) -> int:
    return max(_FEW_ROWS, live_rows(segments) // _CHURN_SHARE)


def _live(entry: SegmentEntry) -> int:
    return entry.live


def _is_worn(entry: SegmentEntry) -> bool:
    return 3 * entry.live < 2 * entry.rows


def _is_within(entry: SegmentEntry, parts: int) -> bool:
    return len(entry.parts) <= parts or _fit([entry], parts)


def _fit(group: Iterable[SegmentEntry], parts: float) -> bool:
    rows = size = 0
    for entry in group:
        rows += entry.live
        size += entry.string_bytes
    return rows <= parts * batch.PART_ROWS and size <= parts * batch.PART_BYTES
