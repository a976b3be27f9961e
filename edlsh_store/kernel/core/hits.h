/* The matches of one query. With a limit, the bound on distance shrinks as they arrive. */
#ifndef EDLSH_HITS_H
#define EDLSH_HITS_H

#include "common.h"

typedef struct {
    int64_t id;
    int32_t distance;
    uint32_t route, run, row;
} Hit;

typedef struct {
    Buffer items, spare;
    size_t count, limit;
    int32_t bound;   /* nothing farther can be among the best */
    int64_t last_id; /* nor can anything at `bound` with a greater id */
} Hits;

/* `limit` is at least 1. */
INLINE void hits_reset(Hits *hits, int32_t bound, size_t limit) {
    hits->count = 0;
    hits->limit = limit;
    hits->bound = bound;
    hits->last_id = INT64_MAX;
}

/* Orders the hits by (distance, id), and keeps the first `limit`. */
Status hits_settle(Hits *hits);

INLINE Status hits_add(Hits *hits, Hit hit) {
    if (hit.distance == hits->bound && hit.id > hits->last_id)
        return OK;
    if (!reserve(&hits->items, (hits->count + 1) * sizeof hit))
        return OUT_OF_MEMORY;
    ((Hit *)hits->items.data)[hits->count++] = hit;
    bool crowded = hits->count >= hits->limit && hits->count - hits->limit >= hits->limit / 2;
    return crowded ? hits_settle(hits) : OK;
}

#endif
