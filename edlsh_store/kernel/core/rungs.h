/* The ways to find candidates among `window`: the rows whose length is close enough. */
#ifndef EDLSH_RUNGS_H
#define EDLSH_RUNGS_H

#include "verify.h"

/* Signatures are filtered this many at a time. */
#define BLOCK 512

INLINE Rows rows_of_runs(const Search *search, const Run *start, const Run *end) {
    return (Rows){start, end, MOST(start->first_row, search->first_row), end->first_row};
}

INLINE Rows rows_of_lengths(const Search *search, int32_t shortest, int32_t longest) {
    const Strings *strings = &search->route->segment->strings;
    return rows_of_runs(search, run_of_length(strings, (uint32_t)shortest),
                        run_of_length(strings, (uint32_t)longest + 1));
}

/* The end of the runs that share the length of `run`. */
INLINE const Run *length_end(const Run *run) {
    uint32_t length = run->length;
    while (run->length == length)
        run++;
    return run;
}

INLINE int32_t length_gap(const Search *search, const Run *run) {
    return abs((int32_t)run->length - (int32_t)search->query.length);
}

void search_scan(Search *search, const Rows *window);
void search_lsh(Search *search, const Rows *window);

/* Returns false, having found nothing, if it would read more than `budget` postings. */
bool search_pieces(Search *search, const Rows *window, int32_t radius, uint64_t budget);

/* Scans rows that all have one length. */
void scan_length(Search *search, const Rows *rows);

#endif
