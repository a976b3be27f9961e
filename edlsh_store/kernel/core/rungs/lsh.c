#include "lsh.h"

#include "probe.h"

typedef struct {
    ARRAY(uint32_t) fingerprints;
} Memory;
OWN_SCRATCH(Memory, memory_of)

static bool hash_query(Search *search, const TableSet *set, Memory *memory) {
    const Family *family = &set->family;
    if (search->hashed_count >= set->count && search->hashed_by.steps == family->steps &&
        search->hashed_by.threshold == family->threshold)
        return true;
    if (!ROOM_FOR(search, memory->fingerprints, set->count + GROUP))
        return false;
    spend(search, (uint64_t)set->count * LEAST(search->query.length, family->steps) / 2);
    search->isa->hash(family, &search->query, set->count, memory->fingerprints.items);
    search->hashed_by = *family;
    search->hashed_count = set->count;
    return true;
}

void search_lsh(Search *search, const TableSet *set, const Rows *window) {
    Memory *memory = memory_of(search);
    Queue queue;
    if (!memory || !hash_query(search, set, memory) || !queue_begin(search, &queue))
        return;
    const uint32_t *fingerprints = memory->fingerprints.items;
    /* A query that takes any match verifies as it goes, since most stop early. A row may then be
     * verified twice, but only one that did not match. */
    const bool eager = search->request->goal == ANY;
    for (uint32_t first = 0, count; first < set->count && search->status == OK; first += count) {
        Probe probes[128];
        count = LEAST(set->count - first, eager ? GROUP : 128u);
        for (uint32_t i = 0; i < count; i++)
            probe_start(&probes[i], set, first + i, fingerprints[first + i]);
        probes_locate(search, set, probes, count);
        probes_prefetch(set, probes, count);
        probes_collect(search, set, probes, count, window, 0, &queue);
        if (eager)
            queue_verify(search, &queue, window);
    }
    queue_verify(search, &queue, window);
}
