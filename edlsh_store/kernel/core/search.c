#include "search.h"

#include "goals.h"
#include "rungs.h"

/* A probe of the hash costs as much as scanning this many rows. */
#define ROWS_PER_REPETITION 64
/* Past the tables, a climb goes on from here while the radius is under this share of the length.
 * Verifying costs less the lower the bound, so the passes that fail cost less than the last.
 * That fails for strings of a word or two, which are too short to double even once. */
#define FIRST_DOUBLED_RADIUS 8
#define SYMBOLS_PER_EDIT 8
/* A query with no more symbols than this for each edit has far more matches than any limit. */
#define CROWDED_SYMBOLS_PER_EDIT 3

static Status pause_measuring(Pattern *pattern, uint64_t nanoseconds) {
    Search *search = (Search *)((char *)pattern - offsetof(Search, pattern));
    spend(search, nanoseconds);
    return search->status;
}

void search_prepare(Search *search, const Request *request, const Ladder *ladder) {
    search->request = search->hits.request = request;
    search->ladder = ladder;
    search->hits.members = ladder->members;
    search->hits.weighted = ladder->weighted;
    search->pattern.pause = pause_measuring;
    search->status = OK;
    search->steps = NULL;
    search->origin = NULL;
    if (request->condition_count)
        select_rows(search);
}

static void load_query(Search *search, const Text *query) {
    hits_reset(&search->hits, query->length);
    search->least = 0;
    search->has_signature = search->sketched = false;
    search->hashed_count = 0;
    search->pattern.masked_top = -1;
    spend(search, 200 + 2 * (uint64_t)query->size);
    if (!make_room(search, &search->utf8, (size_t)query->size + SLACK))
        return;
    search->query = *query;
    search->query.utf8 = memcpy(search->utf8.data, query->utf8, query->size);
    search->status = text_decode(&search->query, &search->decoded);
    if (search->status != OK)
        return;
    search->status = pattern_load(&search->pattern, &search->query, search->request->metric);
}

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
    search->step = (Step){.kind = rungs.pieces ? PIECES
                                  : rungs.lsh  ? LSH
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
    if (rungs.pieces &&
        search_pieces(search, rungs.pieces, &window, hashable ? rungs.lsh_cost : UINT64_MAX))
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
        search->first_row = origin && i == origin->route ? origin->row + 1 : 0;
        search_route(search, exactly);
        if (search->steps)
            search->steps[i] = search->step;
    }
}

static int32_t stretched(const Request *request, int32_t radius) {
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
        const int32_t reach = MOST(radius, LEAST(ceiling, stretched(request, search->least)));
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

static void search_whole_strings(Search *search) {
    const Request *request = search->request;
    const int32_t ceiling = search->hits.bound;
    if (request->goal == ANY) {
        run_pass(search, ceiling, stretched(request, ceiling), false);
        return;
    }
    const bool crowded = search->query.length <= CROWDED_SYMBOLS_PER_EDIT * (uint32_t)ceiling;
    if (search->ladder->climbs && (request->goal == NEAREST || crowded) && climb(search, ceiling))
        return;
    run_pass(search, ceiling, ceiling, false);
}

/* Returns false if the origin itself is not selected. */
static bool select_partners(Search *search, const Origin *origin) {
    const Route *route = &search->ladder->routes[origin->route];
    const Member *member = &route->members[origin->place.stretch->part];
    if (member->dead && bit_at(member->dead, origin->place.row))
        return false;
    search->origin = origin;
    for (uint32_t i = 0; i < search->request->condition_count; i++)
        if (!search->request->conditions[i].digests) {
            select_rows(search);
            break;
        }
    return search->status == OK && is_selected(search, member, origin->place.row);
}

void search_run(Search *search, const Text *query, const Origin *origin) {
    search->hits.count = 0;
    if (search->status != OK || (origin && !select_partners(search, origin)))
        return;
    load_query(search, query);
    if (search->status != OK)
        return;
    if (search->request->goal == OCCURRENCES)
        search_occurrences(search);
    else if (search->request->goal == COMPLETIONS)
        search_completions(search);
    else
        search_whole_strings(search);
    pattern_unload(&search->pattern);
    if (search->status == OK || search->status == SATISFIED)
        search->status = hits_settle(&search->hits);
}

/* `seen` stays: every query of a large segment needs it, and would otherwise clear it anew. */
void search_trim(Search *search) {
    Buffer *buffers[] = {
        &search->hits.items,    &search->hits.spare,     &search->pattern.code_buffer,
        &search->pattern.masks, &search->pattern.scores, &search->pattern.renamed,
        &search->utf8,          &search->decoded,        &search->fingerprints,
        &search->probes,        &search->bands,          &search->candidates,
        &search->translated,    &search->swapped,        &search->codes,
        &search->gram_tests,    &search->survivors,      &search->windows,
        &search->spans,         &search->heap,           &search->reaches,
        &search->lines,
    };
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++)
        if (buffers[i]->capacity > 1 << 19) {
            free(buffers[i]->data);
            *buffers[i] = (Buffer){0};
        }
}
