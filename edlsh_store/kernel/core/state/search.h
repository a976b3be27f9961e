/* The state of one query, which every rung and goal shares. It calls none of them. */
#ifndef EDLSH_SEARCH_H
#define EDLSH_SEARCH_H

#include "hits.h"
#include "ladder.h"
#include "scratch.h"

typedef enum { SCAN, PIECES, LSH, GRAMS } RungKind;

typedef struct {
    RungKind kind;
    int32_t radius;
    uint64_t probes, candidates, verified;
    uint64_t sifted;  /* the candidates that their signatures did not rule out */
    uint64_t fetched; /* signatures and sketches that were looked up, not being in the postings */
    uint64_t weighed; /* the cost of pieces, as it is compared with the hash's */
} Step;

typedef struct {
    const Member *member;
    const Run *run;
    uint32_t row;
} Candidate;

/* A stored row that is the query. It is paired with the segment rows from `first_row` of `route`,
 * and with all of the later routes. In a join, those are the rows that follow it. */
typedef struct {
    Candidate own;
    uint32_t route, first_row;
} Origin;

/* All the memory of a query, reusable by the next. Starts zeroed. */
typedef struct {
    const Isa *isa;
    const Request *request;
    const Ladder *ladder;
    Status status;
    Hits hits;
    Step *steps; /* receives each route's, unless it is NULL */

    Budget *budget;
    Scratch *scratch;

    Text query;
    const Origin *origin; /* or NULL */
    Pattern pattern;
    uint64_t signature, sketch[SKETCH_WORDS];
    bool has_signature, has_sketch;
    Family hashed_by; /* segments with the same parameters share the query's fingerprints */
    uint32_t hashed_count;
    const struct Selection *selections; /* the ladder's, or those of an origin's partners */

    /* The pass at hand. Strings within `radius` are sought, and any met within the hits' bound
     * are accepted. Earlier passes have sought all those closer than `least`. */
    int32_t radius, least;

    /* The segment at hand. */
    const Route *route;
    uint32_t first_row; /* earlier rows are ignored */
    double density;     /* the share of its rows that a scan would look at */
    Step step;

    /* A bit for each of its rows, all zero between queries. Unlike scratch it is never trimmed,
     * since every query of a large segment would then have to clear it anew. */
    ARRAY(uint64_t) seen;
} Search;

INLINE void fail(Search *search, Status status) {
    if (search->status == OK)
        search->status = status;
}

/* As `budget_spend`, but the search fails if it is to stop. */
INLINE void spend(Search *search, uint64_t nanoseconds) {
    if (search->status == OK)
        search->status = budget_spend(search->budget, nanoseconds);
}

/* As `reserve`, but the search fails if there is no room. Tells whether it may go on. */
INLINE bool make_room(Search *search, Buffer *buffer, size_t size) {
    if (!reserve(buffer, size))
        fail(search, OUT_OF_MEMORY);
    return search->status == OK;
}

/* The same for `count` items of an ARRAY. */
#define ROOM_FOR(search, array, count)                                                             \
    make_room(search, &(array).buffer, (size_t)(count) * sizeof *(array).items)

/* Defines `Type *name(Search *)`, which gives this file's scratch, or NULL on failing. */
#define OWN_SCRATCH(Type, name)                                                                    \
    static const ScratchKind name##_kind = {sizeof(Type) / sizeof(Buffer)};                        \
    INLINE Type *name(Search *search) {                                                            \
        Buffer *buffers = scratch_find(&search->scratch, &name##_kind);                            \
        if (!buffers)                                                                              \
            fail(search, OUT_OF_MEMORY);                                                           \
        return (Type *)buffers;                                                                    \
    }

/* Made on first use, which comes while the postings are on their way from memory. */
INLINE uint64_t query_signature(Search *search) {
    if (!search->has_signature)
        search->signature = text_signature(&search->query);
    search->has_signature = true;
    return search->signature;
}

INLINE const uint64_t *query_sketch(Search *search) {
    if (!search->has_sketch)
        text_sketch(&search->query, search->sketch);
    search->has_sketch = true;
    return search->sketch;
}

INLINE uint32_t member_number(const Search *search, const Member *member) {
    return (uint32_t)(member - search->ladder->members);
}

INLINE Text text_of(const Candidate *row) {
    return text_in_run(&row->member->part->strings, row->run, row->row);
}

#endif
