/* Chooses the cuts for one length, so that few pairs of a sample have a piece in common.
 *
 * All of it is in integers, so that every machine chooses the same cuts.
 */
#ifndef EDLSH_BALANCE_H
#define EDLSH_BALANCE_H

#include "segment.h"

#define MOST_SAMPLED 2048

/* How alike the sampled strings are, in every range of columns. A column is a symbol, or for long
 * strings a few. */
typedef struct {
    uint32_t length, columns, sampled;
    uint8_t *symbols;   /* by column and then string, hashed to a byte */
    uint64_t *likeness; /* by end and then start: the pairs that agree there, in fixed point */
} Likeness;

/* Samples from 2 to MOST_SAMPLED of a band's rows. Close `likeness`, whatever the status. */
Status likeness_open(Likeness *likeness, const Segment *segment, const Band *band,
                     uint32_t sampled);
void likeness_close(Likeness *likeness);

typedef struct {
    uint32_t pieces;
    uint8_t weights[MOST_PIECES]; /* how often each piece is probed */
    uint32_t starts[MOST_PIECES];
    /* How many pieces two strings have in common on average, each counted by its weight;
     * and how many they would have with even cuts. */
    double common, common_if_even;
} Division;

/* Fills in a division from its `pieces` and `weights`. There must be a column for each piece. */
Status likeness_divide(const Likeness *likeness, Division *division);

#endif
