/* Myers's bit-parallel edit distance, with a stored string in each lane.
 *
 * The query runs down the table, 64 rows a block. A block covers only the columns that a path
 * within the bound can cross (Ukkonen's band); cells outside count as one more than their
 * neighbour, which can only raise distances that exceed the bound anyway.
 */

#define DISTANCE_WAYS 2
#define DISTANCE_LANES (DISTANCE_WAYS * WIDTH64)
#define COLUMN_BYTES (DISTANCE_LANES * sizeof(uint64_t))

/* The rows in which the current column goes up, or down, by one from the row above. */
typedef struct {
    Lanes64 up[DISTANCE_WAYS], down[DISTANCE_WAYS];
} Column;

INLINE TARGET Lanes64 load_scores(const uint8_t *scores, int32_t column, int way) {
    Lanes64 value;
    memcpy(&value, scores + (size_t)column * COLUMN_BYTES + way * sizeof value, sizeof value);
    return value;
}

INLINE TARGET void store_scores(uint8_t *scores, int32_t column, int way, Lanes64 value) {
    memcpy(scores + (size_t)column * COLUMN_BYTES + way * sizeof value, &value, sizeof value);
}

/* Crosses columns (start, end] of one block. `scores` holds the row above the block, unless it is
 * the `first`, and receives its bottom row, unless it is the `last`. */
INLINE TARGET Column cross_block(const uint64_t *masks, const uint8_t *const *codes, bool wide,
                                 uint8_t *scores, int32_t start, int32_t end, bool first,
                                 bool last) {
    Column column;
    Lanes64 above[DISTANCE_WAYS], below[DISTANCE_WAYS];
    const uint8_t *strings[DISTANCE_LANES];
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) strings[lane] = codes[lane];
    UNROLL for (int way = 0; way < DISTANCE_WAYS; way++) {
        column.up[way] = ALL64(-1);
        column.down[way] = ALL64(0);
        above[way] = first ? ALL64(0) : load_scores(scores, start, way);
        below[way] = above[way] + 64;
        if (!last)
            store_scores(scores, start, way, below[way]);
    }
    for (size_t at = (size_t)start; at < (size_t)end; at++) {
        UNROLL for (int way = 0; way < DISTANCE_WAYS; way++) {
            Lanes64 equal = {0}, rises_in = ALL64(1), falls_in = ALL64(0);
            UNROLL for (int lane = 0; lane < WIDTH64; lane++) {
                const uint8_t *string = strings[way * WIDTH64 + lane];
                LANE(equal, lane) = masks[wide ? load32(string, at) : string[at]];
            }
            if (!first) {
                Lanes64 score = load_scores(scores, (int32_t)at + 1, way);
                rises_in = (above[way] - score) >> 63;
                falls_in = (score - above[way]) >> 63;
                above[way] = score;
            }
            Lanes64 up = column.up[way], down = column.down[way];
            equal |= falls_in;
            Lanes64 level = (((equal & up) + up) ^ up) | equal | down;
            Lanes64 rises = down | ~(level | up), falls = level & up;
            if (!last) {
                below[way] += (rises >> 63) - (falls >> 63);
                store_scores(scores, (int32_t)at + 1, way, below[way]);
            }
            rises = rises << 1 | rises_in;
            column.up[way] = falls << 1 | falls_in | ~(level | rises);
            column.down[way] = level & rises;
        }
    }
    return column;
}

INLINE TARGET bool all_exceed(const uint8_t *scores, int32_t column, int32_t bound) {
    bool all = true;
    for (size_t lane = 0; lane < DISTANCE_LANES; lane++)
        all &= load64(scores + (size_t)column * COLUMN_BYTES, lane) > (uint64_t)bound;
    return all;
}

INLINE TARGET void measure(Pattern *pattern, const uint8_t *const *codes, bool wide, int32_t length,
                           int32_t bound, int32_t *out) {
    const int32_t rows = (int32_t)pattern->length, goal = length - rows;
    const int32_t detour = (bound - abs(goal)) / 2;
    uint8_t *scores = pattern->scores.data;
    Column column;
    int32_t top = 0;
    for (int32_t known = 0;; top += 64) {
        const uint64_t *masks = pattern_masks(pattern, top);
        int32_t start = MOST(0, top + LEAST(0, goal) - detour);
        int32_t end = LEAST(length, top + 64 + MOST(0, goal) + detour);
        for (; top && known < end; known++)
            for (int way = 0; way < DISTANCE_WAYS; way++)
                store_scores(scores, known + 1, way, load_scores(scores, known, way) + 1);
        known = end;
        if (top + 64 >= rows) {
            column = top ? cross_block(masks, codes, wide, scores, start, end, false, true)
                         : cross_block(masks, codes, wide, scores, start, end, true, true);
            break;
        }
        if (top)
            cross_block(masks, codes, wide, scores, start, end, false, false);
        else
            cross_block(masks, codes, wide, scores, start, end, true, false);
        /* Scores never fall along the diagonal that leads to the answer. */
        if (top + 64 + goal >= 0 && all_exceed(scores, top + 64 + goal, bound)) {
            for (int lane = 0; lane < DISTANCE_LANES; lane++)
                out[lane] = bound + 1;
            return;
        }
    }
    uint64_t used = rows == top ? 0 : UINT64_MAX >> (64 - (rows - top));
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) {
        int way = lane / WIDTH64;
        out[lane] = top ? (int32_t)load64(scores + (size_t)length * COLUMN_BYTES, lane) : length;
        out[lane] += count_ones(LANE(column.up[way], lane % WIDTH64) & used) -
                     count_ones(LANE(column.down[way], lane % WIDTH64) & used);
    }
}

static TARGET Status distances(Pattern *pattern, const uint8_t *const *codes, int32_t length,
                               int32_t bound, int32_t *out) {
    if (pattern->length > 64 && !reserve(&pattern->scores, ((size_t)length + 1) * COLUMN_BYTES))
        return OUT_OF_MEMORY;
    if (pattern->wide)
        measure(pattern, codes, true, length, bound, out);
    else
        measure(pattern, codes, false, length, bound, out);
    return OK;
}
