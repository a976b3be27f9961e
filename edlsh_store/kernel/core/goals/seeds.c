#include "seeds.h"

#define SHORTEST_PIECE 12

INLINE uint32_t seed_of(const uint8_t *codes) {
    return (uint32_t)(load64(codes, 0) * GOLDEN >> (64 - SEED_BITS));
}

uint32_t seeds_make(Seeds *seeds, const Pattern *pattern, uint32_t radius) {
    const uint32_t length = LEAST(pattern->length, MOST_SEEDED) / (radius + 1);
    if (pattern->wide || length < SHORTEST_PIECE)
        return 0;
    seeds->codes = pattern->codes;
    seeds->piece_length = length;
    seeds->stride = length - 7;
    memset(seeds->first, 0, sizeof seeds->first);
    for (uint32_t piece = 0; piece <= radius; piece++)
        for (uint32_t at = piece * length; at < piece * length + seeds->stride; at++) {
            uint8_t *first = &seeds->first[seed_of(pattern->codes + at)];
            seeds->next[at] = *first;
            *first = (uint8_t)(at + 1);
        }
    return (radius + 1) * length;
}

uint64_t seeds_mark(const Seeds *seeds, const uint8_t *codes, uint32_t length, uint32_t lead,
                    uint32_t count, uint64_t *starts) {
    uint64_t work = 2 * (length / seeds->stride);
    for (uint32_t at = 0; at + 8 <= length; at += seeds->stride)
        for (uint32_t link = seeds->first[seed_of(codes + at)]; link;
             link = seeds->next[link - 1]) {
            const uint32_t place = link - 1, bit = at + lead - place;
            work += 10;
            if (load64(codes + at, 0) != load64(seeds->codes + place, 0) || bit >= count)
                continue;
            const uint32_t within = place % seeds->piece_length;
            if (within <= at && at - within + seeds->piece_length <= length &&
                !memcmp(codes + at - within, seeds->codes + place - within, seeds->piece_length))
                starts[bit / 64] |= (uint64_t)1 << bit % 64;
        }
    return work;
}
