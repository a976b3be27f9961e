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

Status hits_settle(Hits *hits) {
    const size_t count = hits->count;
    if (!reserve(&hits->spare, count * sizeof(Hit)))
        return OUT_OF_MEMORY;
    for (size_t width = 1; width < count; width *= 2) {
        Buffer merged = hits->spare;
        const Hit *from = hits->items.data;
        for (size_t at = 0; at < count; at += 2 * width)
            merge(from + at, from + LEAST(at + width, count), from + LEAST(at + 2 * width, count),
                  (Hit *)merged.data + at);
        hits->spare = hits->items;
        hits->items = merged;
    }
    if (count >= hits->limit) {
        const Hit *last = (Hit *)hits->items.data + hits->limit - 1;
        hits->count = hits->limit;
        hits->bound = last->distance;
        hits->last_id = last->id;
    }
    return OK;
}
