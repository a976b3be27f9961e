"""The merge policy, as a pure function."""

import math
from dataclasses import replace

import pytest

from edlsh_store.segments.batch import PART_BYTES, PART_ROWS
from edlsh_store.segments.entries import PartEntry, SegmentEntry
from edlsh_store.segments.merge_policy import (
    compaction,
    fineness,
    next_eviction,
    next_inline_merge,
    next_merge,
    next_overdue,
)


def entry(rows, dead=0, row_bytes=100):
    return SegmentEntry(
        "name", (PartEntry("name", rows, rows * row_bytes, 0, 0, dead, is_checked=True),)
    )


def simulate(batch, batches, row_bytes=100):
    """Return the most segments at any time, the rows rewritten, and the adds that merged."""
    segments, most, rewritten, merging = [], 0, 0, 0
    for _ in range(batches):
        segments.append(entry(batch, row_bytes=row_bytes))
        merging += bool(next_merge(segments))
        while group := next_merge(segments):
            merged = entry(sum(old.live for old in group), row_bytes=row_bytes)
            assert merged.rows <= PART_ROWS
            assert merged.string_bytes <= PART_BYTES
            segments = [*(old for old in segments if old not in group), merged]
            rewritten += merged.rows
        most = max(most, len(segments))
    return most, rewritten, merging


@pytest.mark.parametrize(("batch", "batches"), [(1, 20_000), (100, 10_000), (30_000, 100)])
def test_segments_and_rewrites_grow_logarithmically(batch, batches):
    most, rewritten, _ = simulate(batch, batches)
    assert most <= math.log2(batches) + 3
    assert rewritten <= math.log2(batches) * batch * batches


def test_most_single_adds_merge_nothing():
    assert simulate(1, 10_000)[2] < 2500


def test_merges_respect_the_cap_on_bytes():
    most, _, _ = simulate(100, 200, row_bytes=100_000)
    assert most <= 2 * 100 * 200 * 100_000 // PART_BYTES + 5


def test_a_segment_with_many_dead_rows_is_rewritten():
    assert next_merge([entry(900, dead=100)]) == []
    worn = entry(900, dead=400)
    assert next_merge([worn, entry(100_000)]) == [worn]


def test_compaction_leaves_full_clean_segments_alone():
    full, worn, small = entry(PART_ROWS), entry(PART_ROWS, dead=1), [entry(900), entry(5)]
    assert compaction([full, worn, *small], 1) == [[worn], small]
    assert compaction([full, worn, *small], 64) == [[full, worn, *small]]


def test_a_worn_segment_of_many_parts_is_emptied_a_part_at_a_time():
    def large(*dead):
        return SegmentEntry("name", tuple(entry(PART_ROWS, count).parts[0] for count in dead))

    assert next_eviction([large(0, 0, PART_ROWS)]) is None
    worn = large(0, 5, PART_ROWS)
    assert next_merge([worn]) == []
    assert next_eviction([worn]) == worn.parts[1]
    assert next_merge([worn], 64) == [worn]


def test_claimed_segments_are_left_alone():
    claimed, *free = (replace(entry(100), name=name) for name in "abc")
    assert next_merge([claimed, *free], 1, {"a"}) == free
    assert next_merge([claimed, free[0]], 1, {"a"}) == []


@pytest.mark.parametrize("batch", [1, 1000, 100_000, 400_000])
def test_overdue_merges_alone_keep_segments_few_and_rewrites_logarithmic(batch):
    segments, rewritten = [], 0
    for _ in range(500):
        segments.append(entry(batch))
        while group := next_overdue(segments):
            for old in group:
                segments.remove(old)
            segments.append(entry(sum(old.live for old in group)))
            assert segments[-1].rows <= PART_ROWS
            rewritten += segments[-1].rows
        assert sum(segment.rows <= PART_ROWS // 2 for segment in segments) <= 24
    assert rewritten <= math.log2(500) * batch * 500


def test_growth_merges_everything_and_churn_at_most_a_third():
    large, middling, small, new = entry(6000), entry(2500), entry(400), entry(300)
    before = [large, middling, small]
    assert next_inline_merge([*before, new], before) == [new, small, middling, large]
    decaying = [entry(7000, dead=1000), middling, small]
    assert next_inline_merge([*decaying, new], decaying) == [new, small]
    put_off = [large, middling, entry(1000), small]
    assert next_inline_merge([*put_off, new], put_off) == [new, small, put_off[2]]


def test_a_worn_segment_lingers_only_beside_growing_ones_and_until_half_is_dead():
    def due(*segments):
        return next_inline_merge(segments, segments)

    worn, spent = entry(10_000, dead=3500), entry(10_000, dead=5001)
    assert due(worn) == due(worn, entry(100)) == [worn]
    assert due(worn, entry(2000)) == []
    assert due(spent, entry(2000)) == [spent]


@pytest.mark.parametrize("full_parts", [1, 8, 9, 30, 64])
def test_background_merges_make_small_parts_but_not_too_many(full_parts):
    finest = fineness([entry(PART_ROWS) for _ in range(full_parts)])
    assert 2 <= finest <= 16
    assert finest * full_parts <= 128
    assert finest == 16 or finest * full_parts > 64
