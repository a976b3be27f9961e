/* Clusters in which strings absorb their neighbours, found by a search from each.
 *
 * It holds no pairs, so its memory is that of the strings however many neighbours they have.
 */
#ifndef EDLSH_ABSORB_H
#define EDLSH_ABSORB_H

#include "driver.h"

/* The nodes are the live rows. All arrays are int64, but for the counts. */
typedef struct {
    size_t node_count;
    const uint8_t *rows;   /* by node, numbered through all members in order */
    const uint8_t *counts; /* float64 by node; NULL if only a root absorbs */
    size_t row_count;
    const uint8_t *nodes; /* by row */
    uint8_t *owners;      /* by node; -1 while it is free */
} Absorbing;

/* Lets each free node from `root` own itself and what it absorbs, until the budget's work reaches
 * `until`. Returns the next root, which is past the first. */
size_t absorb_by_searching(Search *search, const Absorbing *task, size_t root, uint64_t until);

#endif
