/* The loops that are compiled once for each instruction set. All give identical results. */
#ifndef EDLSH_ISA_H
#define EDLSH_ISA_H

#include "../stored/grams.h"
#include "pattern.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define HAS_X86_KERNELS 1
#endif

/* Repetitions are stored, and hashed, in groups of this many. */
#define GROUP 16
#define STEP_BYTES (2 * GROUP * 4)
/* The most strings that `distances` takes at once, on any instruction set. */
#define MOST_LANES 16

/* The greatest bound that `word_distances` takes. */
#define WORD_EDITS 7

/* The underlying functions. Each group is uint32[steps][2][GROUP]: every a, then every b. */
typedef struct {
    const uint8_t *const *groups;
    uint32_t steps, threshold;
} Family;

/* `find_ends` reads, and reports, in steps of this many symbols. */
#define FIND_STEP 16

/* A gram of the query counts as present in a slot if its column has the bit of any slot that is
 * from `first_shift` up to `end_shift` further on. Both are below 64. */
typedef struct {
    const uint8_t *column;
    uint32_t first_shift, end_shift;
} GramTest;

/* A counter for each slot of a tile, by bit plane. Each began at `start`. */
typedef struct {
    uint64_t alive[TILE_BYTES / 8], planes[24][TILE_BYTES / 8];
    uint32_t plane_count, start;
} Tally;

typedef struct {
    const char *name;
    uint32_t lanes;

    /* Fingerprints a decoded text `count` times. `out` has room for whole groups. */
    void (*hash)(const Family *family, const Text *text, uint32_t count, uint32_t *out);

    /* Lists the positions of the signatures that differ from `wanted` in at most `limit` of the
     * bits of `mask`, and counts them. */
    uint32_t (*filter)(const uint8_t *signatures, uint32_t count, uint64_t wanted, uint64_t mask,
                       int32_t limit, uint32_t *out);

    /* Keeps, in place, the rows whose sketches are within `limit` bits of `wanted`. The first
     * sketch is that of `first_row`. */
    uint32_t (*refilter)(const uint8_t *sketches, uint32_t first_row, const uint64_t *wanted,
                         int32_t limit, uint32_t *rows, uint32_t count);

    /* The distances to `lanes` strings of codes: exact where at most `bound`, or else more than
     * `bound`. Needs a metric other than Hamming's, and |difference of lengths| <= bound. */
    Status (*distances)(Pattern *pattern, const uint8_t *const *codes, int32_t length,
                        int32_t bound, int32_t *out);

    /* The same for 1 to 64 strings of 1 to 8 narrow codes, each in a word, and for any metric.
     * Returns a bit for each within the bound. Both arrays have MOST_LANES items to spare. */
    uint64_t (*word_distances)(const Pattern *pattern, const uint64_t *words, uint32_t count,
                               int32_t length, int32_t bound, int32_t *out);

    /* Clears from `alive` the slots of the tile at `offset` that lack more than `radius` grams,
     * taken at least `spacing` apart. Tells whether any is left; those have their counts. */
    bool (*count_absent)(const GramTest *tests, uint32_t count, uint32_t spacing, size_t offset,
                         int32_t radius, Tally *tally);

    /* For each of `lanes` windows of narrow codes, `stride` apart, a range that holds the last
     * symbol of every substring within `radius` of the `rows` symbols of `masks`; or {0, 0}. */
    void (*find_ends)(const uint64_t *masks, uint32_t rows, const uint8_t *windows, size_t stride,
                      uint32_t length, int32_t radius, Slot *ends);
} Isa;

extern const Isa isa_portable, isa_avx2, isa_avx512;

/* Lists those that this CPU runs, slowest first, and counts them. */
int isa_supported(const Isa *out[3]);

/* Runs every loop on fixed inputs. All sound instruction sets give the same digest. */
Status isa_exercise(const Isa *isa, uint64_t *digest);

#endif
