"""Writes the one segment that replaces several."""

from collections.abc import Callable, Iterable, Sequence

from edlsh_store.segments.batch import Batch, part_sized
from edlsh_store.segments.build import Planner, build_segment
from edlsh_store.segments.entries import PartEntry, SegmentEntry
from edlsh_store.segments.manifest import fresh_name
from edlsh_store.segments.merge_policy import reusable_parts
from edlsh_store.segments.parts import write_part
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.workshop import Sink, Workshop


def merge(
    workshop: Workshop,
    group: Sequence[SegmentEntry],
    planner: Planner,
    records: Callable[[Sink, PartEntry], Iterable[Batch]] | None = None,
) -> SegmentEntry:
    """Verify the group's records, drop the dead, and plan afresh. It holds one part at a time.

    Give `records` to read each part, if the group may change meanwhile.
    """
    sink, settings = workshop.sink, workshop.settings
    kept = reusable_parts(group, workshop.fineness, is_legacy=workshop.is_legacy)
    for part in kept:
        PartReader(part, settings).verify(sink.source)
        workshop.rest()
    copied = [part for entry in group for part in entry.parts if part.live and part not in kept]
    if records is None:
        batches = (PartReader(part, settings).live_records(sink.source) for part in copied)
    else:
        batches = (batch for part in copied for batch in records(sink, part))
    written = [write_part(workshop, batch) for batch in part_sized(batches, workshop.fineness)]
    # Format 1 gives a segment its part's name. A kept part's may be that of the old segment.
    name = written[0].name if written else fresh_name()
    return build_segment(workshop, name, (*kept, *written), planner, merging=True)
