/* One query, over any number of segments: probe, filter, verify. */
#ifndef EDLSH_SEARCH_H
#define EDLSH_SEARCH_H

#include "../isa/isa.h"
#include "hits.h"
#include "runs.h"
#include "table.h"

typedef struct {
    Strings strings;
    const uint8_t *ids, *signatures;
    const uint8_t *sketches; /* for the rows from `first_sketched` */
    uint32_t first_sketched;
} Segment;

/* Tables over a segment's rows from `first_row`: one for each piece, or for each repetition. */
typedef struct {
    const uint8_t *const *tables;
    uint32_t count, first_row;
    bool with_signatures;
    Shape shape;
    Family family; /* for the hash only */
} TableSet;

/* The rungs that may answer in one segment. With neither, it is scanned. */
typedef struct {
    const Segment *segment;
    const uint8_t *dead; /* a bitmap of deleted rows, or NULL */
    const TableSet *pieces, *lsh;
    uint64_t lsh_cost; /* the hash is taken if pieces would read more postings than this */
} Route;

typedef struct {
    int32_t radius; /* strings this close are sought */
    int32_t reach;  /* strings this close are accepted, if they are met; at least `radius` */
    size_t limit;
    bool any; /* stop at the first hit, instead of seeking the best */
} Request;

typedef enum { SCAN, PIECES, LSH } RungKind;

typedef struct {
    RungKind kind;
    uint64_t probes, candidates, verified;
} Step;

/* All the memory of a query, reusable by the next. Starts zeroed. */
typedef struct Search {
    const Isa *isa;
    Request request;
    Status status;
    Hits hits;

    /* `pause` is called when `work`, in rough nanoseconds, passes `pause_at`, and moves that on. */
    uint64_t work, pause_at;
    Status (*pause)(struct Search *);

    Text query;
    Pattern pattern;
    uint64_t signature, sketch[SKETCH_WORDS];
    bool sketched;
    Family hashed_by; /* segments with the same parameters share `fingerprints` */
    uint32_t hashed_count;

    /* The segment at hand. */
    const Route *route;
    uint32_t route_number;
    uint32_t first_row; /* earlier rows are ignored */
    Step step;
    size_t candidate_count;

    Buffer utf8, decoded, fingerprints, probes, bands, candidates, seen, translated;
} Search;

/* Call search_route for each segment in between. `status` is OK after search_end just if `hits`
 * holds the answer. */
void search_begin(Search *search, const Text *query);
void search_route(Search *search, const Route *route, uint32_t route_number, uint32_t first_row);
void search_end(Search *search);

/* Frees the buffers that one large query would otherwise leave large for good. */
void search_trim(Search *search);

#endif
