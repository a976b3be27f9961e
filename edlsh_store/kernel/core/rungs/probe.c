#include "probe.h"

/* Slots longer than this are worth a binary search for the rows that count. */
#define LONG_SLOT 128
/* The rest of a slot is prefetched when its turn comes. */
#define PREFETCHED_POSTINGS 64
/* Up to this many are measured without waiting for their signatures or sketches first. */
#define FEW_CANDIDATES 8
/* Shorter strings are measured as quickly as their sketches are fetched. */
#define LONG_QUERY 40
/* With fewer symbols than this for each edit, most strings would pass by their sketches. */
#define SYMBOLS_PER_EDIT 8

typedef struct {
    ARRAY(uint32_t) rows;
} Memory;
OWN_SCRATCH(Memory, memory_of)

uint64_t probes_locate(Search *search, const TableSet *set, Probe *probes, size_t count) {
    const Shape *shape = &set->shape;
    uint64_t postings = 0;
    for (Probe *probe = probes; probe < probes + count; probe++) {
        if (!slice_slot(shape, probe->slice, probe->fingerprint, &probe->slot)) {
            fail(search, DAMAGED);
            return 0;
        }
        postings += probe->slot.end - probe->slot.start;
    }
    search->step.probes += count;
    spend(search, 50 * count);
    return postings;
}

void probes_prefetch(const TableSet *set, const Probe *probes, size_t count) {
    const Shape *shape = &set->shape;
    for (const Probe *probe = probes; probe < probes + count; probe++) {
        const size_t start = probe->slot.start, end = probe->slot.end;
        if (shape->signatures != FOLDED)
            PREFETCH(probe->slice->data + shape->postings_at + 4 * start);
        if (shape->signatures == NO_SIGNATURES)
            PREFETCH(probe->slice->data + shape->postings_at + 4 * end);
        else
            for (size_t at = start; at < LEAST(end + 7, start + PREFETCHED_POSTINGS); at += 8)
                PREFETCH(slice_signatures(shape, probe->slice) + 8 * at);
    }
}

/* Lists the rows of the postings from `lowest`, which is that of `first_row`, to `lowest + span`.
 */
INLINE uint32_t filter_postings(const uint8_t *postings, uint32_t count, uint32_t lowest,
                                uint32_t span, uint32_t first_row, uint32_t *out) {
    uint32_t kept = 0;
    for (uint32_t at = 0; at < count; at++) {
        const uint32_t offset = load32(postings, at) - lowest;
        out[kept] = first_row + offset;
        kept += offset <= span;
    }
    return kept;
}

INLINE void prefetch_span(const uint8_t *bytes, size_t size) {
    for (size_t at = 0; at < size; at += 64)
        PREFETCH_FAR(bytes + at);
}

/* The position of the first of a slot's 64-bit postings whose row is at least `row`. */
static uint32_t folded_bound(const Shape *shape, const uint8_t *postings, Slot slot, uint32_t row) {
    while (slot.start < slot.end) {
        const uint32_t middle = slot.start + (slot.end - slot.start) / 2;
        if (folded_row(shape, postings, middle) < row)
            slot.start = middle + 1;
        else
            slot.end = middle;
    }
    return slot.start;
}

/* Leaves out of a long slot what lies outside the postings from `lowest` to `lowest + span`. A slot
 * with signatures is read so quickly that this pays only in a join. */
INLINE Slot narrowed(const Shape *shape, Signatures kind, const uint8_t *postings, Slot slot,
                     uint32_t lowest, uint32_t span, bool joining) {
    if (slot.end - slot.start <= LONG_SLOT || (kind != NO_SIGNATURES && !joining))
        return slot;
    slot.start = kind == FOLDED ? folded_bound(shape, postings, slot, lowest)
                                : slot_bound(postings, slot, lowest);
    if (kind == NO_SIGNATURES)
        slot.end = slot_bound(postings, slot, (uint64_t)lowest + span + 1);
    return slot;
}

/* Adds the rows that are not in the queue yet. While they are few, they are compared with each
 * other, which is quicker than fetching their bits of `seen`. */
INLINE void enqueue(Search *search, Queue *queue, const uint32_t *rows, uint32_t count) {
    if (!count || !make_room(search, queue->rows, 4 * (queue->count + count + 1)))
        return;
    uint32_t *queued = queue->rows->data;
    size_t total = queue->count;
    if (!queue->is_marked && total + count <= FEW_CANDIDATES) {
        for (uint32_t i = 0; i < count; i++) {
            size_t at = 0;
            for (queued[total] = rows[i]; queued[at] != rows[i];)
                at++;
            total += at == total;
        }
    } else {
        uint64_t *seen = search->seen.items;
        for (size_t at = 0; !queue->is_marked && at < total; at++)
            seen[queued[at] / 64] |= (uint64_t)1 << queued[at] % 64;
        queue->is_marked = true;
        for (uint32_t i = 0; i < count; i++) {
            const uint32_t row = queued[total] = rows[i];
            const uint64_t before = seen[row / 64], after = before | (uint64_t)1 << row % 64;
            seen[row / 64] = after;
            total += after != before;
        }
    }
    queue->count = total;
}

