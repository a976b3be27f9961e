/* The ways to find candidates in the segment at hand. */
#ifndef EDLSH_RUNGS_H
#define EDLSH_RUNGS_H

#include "verify.h"

/* Signatures are filtered this many at a time. */
#define BLOCK 512

/* The bands [start, end), and the segment rows [first_row, end_row) of them that count. */
typedef struct {
    const Band *start, *end;
    uint32_t first_row, end_row;
} Rows;

INLINE Rows rows_of_bands(const Search *search, const Band *start, const Band *end) {
    return (Rows){start, end, MOST(start->first_row, search->first_row), end->first_row};
}

/* The number of these rows that a scan would look at, roughly. */
INLINE uint64_t scan_cost(const Search *search, const Rows *rows) {
    return (uint64_t)((rows->end_row - rows->first_row) * search->density);
}

/* In each, `window` is the rows whose length is close enough. */
void search_scan(Search *search, const Rows *window);
void search_lsh(Search *search, const TableSet *set, const Rows *window);

/* Returns false, having found nothing, if it would read more than `budget` postings. */
bool search_pieces(Search *search, const TableSet *set, const Rows *window, uint64_t budget);

/* Returns false, having found nothing, if no part has grams that would help. */
bool search_grams(Search *search, const Rows *window);

void scan_stretch(Search *search, const Stretch *stretch);
void scan_band(Search *search, const Band *band);

#endif
