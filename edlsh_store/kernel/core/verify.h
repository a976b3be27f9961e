/* From candidate rows to hits. Every rung ends here. */
#ifndef EDLSH_VERIFY_H
#define EDLSH_VERIFY_H

#include "search.h"

/* The runs [start, end), and the rows [first_row, end_row) of them that count. */
typedef struct {
    const Run *start, *end;
    uint32_t first_row, end_row;
} Rows;

INLINE void fail(Search *search, Status status) {
    if (search->status == OK)
        search->status = status;
}

INLINE void spend(Search *search, uint64_t nanoseconds) {
    search->work += nanoseconds;
    if (search->work >= search->pause_at && search->status == OK)
        search->status = search->pause(search);
}

/* Measures the live ones among `candidates`, which all lie in `rows`. */
void verify_rows(Search *search, const Rows *rows, const uint32_t *candidates, size_t count);

#endif
