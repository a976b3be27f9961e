/* The matches of one query. With a limit, the bound on distance shrinks as they arrive. */
#ifndef EDLSH_HITS_H
#define EDLSH_HITS_H

#include "../../stored/part.h"
#include "request.h"

typedef struct {
    int64_t id;
    int32_t distance;
    uint32_t symbols; /* what a similarity divides the distance by; otherwise 1 */
    uint32_t member, row;
    union {
        const Run *run;
        struct {
            uint32_t start, end; /* of an occurrence */
        };
    };
} Hit;

typedef struct {
    const Request *request;
    const Member *members;
    Budget *budget;
    bool weighted; /* some member has weights */

    Buffer items, spare;
    size_t count, crowded_at;
    uint32_t query_length;
    uint32_t longest; /* with `edits_from`: the caller knows that no longer string matches */
    int32_t bound;    /* nothing farther can be among the best */
    Share share;      /* nor can anything less similar */
    bool full;        /* there are `limit` hits, the worst of which is `last` */
    Hit last;
    int32_t tied_within; /* hits as far as the last are kept too, if that is no farther than this */
} Hits;

/* Starts a query. `request`, `members`, `budget` and `weighted` must be set. */
void hits_reset(Hits *hits, uint32_t query_length);

/* Sets the bound to `distance`, or lower if the similarity that is needed rules out more. */
void hits_allow(Hits *hits, int32_t distance);

/* Orders the hits by distance or similarity, heaviest, id. Drops repeats and the surplus. */
Status hits_settle(Hits *hits);

void hits_trim(Hits *hits);

INLINE uint32_t hits_symbols(const Hits *hits, uint32_t length) {
    if (!hits->share.symbols)
        return 1;
    const uint32_t own = hits->query_length;
    return MOST(hits->request->metric == INDEL ? own + length : MOST(own, length), 1);
}

/* The greatest distance, up to `bound`, that a string of this length may have; negative if none. */
INLINE int32_t hits_bound_at(const Hits *hits, int32_t bound, uint32_t length) {
    const int32_t gap = abs((int32_t)length - (int32_t)hits->query_length);
    if (hits->share.symbols) {
        uint64_t edits = hits->share.edits * hits_symbols(hits, length) / hits->share.symbols;
        bound = (int32_t)LEAST((uint64_t)bound, edits);
    }
    if (hits->request->edits_from)
        bound = length > hits->longest ? -1 : LEAST(bound, edits_allowed(hits->request, length));
    if (gap > bound || (gap && hits->request->metric == HAMMING))
        return -1;
    /* Insertions and deletions beyond the gap come in pairs. */
    return hits->request->metric == INDEL ? bound - (bound - gap) % 2 : bound;
}

INLINE int64_t hits_farther(const Hit *a, const Hit *b) {
    return (int64_t)a->distance * b->symbols - (int64_t)b->distance * a->symbols;
}

/* Tells whether `a` comes before `b`, given that they are equally far. */
INLINE bool hits_wins_tie(const Hits *hits, const Hit *a, const Hit *b) {
    if (hits->weighted) {
        double ours = weight_of_row(hits->members[a->member].part, a->row);
        double theirs = weight_of_row(hits->members[b->member].part, b->row);
        if (ours != theirs)
            return ours > theirs;
    }
    if (a->id == b->id)
        return hits->request->goal == OCCURRENCES && a->start < b->start;
    return a->id < b->id;
}

/* Tells whether a hit could be among the best, as far as is known. */
INLINE bool hits_admit(const Hits *hits, const Hit *hit) {
    if (!hits->full)
        return true;
    const int64_t farther = hits_farther(hit, &hits->last);
    return farther ? farther < 0
                   : hit->distance <= hits->tied_within || hits_wins_tie(hits, hit, &hits->last);
}

/* Adds a hit that is admitted. */
INLINE Status hits_add(Hits *hits, Hit hit) {
    if (!reserve(&hits->items, (hits->count + 1) * sizeof hit))
        return OUT_OF_MEMORY;
    ((Hit *)hits->items.data)[hits->count++] = hit;
    return hits->count >= hits->crowded_at ? hits_settle(hits) : OK;
}

#endif
