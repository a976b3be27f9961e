/* Myers's bit-parallel edit distance, with Hyyrö's term for swaps.
 *
 * The query runs down the table, 64 rows a block. A block covers only the columns that a path
 * within the bound can cross (Ukkonen's band); cells outside count as one more than their
 * neighbour, which can only raise distances that exceed the bound anyway.
 */

/* Set in a score that is handed down, if a swap could join that cell's row to the next. */
#define HALF_SWAPPED ((uint64_t)1 << 63)

/* The rows in which the current column goes up, or down, by one from the row above. */
typedef struct {
    Lanes64 up[DISTANCE_WAYS], down[DISTANCE_WAYS];
} Column;

INLINE TARGET Lanes64 load_scores(const uint8_t *scores, size_t column, int way, bool swaps) {
    return load_column(scores, column, way) & (swaps ? ~HALF_SWAPPED : UINT64_MAX);
}

/* Crosses the columns of one block. `scores` holds the row above the block, unless it is the
 * `first`, and receives its bottom row, unless it is the `last`. */
INLINE TARGET Column cross_block(const uint64_t *masks, const uint8_t *const *codes, bool wide,
                                 bool swaps, uint8_t *scores, Slot band, bool first, bool last) {
    Column column;
    Lanes64 above[DISTANCE_WAYS], below[DISTANCE_WAYS];
    Lanes64 was_equal[DISTANCE_WAYS], was_level[DISTANCE_WAYS];
    const uint8_t *strings[DISTANCE_LANES];
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) strings[lane] = codes[lane];
    EACH_VECTOR {
        column.up[way] = was_level[way] = ALL64(-1);
        column.down[way] = was_equal[way] = ALL64(0);
        above[way] = first ? ALL64(0) : load_scores(scores, band.start, way, swaps);
        below[way] = above[way] + 64;
        if (!last)
            store_column(scores, band.start, way, below[way]);
    }
    for (size_t at = band.start; at < band.end; at++) {
        EACH_VECTOR {
            const Lanes64 equal = equal_rows(masks, strings, wide, way, at);
            Lanes64 rises_in = ALL64(1), falls_in = ALL64(0), swap_in = ALL64(0);
            if (!first) {
                Lanes64 score = load_scores(scores, at + 1, way, swaps);
                swap_in = load_column(scores, at + 1, way) >> 63;
                rises_in = (above[way] - score) >> 63;
                falls_in = (score - above[way]) >> 63;
                above[way] = score;
            }
            const Lanes64 up = column.up[way], down = column.down[way], free = equal | falls_in;
            const Lanes64 half_swapped = swaps ? equal & ~was_level[way] : ALL64(0);
            Lanes64 level = (((free & up) + up) ^ up) | free | down;
            if (swaps) {
                level |= (half_swapped << 1 | swap_in) & was_equal[way];
                was_equal[way] = equal;
                was_level[way] = level;
            }
            Lanes64 rises = down | ~(level | up), falls = level & up;
            if (!last) {
                below[way] += (rises >> 63) - (falls >> 63);
                store_column(scores, at + 1, way, below[way] | (half_swapped & HALF_SWAPPED));
            }
            rises = rises << 1 | rises_in;
            column.up[way] = falls << 1 | falls_in | ~(level | rises);
            column.down[way] = level & rises;
        }
    }
    return column;
}

INLINE int32_t score_at(const uint8_t *scores, int32_t column, int lane) {
    return (int32_t)load32(scores + (size_t)column * COLUMN_BYTES, 2 * (size_t)lane);
}

INLINE TARGET bool all_exceed(const uint8_t *scores, int32_t column, int32_t bound) {
    bool all = true;
    for (int lane = 0; lane < DISTANCE_LANES; lane++)
        all &= score_at(scores, column, lane) > bound;
    return all;
}

INLINE TARGET Status measure_edits(Pattern *pattern, const uint8_t *const *codes, bool wide,
                                   bool swaps, int32_t length, int32_t bound, int32_t *out) {
    const int32_t rows = (int32_t)pattern->length, goal = length - rows;
    uint8_t *scores = pattern->scores.data;
    Column column;
    int32_t top = 0;
    for (uint32_t known = 0;; top += 64) {
        const uint64_t *masks = pattern_masks(pattern, top);
        /* A swap between two blocks looks one column beyond each of them. */
        const Slot band = banded_columns(top, rows, length, swaps ? bound + 2 : bound);
        if (pause_before(pattern, band) != OK)
            return INTERRUPTED;
        for (; top && known < band.end; known++)
            EACH_VECTOR store_column(scores, known + 1, way,
                                     load_scores(scores, known, way, swaps) + 1);
        known = band.end;
        if (top + 64 >= rows) {
            column = top ? cross_block(masks, codes, wide, swaps, scores, band, false, true)
                         : cross_block(masks, codes, wide, swaps, scores, band, true, true);
            break;
        }
        if (top)
            cross_block(masks, codes, wide, swaps, scores, band, false, false);
        else
            cross_block(masks, codes, wide, swaps, scores, band, true, false);
        /* Scores never fall along the diagonal that leads to the answer. */
        if (top + 64 + goal >= 0 && all_exceed(scores, top + 64 + goal, bound)) {
            for (int lane = 0; lane < DISTANCE_LANES; lane++)
                out[lane] = bound + 1;
            return OK;
        }
    }
    const uint64_t used = used_rows(top, rows);
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) {
        int way = lane / WIDTH64;
        out[lane] = (top ? score_at(scores, length, lane) : length) +
                    count_ones(LANE(column.up[way], lane % WIDTH64) & used) -
                    count_ones(LANE(column.down[way], lane % WIDTH64) & used);
    }
    return OK;
}

static TARGET Status distances(Pattern *pattern, const uint8_t *const *codes, int32_t length,
                               int32_t bound, int32_t *out) {
    if (pattern->length > 64 && !reserve(&pattern->scores, ((size_t)length + 1) * COLUMN_BYTES))
        return OUT_OF_MEMORY;
    /* Wide codes are rare, so only narrow ones get a copy of the loop for each metric. */
    const bool swaps = pattern->metric == OSA;
    if (pattern->metric == INDEL)
        return pattern->wide ? measure_indels(pattern, codes, true, length, bound, out)
                             : measure_indels(pattern, codes, false, length, bound, out);
    if (pattern->wide)
        return measure_edits(pattern, codes, true, swaps, length, bound, out);
    return swaps ? measure_edits(pattern, codes, false, true, length, bound, out)
                 : measure_edits(pattern, codes, false, false, length, bound, out);
}