static void enqueue_unsifted(Search *search, Queue *queue) {
    enqueue(search, queue, queue->loose, queue->loose_count);
    queue->is_unsifted |= queue->loose_count > 0;
    queue->loose_count = 0;
}

INLINE void collect_slot(Search *search, const Shape *shape, Signatures kind, const Probe *probe,
                         const Rows *rows, int32_t limit, Queue *queue) {
    const uint8_t *postings = probe->slice->data + shape->postings_at;
    const uint8_t *signatures = slice_signatures(shape, probe->slice);
    /* Rows are sorted by length, so one range of postings tests both fingerprint and length. */
    const uint32_t first_row = rows->first_row, span = rows->end_row - first_row - 1;
    const uint32_t lowest = (kind == FOLDED ? 0 : posting_tag(shape, probe->fingerprint)) |
                            (first_row - shape->first_row);
    const Slot slot = narrowed(shape, kind, postings, probe->slot, lowest, span,
                               first_row > rows->start->first_row);
    for (uint32_t first = slot.start; first < slot.end && search->status == OK; first += BLOCK) {
        uint32_t kept[BLOCK], count, size = LEAST(BLOCK, slot.end - first);
        if (kind == NO_SIGNATURES) {
            if (queue->loose_count + size > BLOCK)
                enqueue_unsifted(search, queue);
            count = filter_postings(postings + 4 * (size_t)first, size, lowest, span, first_row,
                                    queue->loose + queue->loose_count);
            queue->loose_count += count;
            search->step.candidates += count;
            spend(search, size + 2 * count);
            continue;
        }
        prefetch_span(signatures + 8 * (size_t)first, 8 * size);
        /* So loose a limit passes a posting in most of their cache lines. */
        if (kind == WHOLE && 2 * (uint32_t)limit >= search->query.length)
            prefetch_span(postings + 4 * (size_t)first, 4 * size);
        count = search->isa->filter(signatures + 8 * (size_t)first, size,
                                    folded_signature(shape, query_signature(search)),
                                    signature_mask(shape), limit, kept);
        search->step.candidates += size;
        search->step.sifted += count;
        spend(search, size + 2 * count);
        uint32_t inside = 0;
        for (uint32_t i = 0; i < count; i++) {
            const size_t at = first + kept[i];
            const uint32_t offset =
                (kind == FOLDED ? folded_row(shape, postings, at) : load32(postings, at)) - lowest;
            kept[inside] = first_row + offset;
            inside += offset <= span;
        }
        enqueue(search, queue, kept, inside);
    }
}

void probes_collect(Search *search, const TableSet *set, const Probe *probes, size_t count,
                    const Rows *rows, int32_t limit, Queue *queue) {
    const Shape shape = set->shape;
    for (size_t i = 0; i < count && search->status == OK; i++)
        if (shape.signatures == FOLDED)
            collect_slot(search, &shape, FOLDED, &probes[i], rows, limit, queue);
        else if (shape.signatures == WHOLE)
            collect_slot(search, &shape, WHOLE, &probes[i], rows, limit, queue);
        else
            collect_slot(search, &shape, NO_SIGNATURES, &probes[i], rows, limit, queue);
}

INLINE void queue_empty(Queue *queue) {
    queue->count = queue->loose_count = 0;
    queue->is_marked = queue->is_unsifted = false;
}

bool queue_begin(Search *search, Queue *queue) {
    Memory *memory = memory_of(search);
    queue->rows = memory ? &memory->rows.buffer : NULL;
    queue_empty(queue);
    return ROOM_FOR(search, search->seen, search->route->segment->count / 64 + 1);
}

/* Copies out the signatures of segment rows. Nothing here waits for one, so many are on their way
 * from memory at once. */
static void fetch_signatures(const Segment *segment, const Rows *window, const uint32_t *rows,
                             uint32_t count, uint64_t *out) {
    for (uint32_t i = 0; i < count;) {
        /* In a segment of one part, all rows are numbered as the part numbers them. */
        const uint8_t *signatures = segment->parts[0]->signatures;
        uint32_t lowest = 0, span = segment->count;
        if (segment->part_count > 1) {
            const Stretch *stretch = stretch_of_row(window->start, window->end, rows[i]);
            lowest = stretch->first_row;
            span = stretch[1].first_row - lowest;
            signatures = segment->parts[stretch->part]->signatures + 8 * (size_t)stretch->part_row;
        }
        do
            out[i] = load64(signatures, rows[i] - lowest);
        while (++i < count && rows[i] - lowest < span);
    }
}

