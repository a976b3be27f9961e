#include "table.h"

#include "sorting.h"

/* A bucket has 2 ** this many slots, so that its postings are sorted within the cache. */
#define BUCKET_SLOT_BITS 9

bool table_shape(Shape *shape, uint32_t first_row, uint32_t count, Signatures signatures,
                 int slice_bits) {
    const int row_bits = MOST(bit_length(count - 1), 2);
    /* Four to eight postings a slot: a lookup reads about one cache line of them. */
    const int directory_bits = MOST(row_bits - 3, 0);
    if (count < 1 || count > INT32_MAX || slice_bits < 0 || slice_bits > directory_bits)
        return false;
    *shape = (Shape){
        .first_row = first_row,
        .count = count,
        .row_mask = (uint32_t)(((uint64_t)1 << row_bits) - 1),
        .row_bits = row_bits,
        .directory_bits = directory_bits,
        .slice_bits = slice_bits,
        .signatures = signatures,
        .postings_at = 4 * (((size_t)1 << (directory_bits - slice_bits)) + 1),
        .posting_bytes = signatures == WHOLE    ? 12
                         : signatures == FOLDED ? 8
                                                : 4,
    };
    return true;
}

void slice_census(Census *census, const Shape *shape, const uint8_t *fingerprints, uint32_t slice) {
    const int slot_bits = shape->directory_bits - shape->slice_bits;
    const int bucket_bits = LEAST(MOST(slot_bits - BUCKET_SLOT_BITS, 0), MOST_BUCKET_BITS);
    census->slice = slice;
    census->buckets = 1u << bucket_bits;
    census->inner_bits = slot_bits - bucket_bits;
    uint32_t *starts = census->starts;
    memset(starts, 0, 4 * ((size_t)census->buckets + 1));
    const int shift = 32 - shape->slice_bits - bucket_bits;
    const uint32_t first = slice << bucket_bits, buckets = census->buckets, rows = shape->count;
    for (uint32_t row = 0; row < rows; row++) {
        const uint32_t bucket = (uint32_t)((uint64_t)load32(fingerprints, row) >> shift) - first;
        if (bucket < buckets)
            starts[bucket + 1]++;
    }
    for (uint32_t bucket = 0; bucket < buckets; bucket++)
        starts[bucket + 1] += starts[bucket];
    census->count = starts[buckets];
}

/* The sections of a slice that is being written, and each posting's slot within its bucket. */
typedef struct {
    uint8_t *directory, *postings, *signatures;
    uint16_t *slots;
} Sections;

/* Puts each posting in its bucket, in order of row. */
static void scatter(const Census *census, const Shape shape, const Segment *segment,
                    const uint8_t *fingerprints, const Sections out) {
    uint32_t next[1 << MOST_BUCKET_BITS];
    memcpy(next, census->starts, 4 * (size_t)census->buckets);
    const uint32_t slice = census->slice;
    const int inner_bits = census->inner_bits;
    const uint32_t end_row = shape.first_row + shape.count;
    for (const Stretch *stretch = segment->stretches; stretch->first_row < end_row; stretch++) {
        const uint8_t *signatures =
            segment->parts[stretch->part]->signatures + 8 * (size_t)stretch->start->first_row;
        const uint32_t first = stretch->first_row, end = LEAST(stretch[1].first_row, end_row);
        for (uint32_t row = MOST(first, shape.first_row); row < end; row++) {
            const uint32_t fingerprint = load32(fingerprints, row - shape.first_row);
            if (slice_number(&shape, fingerprint) != slice)
                continue;
            const size_t slot = slot_number(&shape, fingerprint), bucket = slot >> inner_bits;
            /* Only if the caller has changed the fingerprints since the census. */
            if (next[bucket] == census->starts[bucket + 1])
                continue;
            const uint32_t at = next[bucket]++;
            out.slots[at] = (uint16_t)(slot - (bucket << inner_bits));
            if (shape.signatures == FOLDED) {
                const uint64_t number = (uint64_t)(row - shape.first_row) << (64 - shape.row_bits);
                store64(out.postings, at,
                        number | folded_signature(&shape, load64(signatures, row - first)));
                continue;
            }
            store32(out.postings, at, posting_tag(&shape, fingerprint) | (row - shape.first_row));
            if (shape.signatures == WHOLE)
                store64(out.signatures, at, load64(signatures, row - first));
        }
    }
}

