#include "hits.h"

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

INLINE void merge_sort(Hits *hits, bool plain) {
    const size_t count = hits->count;
    for (size_t width = 1; width < count; width *= 2) {
        const Hit *from = hits->items.data;
        for (size_t at = 0; at < count; at += 2 * width)
            merge(hits, plain, from + at, from + LEAST(at + width, count),
                  from + LEAST(at + 2 * width, count), (Hit *)hits->spare.data + at);
        swap_buffers(hits);
    }
}

INLINE uint64_t key_of(const Hit *hit, bool by_distance) {
    return by_distance ? (uint64_t)hit->distance : (uint64_t)hit->id;
}

/* A stable sort by one field, which skips the bytes in which no two hits differ. */
INLINE void radix_sort(Hits *hits, bool by_distance) {
    const size_t count = hits->count;
    const Hit *from = hits->items.data;
    uint64_t varying = 0;
    for (size_t i = 1; i < count; i++)
        varying |= key_of(&from[i], by_distance) ^ key_of(from, by_distance);
    for (int shift = 0; shift < 64 && varying >> shift; shift += 8) {
        const uint32_t mask = varying >> shift & 0xFF;
        if (!mask)
            continue;
        size_t starts[256];
        memset(starts, 0, (mask + 1) * sizeof *starts);
        Hit *to = hits->spare.data;
        for (size_t i = 0; i < count; i++)
            starts[key_of(&from[i], by_distance) >> shift & mask]++;
        for (size_t digit = 0, total = 0; digit <= mask; digit++) {
            total += starts[digit];
            starts[digit] = total - starts[digit];
        }
        for (size_t i = 0; i < count; i++)
            to[starts[key_of(&from[i], by_distance) >> shift & mask]++] = from[i];
        swap_buffers(hits);
        from = to;
    }
}

static void sort(Hits *hits) {
    if (hits->weighted || hits->share.symbols || hits->request->goal == OCCURRENCES) {
        merge_sort(hits, false);
    } else if (hits->count < 32) {
        merge_sort(hits, true);
    } else {
        radix_sort(hits, false);
        radix_sort(hits, true);
    }
}

/* A climb keeps its hits from one radius to the next, which meets them again. */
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
    while (hits->request->ties && kept < hits->count && !hits_farther(&items[kept], &hits->last))
        kept++;
    hits->count = kept;
    hits->crowded_at = kept + kept / 2 + 1;
    if (hits->share.symbols)
        hits->share = (Share){(uint64_t)hits->last.distance, hits->last.symbols};
    hits_allow(hits, hits->bound);
}

Status hits_settle(Hits *hits) {
    if (hits->count > 1) {
        if (!reserve(&hits->spare, hits->count * sizeof(Hit)))
            return OUT_OF_MEMORY;
        sort(hits);
        if (hits->request->limit != NO_LIMIT && hits->request->goal != OCCURRENCES)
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

void hits_reset(Hits *hits, uint32_t query_length) {
    const Request *request = hits->request;
    hits->count = 0;
    hits->crowded_at = request->limit + request->limit / 2;
    hits->query_length = query_length;
    hits->share = request->share;
    hits->full = false;
    hits_allow(hits, request->radius);
}