/* Keeps the segment rows whose signatures are close enough, and counts them. Keeps all of a few. */
static size_t sift_by_signature(Search *search, const Rows *window, uint32_t *rows, size_t count) {
    if (count <= FEW_CANDIDATES)
        return count;
    search->step.fetched += count;
    spend(search, 5 * count);
    const int32_t limit = signature_limit(search, search->hits.bound, search->query.length);
    size_t total = 0;
    for (size_t first = 0; first < count; first += BLOCK) {
        uint64_t signatures[BLOCK];
        uint32_t kept[BLOCK], size = (uint32_t)LEAST(BLOCK, count - first);
        fetch_signatures(search->route->segment, window, rows + first, size, signatures);
        size = search->isa->filter((uint8_t *)signatures, size, query_signature(search), UINT64_MAX,
                                   limit, kept);
        for (uint32_t i = 0; i < size; i++)
            rows[total++] = rows[first + kept[i]];
    }
    return total;
}

/* Starts fetching the sketches of a part's rows, which may each lie across two cache lines. */
INLINE void prefetch_sketches(const Part *part, const uint32_t *rows, uint32_t count) {
    for (uint32_t i = 0; i < count && rows[i] >= part->first_sketched; i++) {
        const uint8_t *sketch = sketch_of_row(part, rows[i]);
        PREFETCH(sketch);
        PREFETCH(sketch + 8 * SKETCH_WORDS - 1);
    }
}

/* Keeps the rows whose sketches are close enough. Sketches rule out more, and cost less to fetch
 * than texts to measure. */
static size_t sift_by_sketches(Search *search, const Rows *window, uint32_t *rows, size_t count) {
    size_t total = 0;
    for (size_t first = 0; first < count;) {
        const Stretch *stretch = stretch_of_row(window->start, window->end, rows[first]);
        const Part *part = search->route->segment->parts[stretch->part];
        const uint32_t lowest = stretch->first_row, span = stretch[1].first_row - lowest;
        const uint32_t shift = lowest - stretch->part_row;
        uint32_t own[HANDFUL], size = 0;
        for (; size < HANDFUL && first < count && rows[first] - lowest < span; first++)
            own[size++] = rows[first] - shift;
        prefetch_sketches(part, own, size);
        size = sift_by_sketch(search, part, stretch->start,
                              accepted_at(search, stretch->start->length), own, size);
        for (uint32_t i = 0; i < size; i++)
            rows[total++] = own[i] + shift;
    }
    return total;
}

/* Within one edit, measuring gives up so early that it costs less than a sketch. */
INLINE bool sketches_pay(const Search *search) {
    const uint32_t length = search->query.length, bound = (uint32_t)search->hits.bound;
    return length >= LONG_QUERY && bound > 1 && bound <= length / SYMBOLS_PER_EDIT;
}

/* Leaves `seen` zeroed for the next query, whatever the status. */
void queue_verify(Search *search, Queue *queue, const Rows *window) {
    if (!queue->is_unsifted)
        queue->loose_count =
            (uint32_t)sift_by_signature(search, window, queue->loose, queue->loose_count);
    enqueue(search, queue, queue->loose, queue->loose_count);
    uint32_t *rows = queue->rows->data;
    size_t count = queue->count;
    uint64_t *seen = search->seen.items;
    for (size_t i = 0; queue->is_marked && i < count; i++)
        seen[rows[i] / 64] = 0;
    if (queue->is_unsifted)
        count = sift_by_signature(search, window, rows, count);
    queue_empty(queue);
    if (count > FEW_CANDIDATES && sketches_pay(search)) {
        search->step.fetched += count;
        spend(search, 5 * count);
        count = sift_by_sketches(search, window, rows, count);
    }
    Place place = place_at(window->start);
    for (size_t first = 0; first < count && search->status == OK; first += HANDFUL) {
        Candidate candidates[HANDFUL];
        const uint32_t size = (uint32_t)LEAST(HANDFUL, count - first);
        for (uint32_t i = 0; i < size;) {
            place_move(&place, window->start, window->end, rows[first + i]);
            const Member *member = &search->route->members[place.stretch->part];
            const uint32_t shift = rows[first + i] - place.row;
            const uint32_t lowest = place.run->first_row, span = place.run[1].first_row - lowest;
            /* A slot's rows ascend, so the next ones are usually in the same run. */
            do
                candidates[i] = (Candidate){member, place.run, rows[first + i] - shift};
            while (++i < size && rows[first + i] - shift - lowest < span);
        }
        verify_candidates(search, candidates, size);
    }
}
