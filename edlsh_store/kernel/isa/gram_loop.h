/* Counts, for each slot of a tile, disjoint grams of the query that its bitmap lacks.
 *
 * An edit destroys at most one of any disjoint grams, so the count is a lower bound on the
 * distance. Counters are bit-sliced like the bitmaps, and start so high that they overflow just
 * when they pass the radius.
 */

#define TILE_VECTORS (TILE_BYTES / (int)sizeof(Lanes64))
#define EACH_OF_TILE UNROLL for (int part = 0; part < TILE_VECTORS; part++)
/* How many tests ahead of its use a column is prefetched. */
#define COLUMN_LOOKAHEAD 16

INLINE TARGET Lanes64 load_lanes(const void *address) {
    Lanes64 value;
    memcpy(&value, address, sizeof value);
    return value;
}

INLINE TARGET Lanes64 present(const GramTest *test, size_t offset) {
    const uint8_t *column = test->column + offset;
    if (test->end_shift == 1)
        return load_lanes(column);
    const Lanes64 low = load_lanes(column), high = load_lanes(column + 8);
    Lanes64 any = {0};
    for (uint32_t shift = test->first_shift; shift < test->end_shift; shift++)
        any |= low >> shift | high << 1 << (63 - shift);
    return any;
}

/* Adds one in the slots of `carry`, and returns the slots that are still alive. */
INLINE TARGET Lanes64 count_up(Tally *tally, int part, Lanes64 carry) {
    for (uint32_t plane = 0; plane < tally->plane_count; plane++) {
        const Lanes64 bits = load_lanes(&tally->planes[plane][part * WIDTH64]), sum = bits ^ carry;
        memcpy(&tally->planes[plane][part * WIDTH64], &sum, sizeof sum);
        carry &= bits;
    }
    const Lanes64 alive = load_lanes(&tally->alive[part * WIDTH64]) & ~carry;
    memcpy(&tally->alive[part * WIDTH64], &alive, sizeof alive);
    return alive;
}

INLINE void start_counters(Tally *tally, int32_t radius) {
    tally->plane_count = (uint32_t)bit_length((uint32_t)radius);
    tally->start = (1u << tally->plane_count) - 1 - (uint32_t)radius;
    for (uint32_t plane = 0; plane < tally->plane_count; plane++)
        memset(tally->planes[plane], tally->start >> plane & 1 ? 0xFF : 0, TILE_BYTES);
}

/* Takes every `spacing`-th gram: few columns, and enough for most tiles at a small radius. */
INLINE TARGET bool count_spaced(const GramTest *tests, uint32_t count, uint32_t spacing,
                                size_t offset, Tally *tally) {
    for (uint32_t at = 0; at < count; at += spacing) {
        Lanes64 alive = {0};
        PREFETCH(tests[at].column + offset + TILE_BYTES);
        PREFETCH(tests[LEAST(at + COLUMN_LOOKAHEAD / 2 * spacing, count - 1)].column + offset);
        EACH_OF_TILE alive |=
            count_up(tally, part, ~present(&tests[at], offset + part * sizeof alive));
        if (!any_bit(alive))
            return false;
    }
    return true;
}

/* Takes each absent gram that does not overlap the last one taken, which gives the most. Of
 * `spacing` grams in a row a slot takes one at most, so they are counted together. */
INLINE TARGET bool count_greedily(const GramTest *tests, uint32_t count, uint32_t spacing,
                                  size_t offset, Tally *tally) {
    Lanes64 taken[LONGEST_GRAM + 1][TILE_VECTORS], blocked[TILE_VECTORS];
    memset(taken, 0, sizeof taken);
    memset(blocked, 0, sizeof blocked);
    for (uint32_t first = 0; first < count; first += spacing) {
        for (uint32_t i = 0, at = first; i < spacing; i++, at++) {
            PREFETCH(tests[LEAST(at + COLUMN_LOOKAHEAD, count - 1)].column + offset);
            EACH_OF_TILE {
                const Lanes64 seen =
                    at < count ? present(&tests[at], offset + part * sizeof seen) : ALL64(-1);
                blocked[part] ^= taken[i][part];
                taken[i][part] = ~(seen | blocked[part]);
                blocked[part] |= taken[i][part];
            }
        }
        Lanes64 alive = {0};
        EACH_OF_TILE alive |= count_up(tally, part, blocked[part]);
        if (!any_bit(alive))
            return false;
    }
    return true;
}

static TARGET bool count_absent(const GramTest *tests, uint32_t count, uint32_t spacing,
                                size_t offset, int32_t radius, Tally *tally) {
    start_counters(tally, radius);
    if (!count_spaced(tests, count, spacing, offset, tally))
        return false;
    start_counters(tally, radius);
    return count_greedily(tests, count, spacing, offset, tally);
}
