#include "rivals.h"

typedef struct {
    ARRAY(Mention) mentions;
    ARRAY(size_t) heap;
    ARRAY(uint8_t) taken; /* for each symbol */
} Memory;
OWN_SCRATCH(Memory, memory_of)

bool mention_wins(const Search *search, const Mention *a, const Mention *b) {
    if (a->merit != b->merit)
        return a->merit > b->merit;
    if (a->hit.distance != b->hit.distance)
        return a->hit.distance < b->hit.distance;
    const Member *members = search->ladder->members;
    const double ours = weight_of_row(members[a->hit.member].part, a->hit.row);
    const double theirs = weight_of_row(members[b->hit.member].part, b->hit.row);
    if (ours != theirs)
        return ours > theirs;
    if (a->hit.start != b->hit.start)
        return a->hit.start < b->hit.start;
    return a->hit.id != b->hit.id ? a->hit.id < b->hit.id : a->hit.end < b->hit.end;
}

void mentions_add(Search *search, Mentions *mentions, Mention mention) {
    if (mention.hit.start >= mentions->reach)
        mentions_settle(search, mentions);
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->mentions, mentions->count + 1))
        return;
    mentions->items = memory->mentions.items;
    mentions->items[mentions->count++] = mention;
    mentions->reach = MOST(mentions->reach, mention.hit.end);
}

/* Moves the item at a place of the heap down, until it wins over those below it. */
static void sink(const Search *search, const Mention *rivals, size_t *heap, size_t size,
                 size_t at) {
    const size_t item = heap[at];
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size &&
                 mention_wins(search, &rivals[heap[child + 1]], &rivals[heap[child]]);
        if (!mention_wins(search, &rivals[heap[child]], &rivals[item]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = item;
}

void mentions_settle(Search *search, Mentions *mentions) {
    const size_t first = mentions->settled, count = mentions->count - first;
    mentions->settled = mentions->count;
    Memory *memory = count > 1 && !search->request->overlaps ? memory_of(search) : NULL;
    if (!memory)
        return;
    Mention *rivals = mentions->items + first;
    const uint32_t origin = rivals->hit.start;
    if (!ROOM_FOR(search, memory->heap, count) ||
        !ROOM_FOR(search, memory->taken, mentions->reach - origin))
        return;
    size_t *heap = memory->heap.items;
    uint8_t *taken = memset(memory->taken.items, 0, mentions->reach - origin);
    for (size_t at = count; at-- && search->status == OK;) {
        heap[at] = at;
        spend(search, 20);
        sink(search, rivals, heap, count, at);
    }
    for (size_t size = count; size && search->status == OK;) {
        Hit *best = &rivals[heap[0]].hit;
        heap[0] = heap[--size];
        sink(search, rivals, heap, size, 0);
        spend(search, 200 + (best->end - best->start) / 16);
        if (memchr(taken + (best->start - origin), 1, best->end - best->start))
            best->end = 0;
        else
            memset(taken + (best->start - origin), 1, best->end - best->start);
    }
    size_t kept = 0;
    for (size_t at = 0; at < count; at++)
        if (rivals[at].hit.end)
            rivals[kept++] = rivals[at];
    mentions->settled = mentions->count = first + kept;
}
