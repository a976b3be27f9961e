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
    /* If not NULL, the `limit` nearest are ranked by these instead, and the first `suggested` kept.
     */
    const struct Slips *slips;
    size_t suggested;
} Request;

#endif
