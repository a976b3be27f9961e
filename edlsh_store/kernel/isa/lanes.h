/* What the bit-parallel loops share: a string in each 64-bit lane, and the query down the bits. */

/* A column depends on the one before, so several vectors are interleaved to hide its latency. */
#define DISTANCE_WAYS 2
#define DISTANCE_LANES (DISTANCE_WAYS * WIDTH64)
#define EACH_VECTOR UNROLL for (int way = 0; way < DISTANCE_WAYS; way++)

/* A block hands a word for each lane and column to the block below it. */
#define COLUMN_BYTES (DISTANCE_LANES * sizeof(uint64_t))

INLINE TARGET Lanes64 load_column(const uint8_t *columns, size_t column, int way) {
    Lanes64 value;
    memcpy(&value, columns + column * COLUMN_BYTES + way * sizeof value, sizeof value);
    return value;
}

INLINE TARGET void store_column(uint8_t *columns, size_t column, int way, Lanes64 value) {
    memcpy(columns + column * COLUMN_BYTES + way * sizeof value, &value, sizeof value);
}

INLINE TARGET bool any_bit(Lanes64 bits) {
    uint64_t any = 0;
    UNROLL for (int lane = 0; lane < WIDTH64; lane++) any |= LANE(bits, lane);
    return any;
}

/* In each lane, the rows of the block that hold the string's symbol `at`. */
INLINE TARGET Lanes64 equal_rows(const uint64_t *masks, const uint8_t *const *strings, bool wide,
                                 int way, size_t at) {
    Lanes64 equal = {0};
    UNROLL for (int lane = 0; lane < WIDTH64; lane++) {
        LANE(equal, lane) = masks[code_at(strings[way * WIDTH64 + lane], wide, at)];
    }
    return equal;
}

/* The columns (start, end] that a path within the bound can cross in the block from row `top`. */
INLINE Slot banded_columns(int32_t top, int32_t rows, int32_t length, int32_t bound) {
    const int32_t goal = length - rows, detour = (bound - abs(goal)) / 2;
    return (Slot){(uint32_t)MOST(0, top + LEAST(0, goal) - detour),
                  (uint32_t)LEAST(length, top + 64 + MOST(0, goal) + detour)};
}

/* Lets signals in before a block, if the measurement is long enough to need that. */
INLINE Status pause_before(Pattern *pattern, Slot band) {
    const uint64_t columns = band.end - band.start;
    return columns * pattern->length > 1 << 24 ? budget_spend(pattern->budget, 4 * columns) : OK;
}

/* The bits that the last block uses, if it starts at row `top`. */
INLINE uint64_t used_rows(int32_t top, int32_t rows) {
    return rows == top ? 0 : UINT64_MAX >> (64 - LEAST(64, rows - top));
}
