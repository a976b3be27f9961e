/* Compiles the loops for one instruction set. The including file defines TARGET, and may define
 * VECTOR_BYTES, HAS_AVX2, HAS_AVX512, ANY_LANE, NONZERO_LANES and GATHER. */

#ifdef VECTOR_BYTES
typedef uint32_t Lanes32 __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t Signed32 __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t Lanes64 __attribute__((vector_size(VECTOR_BYTES)));
#define LANE(vector, lane) (vector)[lane]
#define GREATER(a, b) ((Lanes32)((Signed32)(a) > (Signed32)(b)))
#else
typedef uint32_t Lanes32;
typedef uint64_t Lanes64;
#define LANE(vector, lane) (vector)
#define GREATER(a, b) (0u - ((int32_t)(a) > (int32_t)(b)))
#endif

#define WIDTH32 ((int)(sizeof(Lanes32) / 4))
#define WIDTH64 ((int)(sizeof(Lanes64) / 8))
#define ALL32(value) ((Lanes32){0} + (uint32_t)(value))
#define ALL64(value) ((Lanes64){0} + (uint64_t)(value))
#define CHOOSE(mask, yes, no) (((mask) & (yes)) | (~(mask) & (no)))

#ifndef ANY_LANE
#define ANY_LANE(mask) any_lane(mask)
INLINE TARGET bool any_lane(Lanes32 mask) {
    uint32_t any = 0;
    UNROLL for (int lane = 0; lane < WIDTH32; lane++) any |= LANE(mask, lane);
    return any;
}
#endif

/* A bit for each 64-bit lane that is not zero. */
#ifndef NONZERO_LANES
#define NONZERO_LANES(words) nonzero_lanes(words)
INLINE TARGET uint64_t nonzero_lanes(Lanes64 words) {
    uint64_t bits = 0;
    UNROLL for (int lane = 0; lane < WIDTH64; lane++) {
        bits |= (uint64_t)(LANE(words, lane) != 0) << lane;
    }
    return bits;
}
#endif

/* The four bytes at each lane's offset. */
#ifndef GATHER
#define GATHER(base, offsets) gather(base, offsets)
INLINE TARGET Lanes32 gather(const uint8_t *base, Lanes32 offsets) {
    Lanes32 words = {0};
    UNROLL for (int lane = 0; lane < WIDTH32; lane++) {
        LANE(words, lane) = load32(base + LANE(offsets, lane), 0);
    }
    return words;
}
#endif

#include "lanes.h"

#include "indel_loop.h"
#include "distance_loop.h"
#include "filter_loop.h"
#include "find_loop.h"
#include "gram_loop.h"
#include "hash_loop.h"
#include "word_loop.h"

#define LOOPS(name)                                                                                \
    {                                                                                              \
        name, DISTANCE_WAYS *WIDTH64, hash, filter, refilter, distances, word_distances,           \
            count_absent, find_ends                                                                \
    }
