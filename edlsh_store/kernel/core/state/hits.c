#include "hits.h"

#include "../../stored/sorting.h"

/* Sorting more than this many in one go would keep Ctrl-C waiting. */
#define MOST_PACKED (1 << 22)

INLINE bool precedes(const Hits *hits, bool plain, const Hit *a, const Hit *b) {
    if (plain)
        return (a->distance < b->distance) | ((a->distance == b->distance) & (a->id < b->id));
    const int64_t farther = hits_farther(a, b);
    return farther ? farther < 0 : hits_wins_tie(hits, a, b);
}

/* Ids arrive in no order, so the comparison selects by arithmetic instead of branching. */
INLINE void merge(const Hits *hits, bool plain, const Hit *left, const Hit *middle, const Hit *end,
                  Hit *out) {
    const Hit *right = middle;
    while (left < middle && right < end) {
        bool from_right = precedes(hits, plain, right, left);
        *out++ = left[(right - left) & -(ptrdiff_t)from_right];
        right += from_right;
        left += !from_right;
    }
    while (left < middle)
        *out++ = *left++;
    while (right < end)
        *out++ = *right++;
}

static void swap_buffers(Hits *hits) {
    Buffer filled = hits->spare;
    hits->spare = hits->items;
    hits->items = filled;
}

INLINE Status merge_sort(Hits *hits, bool plain) {
    const size_t count = hits->count;
    for (size_t width = 1; width < count; width *= 2) {
        const Hit *from = hits->items.data;
        for (size_t at = 0; at < count; at += 2 * width) {
            const size_t end = LEAST(at + 2 * width, count);
            const Status status = budget_spend(hits->budget, 10 * (end - at));
            if (status != OK)
                return status;
            merge(hits, plain, from + at, from + LEAST(at + width, count), from + end,
                  (Hit *)hits->spare.data + at);
        }
        swap_buffers(hits);
    }
    return OK;
}

/* Sorts by distance and id, as words that end in each hit's position. Fails if those do not fit. */
static bool sort_packed(Hits *hits) {
    const size_t count = hits->count;
    if (count > MOST_PACKED)
        return false;
    const Hit *from = hits->items.data;
    uint64_t varying_ids = 0, distances = 0;
    for (size_t i = 0; i < count; i++) {
        varying_ids |= (uint64_t)(from[i].id ^ from->id);
        distances |= (uint64_t)from[i].distance;
    }
    const int low_bits = bit_length(count), id_bits = bit_length(varying_ids);
    const int bits = id_bits + bit_length(distances);
    if (low_bits + bits > 64)
        return false;
    Hit *to = hits->spare.data;
    uint64_t *words = (uint64_t *)(to + count);
    for (size_t i = 0; i < count; i++) {
        const uint64_t id = (uint64_t)from[i].id & (((uint64_t)1 << id_bits) - 1);
        words[i] = ((uint64_t)from[i].distance << id_bits | id) << low_bits | i;
    }
    words = sort_words(words, words + count, (uint32_t)count, low_bits, bits);
    for (size_t i = 0; i < count; i++)
        to[i] = from[words[i] & (((uint64_t)1 << low_bits) - 1)];
    swap_buffers(hits);
    return true;
}

static Status sort(Hits *hits) {
    if (hits->weighted || hits->share.symbols || hits->request->goal == OCCURRENCES)
        return merge_sort(hits, false);
    return sort_packed(hits) ? budget_spend(hits->budget, 15 * hits->count)
                             : merge_sort(hits, true);
}

/* A climb keeps its hits from one radius to the next, which meets them again; and several words
 * of a string may complete a prefix. */
static void drop_repeats(Hits *hits) {
    Hit *items = hits->items.data;
    size_t kept = 1;
    for (size_t i = 1; i < hits->count; i++)
        if (items[i].id != items[kept - 1].id)
            items[kept++] = items[i];
    hits->count = kept;
}

static void drop_surplus(Hits *hits) {
    const Hit *items = hits->items.data;
    size_t kept = hits->request->limit;
    hits->full = true;
    hits->last = items[kept - 1];
    while (hits->last.distance <= hits->tied_within && kept < hits->count &&
           !hits_farther(&items[kept], &hits->last))
        kept++;
    hits->count = kept;
    hits->crowded_at = kept + kept / 2 + 1;
    if (hits->share.symbols)
        hits->share = (Share){(uint64_t)hits->last.distance, hits->last.symbols};
    hits_allow(hits, hits->bound);
}

Status hits_settle(Hits *hits) {
    if (hits->count > 1) {
        if (!reserve(&hits->spare, hits->count * (sizeof(Hit) + 2 * sizeof(uint64_t))))
            return OUT_OF_MEMORY;
        const Status status = sort(hits);
        if (status != OK)
            return status;
        const Goal goal = hits->request->goal;
        if (goal == COMPLETIONS || (hits->request->limit != NO_LIMIT && goal != OCCURRENCES))
            drop_repeats(hits);
    }
    if (hits->count >= hits->request->limit)
        drop_surplus(hits);
    return OK;
}

void hits_allow(Hits *hits, int32_t distance) {
    const Share share = hits->share;
    if (share.edits < share.symbols) {
        /* A string `d` edits away has at most `d` more symbols than the query. */
        uint64_t own = (uint64_t)hits->query_length * (hits->request->metric == INDEL ? 2 : 1);
        uint64_t most = share.edits * own / (share.symbols - share.edits);
        distance = (int32_t)LEAST((uint64_t)distance, most);
    } else if (hits->full && !share.symbols) {
        distance = LEAST(distance, hits->last.distance);
    }
    hits->bound = distance;
}

void hits_trim(Hits *hits) {
    trim(&hits->items);
    trim(&hits->spare);
}

void hits_reset(Hits *hits, uint32_t query_length) {
    const Request *request = hits->request;
    hits->count = 0;
    hits->crowded_at = request->limit + request->limit / 2;
    hits->query_length = query_length;
    hits->share = request->share;
    hits->full = false;
    /* Any string that is one edit away may be the likeliest, however many there are. */
    hits->tied_within = request->ties ? INT32_MAX : request->slips ? 1 : -1;
    hits_allow(hits, request->radius);
}