/* Sorts a bucket by slot and tag, and marks where each slot that has postings ends. */
static void sort_bucket(const Census *census, const Shape *shape, uint32_t bucket,
                        const Sections out, uint64_t *scratch) {
    const size_t start = census->starts[bucket];
    const uint32_t count = census->starts[bucket + 1] - (uint32_t)start;
    const int row_bits = shape->row_bits, tag_bits = 32 - row_bits;
    uint32_t *postings =
        memcpy(scratch + 2 * (size_t)count, out.postings + 4 * start, 4 * (size_t)count);
    for (uint32_t i = 0; i < count; i++)
        scratch[i] =
            ((uint64_t)out.slots[start + i] << tag_bits | postings[i] >> row_bits) << 32 | i;
    const uint64_t *items =
        sort_words(scratch, scratch + count, count, 32, census->inner_bits + tag_bits);
    uint8_t *ends = out.directory + 4 * (((size_t)bucket << census->inner_bits) + 1);
    for (uint32_t i = 0; i < count; i++) {
        store32(ends, items[i] >> 32 >> tag_bits, (uint32_t)start + i + 1);
        store32(out.postings, start + i, postings[(uint32_t)items[i]]);
    }
    if (shape->signatures != WHOLE)
        return;
    uint64_t *spare = items == scratch ? scratch + count : scratch;
    const uint8_t *signatures = memcpy(spare, out.signatures + 8 * start, 8 * (size_t)count);
    for (uint32_t i = 0; i < count; i++)
        store64(out.signatures, start + i, load64(signatures, (uint32_t)items[i]));
}

/* The same for 64-bit postings, which have no tag, so that counting by slot sorts them. */
static void deal_bucket(const Census *census, uint32_t bucket, const Sections out,
                        uint64_t *scratch) {
    const uint32_t start = census->starts[bucket], count = census->starts[bucket + 1] - start;
    const uint16_t *slots = out.slots + start;
    uint8_t *ends = out.directory + 4 * (((size_t)bucket << census->inner_bits) + 1);
    for (uint32_t i = 0; i < count; i++)
        store32(ends, slots[i], load32(ends, slots[i]) + 1);
    for (uint32_t slot = 0, next = start; slot < 1u << census->inner_bits; slot++) {
        const uint32_t size = load32(ends, slot);
        store32(ends, slot, next);
        next += size;
    }
    memcpy(scratch, out.postings + 8 * (size_t)start, 8 * (size_t)count);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t at = load32(ends, slots[i]);
        store32(ends, slots[i], at + 1);
        store64(out.postings, at, scratch[i]);
    }
}

Status slice_build(const Census *census, const Shape *shape, const Segment *segment,
                   const uint8_t *fingerprints, uint8_t *out) {
    size_t largest = 0;
    for (uint32_t bucket = 0; bucket < census->buckets; bucket++)
        largest = MOST(largest, census->starts[bucket + 1] - census->starts[bucket]);
    uint8_t *postings = out + shape->postings_at;
    const Sections sections = {out, postings, postings + 4 * (size_t)census->count,
                               calloc((size_t)census->count + 1, 2)};
    uint64_t *scratch = malloc(20 * largest + 1);
    const Status status = scratch && sections.slots ? OK : OUT_OF_MEMORY;
    if (status == OK) {
        memset(out, 0, shape->postings_at);
        scatter(census, *shape, segment, fingerprints, sections);
        for (uint32_t bucket = 0; bucket < census->buckets; bucket++)
            if (shape->signatures == FOLDED)
                deal_bucket(census, bucket, sections, scratch);
            else
                sort_bucket(census, shape, bucket, sections, scratch);
        /* An empty slot ends where the one before it does. */
        for (size_t number = 1; number < shape->postings_at / 4; number++)
            store32(out, number, MOST(load32(out, number), load32(out, number - 1)));
    }
    free(scratch);
    free(sections.slots);
    return status;
}
