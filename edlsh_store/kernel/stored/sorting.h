#ifndef EDLSH_SORTING_H
#define EDLSH_SORTING_H

#include "common.h"

/* Sorts words that have `bits` bits above their `low_bits`, and whose low bits ascend already.
 * Returns `words` or `spare`, whichever holds the result. */
uint64_t *sort_words(uint64_t *words, uint64_t *spare, uint32_t count, int low_bits, int bits);

#endif
