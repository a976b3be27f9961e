/* One query, over any number of segments: climb, probe, filter, verify. */
#ifndef EDLSH_SEARCH_H
#define EDLSH_SEARCH_H

#include "../isa/isa.h"
#include "hits.h"
#include "../stored/table.h"

/* The tables of one rung: one for each piece, or for each repetition. */
typedef struct {
    const Slice *slices; /* table by table */
    uint32_t count;
    Shape shape;
    Family family; /* for the hash only */
} TableSet;

/* The tables that may answer one radius in one segment. */
typedef struct {
    const TableSet *pieces, *lsh;
    uint64_t lsh_cost; /* the hash is taken if pieces would read more postings than this */
} Rungs;

/* The way through one segment. Radii without tables go by grams, or else by the scan. */
typedef struct {
    const Segment *segment;
    const Member *members; /* one for each of its parts */
    Rungs *rungs;          /* by radius */
    uint32_t rung_count;
} Route;

/* All that a query may use. The members of the routes lie in one array, in order. */
typedef struct {
    Route *routes;
    Member *members;
    uint32_t route_count, member_count;
    bool weighted, has_dead, climbs;
    int32_t ascent[MOST_PIECES]; /* the radii with tables that are worth trying first */
    uint32_t ascent_count;
} Ladder;

typedef enum { SCAN, PIECES, LSH, GRAMS } RungKind;

typedef struct {
    RungKind kind;
    int32_t radius;
    uint64_t probes, candidates, verified;
    uint64_t sifted; /* the candidates that passed by their signatures */
} Step;

/* In a join, the row that is the query. It is paired only with later ones. */
typedef struct {
    uint32_t route, row;
    Place place;
} Origin;

/* All the memory of a query, reusable by the next. Starts zeroed. */
typedef struct Search {
    const Isa *isa;
    const Request *request;
    const Ladder *ladder;
    Status status;
    Hits hits;
    Step *steps; /* receives each route's, unless it is NULL */

    /* `pause` is called when `work`, in rough nanoseconds, passes `pause_at`, and moves that on. */
    uint64_t work, pause_at;
    Status (*pause)(struct Search *);

    Text query;
    const Origin *origin; /* or NULL */
    Pattern pattern;
    uint64_t signature, sketch[SKETCH_WORDS];
    bool has_signature, sketched;
    Family hashed_by; /* segments with the same parameters share `fingerprints` */
    uint32_t hashed_count;

    /* The pass at hand. Strings within `radius` are sought, and any met within the hits' bound
     * are accepted. Earlier passes have sought all those closer than `least`. */
    int32_t radius, least;

    /* The segment at hand. */
    const Route *route;
    uint32_t first_row; /* earlier rows are ignored */
    double density;     /* the share of its rows that a scan would look at */
    Step step;
    size_t candidate_count;

    Buffer utf8, decoded, fingerprints, probes, bands, candidates, seen, translated, swapped;
    Buffer selections, tests, codes;
    Buffer gram_tests, survivors, windows, states, reaches, spans, heap;
    Buffer lines; /* a batch's output */
} Search;

/* Comes before the first query of a request. `isa` and the members for pausing must be set. */
void search_prepare(Search *search, const Request *request, const Ladder *ladder);

/* An origin that is not selected has no hits. Afterwards `status` is OK just if `hits` holds the
 * answer. */
void search_run(Search *search, const Text *query, const Origin *origin);

/* Frees the buffers that one large query would otherwise leave large for good. */
void search_trim(Search *search);

INLINE void fail(Search *search, Status status) {
    if (search->status == OK)
        search->status = status;
}

/* Announces work. Call it first, so that other threads run during the work and not just after. */
INLINE void spend(Search *search, uint64_t nanoseconds) {
    search->work += nanoseconds;
    if (search->work >= search->pause_at && search->status == OK)
        search->status = search->pause(search);
}

/* As `reserve`, but the search fails if there is no room. Tells whether it may go on. */
INLINE bool make_room(Search *search, Buffer *buffer, size_t size) {
    if (!reserve(buffer, size))
        fail(search, OUT_OF_MEMORY);
    return search->status == OK;
}

/* Made on first use, which comes while the postings are on their way from memory. */
INLINE uint64_t query_signature(Search *search) {
    if (!search->has_signature)
        search->signature = text_signature(&search->query);
    search->has_signature = true;
    return search->signature;
}

INLINE uint32_t member_number(const Search *search, const Member *member) {
    return (uint32_t)(member - search->ladder->members);
}

#endif
