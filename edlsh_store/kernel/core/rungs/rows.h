/* The rows of the segment at hand in which a rung looks for candidates. */
#ifndef EDLSH_ROWS_H
#define EDLSH_ROWS_H

#include "../state/verify.h"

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

#endif
