/* Myers's bit-parallel search, for the query's first block, with a window of text in each lane. */

static TARGET void find_ends(const uint64_t *masks, uint32_t rows, const uint8_t *windows,
                             size_t stride, uint32_t length, int32_t radius, Slot *ends) {
    const uint8_t *strings[DISTANCE_LANES];
    /* `excess` is the distance less the radius less one, so its sign tells a match. */
    Lanes64 up[DISTANCE_WAYS], down[DISTANCE_WAYS], excess[DISTANCE_WAYS];
    UNROLL for (int lane = 0; lane < DISTANCE_LANES; lane++) {
        strings[lane] = windows + lane * stride;
        ends[lane] = (Slot){0, 0};
    }
    EACH_VECTOR {
        up[way] = ALL64(-1);
        down[way] = ALL64(0);
        excess[way] = ALL64((int64_t)rows - radius - 1);
    }
    for (uint32_t first = 0; first < length; first += FIND_STEP) {
        Lanes64 matched[DISTANCE_WAYS], any = {0};
        EACH_VECTOR matched[way] = ALL64(0);
        for (size_t at = first; at < first + FIND_STEP; at++) {
            EACH_VECTOR {
                const Lanes64 equal = equal_rows(masks, strings, false, way, at);
                const Lanes64 level = (((equal & up[way]) + up[way]) ^ up[way]) | equal | down[way];
                const Lanes64 rises = down[way] | ~(level | up[way]), falls = level & up[way];
                excess[way] += (rises >> (rows - 1) & 1) - (falls >> (rows - 1) & 1);
                matched[way] |= excess[way];
                up[way] = falls << 1 | ~(level | rises << 1);
                down[way] = level & rises << 1;
            }
        }
        EACH_VECTOR any |= matched[way] >> 63;
        for (int lane = 0; any_bit(any) && lane < DISTANCE_LANES; lane++)
            if (LANE(matched[lane / WIDTH64], lane % WIDTH64) >> 63)
                ends[lane] = (Slot){ends[lane].end ? ends[lane].start : first, first + FIND_STEP};
    }
}
