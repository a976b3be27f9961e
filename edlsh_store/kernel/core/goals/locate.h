/* The exact occurrences of the query in a region of text.
 *
 * They are chosen one at a time among the substrings that overlap none chosen before: the closest,
 * then the one that ends first, then the shortest. At last each grows toward the query's length,
 * where that takes no more edits and no other's symbols.
 */
#ifndef EDLSH_LOCATE_H
#define EDLSH_LOCATE_H

#include "../state/verify.h"

/* Adds a hit for each occurrence within `radius`, which is less than the query's length. `text`
 * starts `position` symbols into the row. */
void locate_occurrences(Search *search, const Candidate *row, const Text *text, uint32_t position,
                        int32_t radius);

#endif
