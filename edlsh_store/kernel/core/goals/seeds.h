/* Where in a text the start of a long query could lie, without reading most of the text.
 *
 * Of `radius + 1` pieces of the query, an occurrence has one intact. Every piece is long enough to
 * hold one of the text's words of 8 codes that start a stride apart, so only those are looked up.
 */
#ifndef EDLSH_SEEDS_H
#define EDLSH_SEEDS_H

#include "../../isa/pattern.h"

#define MOST_SEEDED 256
#define SEED_BITS 11

typedef struct {
    const uint8_t *codes;
    uint32_t piece_length, stride;
    /* Chains of the places in the query that have one hash. Each is one more than the place. */
    uint8_t first[1 << SEED_BITS], next[MOST_SEEDED];
} Seeds;

/* Returns the number of the query's first symbols that the pieces cover; or 0 if they would be too
 * short to be rare. */
uint32_t seeds_make(Seeds *seeds, const Pattern *pattern, uint32_t radius);

/* For each intact piece that would put the query's start at `start` of the narrow codes, sets bit
 * `start + lead` of `starts`, if that is below `count`. Returns the work that it took. */
uint64_t seeds_mark(const Seeds *seeds, const uint8_t *codes, uint32_t length, uint32_t lead,
                    uint32_t count, uint64_t *starts);

#endif
