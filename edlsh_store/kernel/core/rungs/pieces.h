/* A piece rung, after Pass-Join (Li, Deng, Wang and Feng).
 *
 * Cut a stored string anywhere, and choose any r + 1 of its pieces, numbered from 0. Charge the
 * edits in a skipped piece to the next chosen one. If the string is within r edits of the query,
 * then for some i the chosen piece i is intact, with exactly i edits before it and at most r - i
 * after it. That leaves few places to look for each piece, and lets a query skip the crowded ones.
 *
 * A swap across a cut would break two pieces, so it is charged to the second. The first then
 * counts as intact, and is found in the query with its last symbol one place later.
 */
#ifndef EDLSH_PIECES_H
#define EDLSH_PIECES_H

#include "rows.h"

/* Returns false, having found nothing, if it would read more than `most_postings`. */
bool search_pieces(Search *search, const Rungs *rungs, const Rows *window, uint64_t most_postings);

#endif
