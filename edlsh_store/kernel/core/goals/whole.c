#include "whole.h"

#include "../rungs/grams.h"
#include "../rungs/lsh.h"
#include "../rungs/pieces.h"
#include "../rungs/scan.h"

/* A probe of the hash costs as much as scanning this many rows. */
#define ROWS_PER_REPETITION 64
/* Past the tables, a climb doubles from this radius, while each edit has so many symbols of query.
 * Verifying costs less the lower the bound, so the passes that fail cost less than the last.
 * A query too short for the radius to double even once does not climb past the tables. */
#define FIRST_DOUBLED_RADIUS 8
#define SYMBOLS_PER_EDIT 8
/* A query with no more symbols than this for each edit has far more matches than any limit. */
#define CROWDED_SYMBOLS_PER_EDIT 3

/* The rows of the lengths that this pass seeks. */
static Rows window_of(const Search *search) {
    const Segment *segment = search->route->segment;
    const uint32_t length = search->query.length;
    const uint32_t spread = search->request->metric == HAMMING
                                ? 0
                                : (uint32_t)LEAST(search->radius, search->hits.bound);
    const Band *start = band_of_length(segment, length - LEAST(length, spread));
    return rows_of_bands(search, start, band_of_length(segment, length + spread + 1));
}

/* Takes the cheapest rung that serves the pass in the segment at hand. */
static void search_route(Search *search, bool exactly) {
    const Route *route = search->route;
    const uint32_t radius = (uint32_t)search->radius;
    const Rungs rungs = radius < route->rung_count ? route->rungs[radius] : (Rungs){0};
    search->step = (Step){.kind = rungs.piece_sets ? PIECES
                                  : rungs.lsh      ? LSH
                                                   : SCAN,
                          .radius = search->radius};
    const Rows window = window_of(search);
    if (window.first_row >= window.end_row)
        return;
    search->density = search->request->condition_count ? selection_density(search, route) : 1;
    const bool hashable =
        rungs.lsh && !exactly && window.first_row >= rungs.lsh->shape.first_row &&
        (search->density == 1 ||
         scan_cost(search, &window) > ROWS_PER_REPETITION * (uint64_t)rungs.lsh->count);
    if (rungs.piece_sets &&
        search_pieces(search, &rungs, &window, hashable ? rungs.lsh_cost : UINT64_MAX))
        return;
    search->step.kind = hashable ? LSH : SCAN;
    if (hashable)
        search_lsh(search, rungs.lsh, &window);
    else if (search_grams(search, &window))
        search->step.kind = GRAMS;
    else
        search_scan(search, &window);
}

/* Seeks the strings within `radius` in every segment, and accepts those met within `reach`. */
static void run_pass(Search *search, int32_t radius, int32_t reach, bool exactly) {
    const Origin *origin = search->origin;
    search->radius = radius;
    hits_allow(&search->hits, reach);
    for (uint32_t i = origin ? origin->route : 0;
         i < search->ladder->route_count && search->status == OK; i++) {
        search->route = &search->ladder->routes[i];
        search->first_row = origin && i == origin->route ? origin->first_row : 0;
        search_route(search, exactly);
        if (search->steps)
            search->steps[i] = search->step;
    }
}

static int32_t times_c(const Request *request, int32_t radius) {
    return (int32_t)LEAST(request->c * radius, UNBOUNDED);
}

/* The radius to try on the climb's `turn`, after `radius`; or UNBOUNDED if the climb is over. */
static int32_t next_radius(const Search *search, uint32_t turn, int32_t radius) {
    if (turn < search->ladder->ascent_count)
        return search->ladder->ascent[turn];
    const int32_t highest = (int32_t)(search->query.length / SYMBOLS_PER_EDIT) - 1;
    if (search->request->goal != NEAREST || highest < MOST(2 * FIRST_DOUBLED_RADIUS, radius + 1))
        return UNBOUNDED;
    /* The last step is to the highest radius, and is taken early if it would be a short one. */
    radius = MOST(FIRST_DOUBLED_RADIUS, 2 * radius);
    return 3 * radius > 2 * highest && radius > FIRST_DOUBLED_RADIUS ? highest : radius;
}

/* The paper's Theorem 2: tries smaller radii first, and tells whether one had enough matches.
 * If none is closer than `least`, then any within `c` times that is good enough. */
static bool climb(Search *search, int32_t ceiling) {
    const Request *request = search->request;
    Hits *hits = &search->hits;
    int32_t radius = next_radius(search, 0, 0);
    for (uint32_t turn = 1; radius < ceiling; radius = next_radius(search, turn++, radius)) {
        const int32_t reach = MOST(radius, LEAST(ceiling, times_c(request, search->least)));
        /* A limit must give the first matches of the whole search, so the hash waits for that. */
        run_pass(search, radius, reach, request->goal == WITHIN);
        fail(search, hits_settle(hits));
        hits_allow(hits, ceiling);
        if (search->status != OK || (hits->full && hits->bound <= reach))
            return true;
        search->least = radius + 1;
    }
    return false;
}

void search_whole_strings(Search *search) {
    const Request *request = search->request;
    const int32_t ceiling = search->hits.bound;
    if (request->goal == ANY) {
        run_pass(search, ceiling, times_c(request, ceiling), false);
        return;
    }
    const bool crowded = search->query.length <= CROWDED_SYMBOLS_PER_EDIT * (uint32_t)ceiling;
    if (search->ladder->climbs && (request->goal == NEAREST || crowded) && climb(search, ceiling))
        return;
    run_pass(search, ceiling, ceiling, false);
}
