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

/* The most bits in which the sketch of a string within `bound` can differ from the query's. */
INLINE int32_t sketch_limit(const Search *search, int32_t bound, uint32_t length) {
    static const int32_t worst_edit[] = {[LEVENSHTEIN] = 6, [OSA] = 8, [INDEL] = 5, [HAMMING] = 6};
    const int32_t gap = length_gap(search, length);
    return 5 * gap + worst_edit[search->request->metric] * (bound - gap);
}

/* Keeps those of a part's rows, all as long as `run`, that pass by their sketches. Counts them. */
INLINE uint32_t sift_by_sketch(Search *search, const Part *part, const Run *run, int32_t bound,
                               uint32_t *rows, uint32_t count) {
    const int32_t limit = sketch_limit(search, bound, run->length);
    /* Unrelated sketches differ in half of their bits, so a higher limit rejects nothing. */
    if (run->first_row < part->first_sketched || limit >= 32 * SKETCH_WORDS)
        return count;
    return search->isa->refilter(part->sketches, part->first_sketched, query_sketch(search), limit,
                                 rows, count);
}

#endif
