/* Distances to strings that fit one word, by furthest-reaching diagonals with a string in each
 * lane.
 *
 * How far a diagonal reaches is a mask of the string's first bytes, so the greater of two is their
 * union, and an addition slides one over all the symbols that agree. What lies past either string
 * does not matter: a path that leaves the table needs as many edits to regain the last diagonal as
 * it would along the edge.
 */

/* The bytes in which two words agree. */
INLINE TARGET Lanes64 equal_bytes(Lanes64 strings, uint64_t query) {
#ifdef VECTOR_BYTES
    typedef uint8_t Lanes8 __attribute__((vector_size(VECTOR_BYTES)));
    return (Lanes64)((Lanes8)strings == (Lanes8)ALL64(query));
#else
    const uint64_t low = 0x7F7F7F7F7F7F7F7Fu, difference = strings ^ query;
    return (~(((difference & low) + low) | difference | low) >> 7) * 0xFF;
#endif
}

INLINE TARGET Lanes64 one_further(Lanes64 reach) {
    return reach << 8 | 0xFF;
}

/* `facing[d]` is the query from its symbol `d`. Counts the budgets, up to `bound`, that suffice. */
INLINE TARGET Lanes64 reach_ends(Lanes64 strings, const uint64_t *facing, Metric metric,
                                 int32_t length, int32_t goal, int32_t bound) {
    Lanes64 storage[2 * WORD_EDITS + 3], *reach = storage + WORD_EDITS + 1, enough = ALL64(0);
    UNROLL_BY(3) for (int32_t edits = 0; edits <= bound; edits++) {
        const int32_t spread = metric == HAMMING ? 0 : edits;
        const int32_t low = MOST(-spread, goal - (bound - edits));
        const int32_t high = LEAST(spread, goal + (bound - edits));
        Lanes64 left = low > 1 - edits && spread ? reach[low - 1] : ALL64(0);
        UNROLL_BY(3) for (int32_t diagonal = low; diagonal <= high; diagonal++) {
            Lanes64 from = left;
            if (abs(diagonal) < edits) {
                left = reach[diagonal];
                from |= metric == INDEL ? left : one_further(left);
                if (metric == OSA)
                    from |= (~left & one_further(left) & equal_bytes(strings, facing[diagonal + 1]))
                                << 8 &
                            equal_bytes(strings, facing[diagonal - 1]);
            }
            if (diagonal + 1 < spread)
                from |= one_further(reach[diagonal + 1]);
            from |= equal_bytes(strings, facing[diagonal]);
            reach[diagonal] = from & ~(from + 1);
        }
        if (edits >= abs(goal))
            enough += reach[goal] >> 8 * (length - 1) & 1;
    }
    return enough;
}

INLINE TARGET uint64_t measure_words(const uint64_t *words, uint32_t count, const uint64_t *facing,
                                     Metric metric, int32_t length, int32_t goal, int32_t bound,
                                     int32_t *out) {
    uint64_t within = 0;
    for (uint32_t first = 0; first < count; first += WIDTH64) {
        Lanes64 strings;
        memcpy(&strings, words + first, sizeof strings);
        const Lanes64 enough = reach_ends(strings, facing, metric, length, goal, bound);
        UNROLL for (uint32_t lane = 0; lane < WIDTH64; lane++) {
            out[first + lane] = bound + 1 - (int32_t)LANE(enough, lane);
        }
        within |= NONZERO_LANES(enough) << first;
    }
    return within & UINT64_MAX >> (64 - count);
}

static TARGET uint64_t word_distances(const Pattern *pattern, const uint64_t *words, uint32_t count,
                                      int32_t length, int32_t bound, int32_t *out) {
    uint64_t storage[2 * WORD_EDITS + 1], *facing = storage + WORD_EDITS;
    for (int32_t shift = 0; shift <= bound; shift++) {
        facing[-shift] = load64(pattern->codes, 0) << 8 * shift;
        facing[shift] = load64(pattern->codes + LEAST((uint32_t)shift, pattern->length), 0);
    }
    const int32_t goal = (int32_t)pattern->length - length;
    /* With constants the diagonals unroll into registers, and take half the instructions. */
    if (pattern->metric == LEVENSHTEIN && bound == 2) {
        UNROLL for (int32_t known = -2; known <= 2; known++) {
            if (goal == known)
                return measure_words(words, count, facing, LEVENSHTEIN, length, known, 2, out);
        }
    }
    return measure_words(words, count, facing, pattern->metric, length, goal, bound, out);
}
