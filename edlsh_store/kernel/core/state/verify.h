/* From candidate rows to hits. Every rung that measures whole strings ends here. */
#ifndef EDLSH_VERIFY_H
#define EDLSH_VERIFY_H

#include "../../stored/checks.h"
#include "selection.h"

/* Candidates are verified this many at a time, so that their cache misses overlap. */
#define HANDFUL 64

/* The greatest distance at which this pass seeks strings of a length; negative if it seeks none. */
INLINE int32_t sought_at(const Search *search, uint32_t length) {
    return hits_bound_at(&search->hits, LEAST(search->radius, search->hits.bound), length);
}

/* The same, for accepting a string that has been met. */
INLINE int32_t accepted_at(const Search *search, uint32_t length) {
    return hits_bound_at(&search->hits, search->hits.bound, length);
}

INLINE int32_t length_gap(const Search *search, uint32_t length) {
    return abs((int32_t)length - (int32_t)search->query.length);
}

/* The most bits in which the signature of a string within `bound` can differ from the query's. */
INLINE int32_t signature_limit(const Search *search, int32_t bound, uint32_t length) {
    return search->request->metric == INDEL ? bound : 2 * bound - length_gap(search, length);
}

INLINE Hit hit_of(const Search *search, const Candidate *candidate, int32_t distance) {
    return (Hit){id_of_row(candidate->member->part, candidate->row),
                 distance,
                 hits_symbols(&search->hits, candidate->run->length),
                 member_number(search, candidate->member),
                 candidate->row,
                 {candidate->run}};
}

/* Every hit comes through here, while its row is still in the cache to be checked. An occurrence
 * is only an id and a span, so the rest of a long text need not be read for one. */
INLINE void add_hit(Search *search, const Candidate *row, Hit hit) {
    if (!hits_admit(&search->hits, &hit))
        return;
    const bool whole = search->request->goal != OCCURRENCES;
    if (whole && row->run->length >= LONG_KEY)
        spend(search, row->run->size / 8);
    fail(search, row_is_sound(row->member->part, row->run, row->row, whole)
                     ? hits_add(&search->hits, hit)
                     : DAMAGED);
}

/* Measures the selected ones among at most HANDFUL candidates, which it overwrites. */
void verify_candidates(Search *search, Candidate *candidates, uint32_t count);

/* Measures the selected ones among rows of a member, which all lie in the runs [start, end). */
void verify_rows(Search *search, const Member *member, const Run *start, const Run *end,
                 const uint32_t *rows, size_t count);

#endif
