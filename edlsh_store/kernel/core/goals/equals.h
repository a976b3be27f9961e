/* Groups equal strings, so that clustering handles each once. */
#ifndef EDLSH_EQUALS_H
#define EDLSH_EQUALS_H

#include "../state/search.h"

/* Numbers the rows of all members in order, and writes for each an int64: the first selected row
 * that equals it in text and in the fields that a pair must share, or -1 if it is not selected. */
void find_equals(Search *search, uint8_t *firsts, size_t rows);

#endif
