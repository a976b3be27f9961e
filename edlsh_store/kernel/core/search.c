#include "search.h"

#include "rungs.h"

void search_begin(Search *search, const Text *query) {
    hits_reset(&search->hits, search->request.reach, search->request.limit);
    search->sketched = false;
    search->hashed_count = 0;
    search->pattern.masked_top = -1;
    search->status = OUT_OF_MEMORY;
    if (!reserve(&search->utf8, (size_t)query->size + SLACK))
        return;
    search->query = *query;
    search->query.utf8 = memcpy(search->utf8.data, query->utf8, query->size);
    search->status = text_decode(&search->query, &search->decoded);
    if (search->status != OK)
        return;
    search->signature = text_signature(&search->query);
    search->status = pattern_load(&search->pattern, &search->query);
    spend(search, 200 + 2 * (uint64_t)query->size);
}

void search_route(Search *search, const Route *route, uint32_t route_number, uint32_t first_row) {
    search->route = route;
    search->route_number = route_number;
    search->first_row = first_row;
    search->step = (Step){.kind = route->pieces ? PIECES : route->lsh ? LSH : SCAN};
    if (search->status != OK)
        return;
    int32_t length = (int32_t)search->query.length;
    int32_t radius = LEAST(search->request.radius, search->hits.bound);
    Rows window = rows_of_lengths(search, MOST(length - radius, 0), length + radius);
    if (window.first_row >= window.end_row)
        return;
    bool hashable = route->lsh && window.first_row >= route->lsh->first_row;
    if (route->pieces) {
        if (search_pieces(search, &window, radius, hashable ? route->lsh_cost : UINT64_MAX))
            return;
    }
    search->step.kind = hashable ? LSH : SCAN;
    if (hashable)
        search_lsh(search, &window);
    else
        search_scan(search, &window);
}

void search_end(Search *search) {
    pattern_unload(&search->pattern);
    if (search->status == OK || search->status == SATISFIED)
        search->status = hits_settle(&search->hits);
}

void search_trim(Search *search) {
    Buffer *buffers[] = {
        &search->hits.items,    &search->hits.spare,     &search->pattern.code_buffer,
        &search->pattern.masks, &search->pattern.scores, &search->pattern.renamed,
        &search->utf8,          &search->decoded,        &search->fingerprints,
        &search->probes,        &search->bands,          &search->candidates,
        &search->seen,          &search->translated,
    };
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++)
        if (buffers[i]->capacity > 1 << 19) {
            free(buffers[i]->data);
            *buffers[i] = (Buffer){0};
        }
}
