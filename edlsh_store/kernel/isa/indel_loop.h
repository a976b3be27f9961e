/* Indel distance, from the bit-parallel longest common subsequence of Allison and Dix, and Hyyrö.
 *
 * A row's bit is cleared once it has joined the subsequence. A block hands only the carries of its
 * addition to the next. Matches outside the band are ignored, which can only raise distances that
 * exceed the bound anyway.
 */

INLINE TARGET void match_block(const uint64_t *masks, const uint8_t *const *codes, bool wide,
                               uint8_t *carries, Slot band, bool alone, Lanes64 *unmatched) {
    const uint8_t *strings[DISTANCE_LANES];
    Lanes64 rows[DISTANCE_WAYS];
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) strings[lane] = codes[lane];
    EACH_VECTOR rows[way] = ALL64(-1);
    for (size_t at = band.start; at < band.end; at++) {
        EACH_VECTOR {
            const Lanes64 joining = rows[way] & equal_rows(masks, strings, wide, way, at);
            Lanes64 sum = rows[way] + joining;
            if (!alone) {
                sum += load_column(carries, at, way);
                store_column(carries, at, way, (joining | (rows[way] & ~sum)) >> 63);
            }
            rows[way] = sum | (rows[way] ^ joining);
        }
    }
    EACH_VECTOR unmatched[way] = rows[way];
}

INLINE TARGET Status measure_indels(Pattern *pattern, const uint8_t *const *codes, bool wide,
                                    int32_t length, int32_t bound, int32_t *out) {
    const int32_t rows = (int32_t)pattern->length;
    uint8_t *carries = pattern->scores.data;
    /* Each unmatched row is a deletion, and calls for one more insertion. */
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) out[lane] = length - rows;
    bool hopeless = false;
    for (int32_t top = 0, known = 0; top < rows && !hopeless; top += 64) {
        const uint64_t *masks = pattern_masks(pattern, top), used = used_rows(top, rows);
        const Slot band = banded_columns(top, rows, length, bound);
        Lanes64 unmatched[DISTANCE_WAYS];
        if (pause_before(pattern, band) != OK)
            return INTERRUPTED;
        if (rows <= 64) {
            match_block(masks, codes, wide, carries, band, true, unmatched);
        } else {
            memset(carries + (size_t)known * COLUMN_BYTES, 0,
                   (band.end - (uint32_t)known) * COLUMN_BYTES);
            known = (int32_t)band.end;
            match_block(masks, codes, wide, carries, band, false, unmatched);
        }
        hopeless = true;
        UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) {
            out[lane] += 2 * count_ones(LANE(unmatched[lane / WIDTH64], lane % WIDTH64) & used);
            hopeless &= out[lane] > bound;
        }
    }
    return OK;
}
