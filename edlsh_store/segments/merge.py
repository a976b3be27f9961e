"""Writes the one segment that replaces several."""

from collections.abc import Sequence

from edlsh_store.segments.batch import part_sized
from edlsh_store.segments.build import Planner, SegmentBuilder
from edlsh_store.segments.entries import SegmentEntry
from edlsh_store.segments.manifest import fresh_name
from edlsh_store.segments.merge_policy import reusable_parts
from edlsh_store.segments.parts import write_part
from edlsh_store.segments.reader import PartReader
from edlsh_store.segments.workshop import Workshop


def merge(workshop: Workshop, group: Sequence[SegmentEntry], planner: Planner) -> SegmentEntry:
    """Verify the group's records, drop the dead, and plan afresh. It holds one part at a time."""
    sink, settings = workshop.sink, workshop.settings
    kept = reusable_parts(group)
    for part in kept:
        PartReader(part, settings).verify(sink.source)
    batches = (
        PartReader(part, settings).live_records(sink.source)
        for entry in group
        for part in entry.parts
        if part.live and part not in kept
    )
    written = [write_part(workshop, batch) for batch in part_sized(batches)]
    # Format 1 gives a segment its part's name. A kept part's may be that of the old segment.
    name = written[0].name if written else fresh_name()
    builder = SegmentBuilder(workshop, name, (*kept, *written))
    planner(builder, True)
    return builder.entry
