#include "driver.h"

#include "../stored/checks.h"
#include "goals/complete.h"
#include "goals/find.h"
#include "goals/suggest.h"
#include "goals/whole.h"
#include "state/selection.h"

typedef struct {
    ARRAY(uint8_t) utf8;
    Buffer decoded;
} Memory;
OWN_SCRATCH(Memory, memory_of)

void search_prepare(Search *search, const Request *request, const Ladder *ladder) {
    search->request = search->hits.request = request;
    search->ladder = ladder;
    search->hits.members = ladder->members;
    search->hits.weighted = ladder->weighted;
    search->pattern.budget = search->hits.budget = search->budget;
    search->status = OK;
    search->steps = NULL;
    search->origin = NULL;
    search->selections = ladder->selections;
}

static void load_query(Search *search, const Text *query) {
    hits_reset(&search->hits, query->length);
    search->least = 0;
    search->has_signature = search->has_sketch = false;
    search->hashed_count = 0;
    search->pattern.masked_top = -1;
    spend(search, 200 + 2 * (uint64_t)query->size);
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->utf8, (size_t)query->size + SLACK))
        return;
    search->query = *query;
    search->query.utf8 = memcpy(memory->utf8.items, query->utf8, query->size);
    search->status = text_decode(&search->query, &memory->decoded);
    if (search->status != OK)
        return;
    search->status = pattern_load(&search->pattern, &search->query, search->request->metric);
}

/* Returns false if the origin itself is not selected. */
static bool load_origin(Search *search, const Origin *origin) {
    const Candidate *own = &origin->own;
    spend(search, 20);
    search->origin = origin;
    search->selections = search->ladder->selections;
    if (!is_selected(search, own->member, own->row))
        return false;
    select_partners(search, own);
    return search->status == OK && is_selected(search, own->member, own->row);
}

void search_run(Search *search, const Text *query, const Origin *origin) {
    search->hits.count = 0;
    if (search->status != OK || (origin && !load_origin(search, origin)))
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
    if (search->request->slips && search->status == OK)
        rank_suggestions(search);
    if (origin && search->hits.count &&
        !row_is_sound(origin->own.member->part, origin->own.run, origin->own.row, true))
        fail(search, DAMAGED);
}

void search_trim(Search *search) {
    hits_trim(&search->hits);
    pattern_trim(&search->pattern);
    scratch_trim(search->scratch);
}
