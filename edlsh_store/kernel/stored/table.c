#include "table.h"

#define DIGIT_BITS 10
#define DIGITS (1 << DIGIT_BITS)
#define PASSES 3
/* How far ahead of its use a signature is prefetched. */
#define LOOKAHEAD 24

bool table_shape(Shape *shape, uint32_t first_row, uint32_t count, bool with_signatures,
                 int slice_bits) {
    const int row_bits = MOST(bit_length(count - 1), 2);
    /* Four to eight entries a slot: a lookup reads about one cache line of them. */
    const int directory_bits = MOST(row_bits - 3, 0);
    if (count < 1 || count > INT32_MAX || slice_bits < 0 || slice_bits > directory_bits)
        return false;
    *shape = (Shape){
        .first_row = first_row,
        .count = count,
        .row_mask = (uint32_t)(((uint64_t)1 << row_bits) - 1),
        .directory_bits = directory_bits,
        .slice_bits = slice_bits,
        .with_signatures = with_signatures,
        .entries_at = 4 * (((size_t)1 << (directory_bits - slice_bits)) + 1),
        .entry_bytes = with_signatures ? 12 : 4,
    };
    return true;
}

uint32_t slice_count(const Shape *shape, const uint8_t *fingerprints, uint32_t slice) {
    if (!shape->slice_bits)
        return shape->count;
    uint32_t count = 0;
    for (uint32_t row = 0; row < shape->count; row++)
        count += load32(fingerprints, row) >> (32 - shape->slice_bits) == slice;
    return count;
}

/* A slice's entries, in order of row. A posting is (fingerprint, position in the other arrays). */
typedef struct {
    uint64_t *postings, *signatures;
    uint32_t *rows;
} Entries;

static void gather_entries(const Shape *shape, const Segment *segment, const uint8_t *fingerprints,
                           uint32_t slice, uint32_t count, Entries entries) {
    const uint32_t dropped = shape->row_mask >> shape->directory_bits;
    uint32_t at = 0;
    for (const Stretch *stretch = segment->stretches; stretch->first_row < segment->count;
         stretch++) {
        const uint8_t *signatures =
            segment->parts[stretch->part]->signatures + 8 * (size_t)stretch->start->first_row;
        for (uint32_t row = MOST(stretch->first_row, shape->first_row); row < stretch[1].first_row;
             row++) {
            const uint32_t fingerprint = load32(fingerprints, row - shape->first_row);
            if (slice_number(shape, fingerprint) != slice || at == count)
                continue;
            entries.postings[at] = (uint64_t)(fingerprint & ~dropped) << 32 | at;
            entries.rows[at] = row - shape->first_row;
            if (shape->with_signatures)
                entries.signatures[at] = load64(signatures, row - stretch->first_row);
            at++;
        }
    }
}

/* A stable radix sort, on the at most 30 bits of a fingerprint that a table keeps. */
static uint64_t *sort_postings(uint64_t *postings, uint64_t *spare, uint32_t count) {
    uint32_t starts[PASSES][DIGITS] = {{0}};
    for (uint32_t i = 0; i < count; i++)
        for (int pass = 0; pass < PASSES; pass++)
            starts[pass][(postings[i] >> (34 + pass * DIGIT_BITS)) % DIGITS]++;
    for (int pass = 0; pass < PASSES; pass++) {
        uint32_t *start = starts[pass], total = 0;
        for (int digit = 0; digit < DIGITS; digit++) {
            total += start[digit];
            start[digit] = total - start[digit];
        }
        for (uint32_t i = 0; i < count; i++)
            spare[start[(postings[i] >> (34 + pass * DIGIT_BITS)) % DIGITS]++] = postings[i];
        uint64_t *sorted = spare;
        spare = postings;
        postings = sorted;
    }
    return postings;
}

Status slice_build(const Shape *shape, const Segment *segment, const uint8_t *fingerprints,
                   uint32_t slice, uint32_t count, uint8_t *out) {
    const size_t words = shape->with_signatures ? 3 : 2;
    uint64_t *scratch = malloc((8 * words + 4) * count + 1);
    if (!scratch)
        return OUT_OF_MEMORY;
    const Entries entries = {scratch, scratch + 2 * (size_t)count,
                             (uint32_t *)(scratch + words * count)};
    gather_entries(shape, segment, fingerprints, slice, count, entries);
    const uint64_t *postings = sort_postings(scratch, scratch + count, count);
    uint8_t *signatures = out + shape->entries_at + 4 * (size_t)count;
    memset(out, 0, shape->entries_at);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t fingerprint = (uint32_t)(postings[i] >> 32), at = (uint32_t)postings[i];
        const uint32_t row = shape->slice_bits ? entries.rows[at] : at;
        store32(out, slot_number(shape, fingerprint) + 1, i + 1);
        store32(out + shape->entries_at, i, entry_tag(shape, fingerprint) | row);
        if (shape->with_signatures) {
            PREFETCH(entries.signatures + (uint32_t)postings[LEAST(i + LOOKAHEAD, count - 1)]);
            store64(signatures, i, entries.signatures[at]);
        }
    }
    /* An empty slot ends where the one before it does. */
    for (size_t number = 1; number < shape->entries_at / 4; number++)
        store32(out, number, MOST(load32(out, number), load32(out, number - 1)));
    free(scratch);
    return OK;
}
