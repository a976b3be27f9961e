/* A piece rung, after Pass-Join (Li, Deng, Wang and Feng).
 *
 * If a stored string is within r edits of the query, then for some i <= r its piece i is intact,
 * with exactly i edits before it and at most r - i after it. That leaves few places to look for
 * each piece, and holds too when the string was cut into more than r + 1.
 *
 * A swap across a cut would break two pieces, so it is charged to the second. The first then
 * counts as intact, and is found in the query with its last symbol one place later.
 */
#ifndef EDLSH_PIECES_H
#define EDLSH_PIECES_H

#include "rows.h"

/* Returns false, having found nothing, if it would read more than `most_postings`. */
bool search_pieces(Search *search, const TableSet *set, const Rows *window, uint64_t most_postings);

#endif
