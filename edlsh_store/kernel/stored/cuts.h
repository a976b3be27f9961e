/* Where the strings of each length are cut into pieces. Any cuts give exact answers. */
#ifndef EDLSH_CUTS_H
#define EDLSH_CUTS_H

#include "text.h"

/* Lengths that are not listed are cut evenly. */
typedef struct {
    uint32_t pieces, end_length;
    uint16_t *lines;   /* a checked copy: a length, then where each piece but the first starts */
    uint16_t *numbers; /* for each length below `end_length`, one more than its line's; or 0 */
} Cuts;

Status cuts_open(Cuts *cuts, uint32_t pieces, const uint8_t *blob, size_t size);
void cuts_close(Cuts *cuts);

/* Writes where each piece starts, and then the length. */
INLINE void cuts_of(const Cuts *cuts, uint32_t length, uint32_t *bounds) {
    const uint32_t pieces = cuts->pieces;
    const size_t number = length < cuts->end_length ? cuts->numbers[length] : 0;
    bounds[0] = 0;
    for (uint32_t piece = 1; piece < pieces; piece++)
        bounds[piece] =
            number ? cuts->lines[(number - 1) * pieces + piece] : length * piece / pieces;
    bounds[pieces] = length;
}

#endif
