#include "hits.h"

INLINE bool precedes(const Hit *a, const Hit *b) {
    return (a->distance < b->distance) | ((a->distance == b->distance) & (a->id < b->id));
}

/* Ids arrive in no order, so the comparison selects by arithmetic instead of branching. */
INLINE void merge(const Hit *left, const Hit *middle, const Hit *end, Hit *out) {
    const Hit *right = middle;
    while (left < middle && right < end) {
        bool from_right = precedes(right, left);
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

static void merge_sort(Hits *hits) {
    const size_t count = hits->count;
    for (size_t width = 1; width < count; width *= 2) {
        const Hit *from = hits->items.data;
        for (size_t at = 0; at < count; at += 2 * width)
            merge(from + at, from + LEAST(at + width, count), from + LEAST(at + 2 * width, count),
                  (Hit *)hits->spare.data + at);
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

Status hits_settle(Hits *hits) {
    const size_t count = hits->count;
    if (!reserve(&hits->spare, count * sizeof(Hit)))
        return OUT_OF_MEMORY;
    if (count < 32) {
        merge_sort(hits);
    } else {
        radix_sort(hits, false);
        radix_sort(hits, true);
    }
    if (count >= hits->limit) {
        const Hit *last = (Hit *)hits->items.data + hits->limit - 1;
        hits->count = hits->limit;
        hits->bound = last->distance;
        hits->last_id = last->id;
    }
    return OK;
}
