/* What a query asks for, apart from its text. It mirrors `ladder.request.Request`. */
#ifndef EDLSH_REQUEST_H
#define EDLSH_REQUEST_H

#include "../../isa/pattern.h"

/* Above any distance, even Indel's between two of the longest strings. */
#define UNBOUNDED (1 << 26)
#define NO_LIMIT (SIZE_MAX / 2)

typedef enum {
    WITHIN,      /* the best `limit` strings within the radius */
    NEAREST,     /* the same, or others up to `c` times as far, sought from radius 0 upward */
    ANY,         /* the first string met within `c` times the radius */
    COMPLETIONS, /* the best strings that start within the radius */
    OCCURRENCES, /* the best places inside strings */
    MENTIONS, /* the strings that occur in the query, from the start of a word to the end of one */
} Goal;

/* The most edits for each symbol: one less the least similarity. No bound if `symbols` is 0. */
typedef struct {
    uint64_t edits, symbols;
} Share;

/* A field must hold one of these ascending digests; or, with NULL, what it holds for the query. */
typedef struct {
    uint32_t field, count;
    const uint8_t *digests;
} Condition;

typedef struct {
    Goal goal;
    Metric metric;
    int32_t radius;
    size_t limit; /* at least 1 */
    bool ties;
    double c;
    Share share;
    const Condition *conditions;
    uint32_t condition_count;
    /* If not NULL, these rank the `limit` nearest, and the first `suggested` are kept. */
    const struct Slips *slips;
    size_t suggested;
    const uint8_t *kinds; /* of every code point, if words matter; otherwise NULL */
    bool to_end;          /* a completion must match all the rest of its string */
    /* For mentions: a string is allowed an edit for each of these ascending lengths that it
     * reaches. */
    const uint32_t *edits_from;
    uint32_t edits_from_count;
    bool overlaps, drops_punctuation, sorts_words;
} Request;

INLINE bool has_spans(const Request *request) {
    return request->goal == OCCURRENCES || request->goal == MENTIONS;
}

INLINE int32_t edits_allowed(const Request *request, uint32_t length) {
    return (int32_t)slot_bound((const uint8_t *)request->edits_from,
                               (Slot){0, request->edits_from_count}, (uint64_t)length + 1);
}

#endif
