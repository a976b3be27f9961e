#include "absorb.h"

typedef struct {
    ARRAY(uint64_t) first_rows; /* by member */
    ARRAY(uint64_t) stack;      /* the nodes that have yet to absorb */
} Memory;
OWN_SCRATCH(Memory, memory_of)

#define FREE UINT64_MAX

/* UMI-tools' rule. */
INLINE bool may_absorb(const Absorbing *task, uint64_t node, uint64_t other) {
    double own, theirs;
    memcpy(&own, task->counts + 8 * node, 8);
    memcpy(&theirs, task->counts + 8 * other, 8);
    return own >= 2 * theirs - 1;
}

static void find_neighbours(Search *search, const Memory *memory, uint64_t row) {
    uint32_t number = 0;
    while (row >= memory->first_rows.items[number + 1])
        number++;
    const Member *member = &search->ladder->members[number];
    const uint32_t own = (uint32_t)(row - memory->first_rows.items[number]);
    const Origin origin = {{member, find_run(&member->part->strings, own), own}, 0, 0};
    const Text query = text_of(&origin.own);
    search_run(search, &query, &origin);
    search->origin = NULL;
}

static void grow_cluster(Search *search, const Absorbing *task, Memory *memory, uint64_t root) {
    store64(task->owners, root, memory->stack.items[0] = root);
    for (size_t depth = 1; depth && search->status == OK;) {
        const uint64_t node = memory->stack.items[--depth], row = load64(task->rows, node);
        if (row >= task->row_count) {
            fail(search, DAMAGED);
            return;
        }
        find_neighbours(search, memory, row);
        if (!ROOM_FOR(search, memory->stack, depth + search->hits.count))
            return;
        const Hit *hits = search->hits.items.data;
        for (const Hit *hit = hits; hit < hits + search->hits.count; hit++) {
            const uint64_t other =
                load64(task->nodes, memory->first_rows.items[hit->member] + hit->row);
            if (other >= task->node_count || load64(task->owners, other) != FREE ||
                (task->counts && !may_absorb(task, node, other)))
                continue;
            store64(task->owners, other, root);
            if (task->counts)
                memory->stack.items[depth++] = other;
        }
    }
}

size_t absorb_by_searching(Search *search, const Absorbing *task, size_t root, uint64_t until) {
    const Ladder *ladder = search->ladder;
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->first_rows, ladder->member_count + 1) ||
        !ROOM_FOR(search, memory->stack, 1))
        return root;
    uint64_t *first_rows = memory->first_rows.items;
    first_rows[0] = 0;
    for (uint32_t i = 0; i < ladder->member_count; i++)
        first_rows[i + 1] = first_rows[i] + ladder->members[i].part->strings.count;
    if (first_rows[ladder->member_count] != task->row_count)
        fail(search, DAMAGED);
    while (root < task->node_count && search->status == OK) {
        spend(search, 2);
        if (load64(task->owners, root++) == FREE)
            grow_cluster(search, task, memory, root - 1);
        if (search->budget->work >= until)
            break;
    }
    return root;
}
