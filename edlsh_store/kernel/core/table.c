#include "table.h"

#define DIGIT_BITS 10
#define DIGITS (1 << DIGIT_BITS)
#define PASSES 3

Shape table_shape(uint32_t count, bool with_signatures) {
    int row_bits = MOST(bit_length(count - 1), 2);
    Shape shape = {.count = count, .row_mask = (uint32_t)(((uint64_t)1 << row_bits) - 1)};
    /* Four to eight entries a slot: a lookup reads about one cache line of them. */
    shape.directory_bits = MOST(row_bits - 3, 0);
    shape.entries_at = 4 * (((size_t)1 << shape.directory_bits) + 1);
    shape.signatures_at = shape.entries_at + 4 * (size_t)count;
    shape.size = shape.signatures_at + (with_signatures ? 8 * (size_t)count : 0);
    return shape;
}

/* A stable radix sort of (fingerprint, row) pairs, on the at most 30 bits that a table keeps. */
static uint64_t *sort_postings(const Shape *shape, const uint8_t *fingerprints, uint64_t *postings,
                               uint64_t *spare) {
    uint32_t starts[PASSES][DIGITS] = {{0}};
    uint32_t dropped = shape->row_mask >> shape->directory_bits;
    for (uint32_t row = 0; row < shape->count; row++) {
        uint32_t kept = load32(fingerprints, row) & ~dropped;
        postings[row] = (uint64_t)kept << 32 | row;
        for (int pass = 0; pass < PASSES; pass++)
            starts[pass][(kept >> (2 + pass * DIGIT_BITS)) % DIGITS]++;
    }
    for (int pass = 0; pass < PASSES; pass++) {
        uint32_t *start = starts[pass], total = 0;
        for (int digit = 0; digit < DIGITS; digit++) {
            total += start[digit];
            start[digit] = total - start[digit];
        }
        for (uint32_t i = 0; i < shape->count; i++)
            spare[start[(postings[i] >> (34 + pass * DIGIT_BITS)) % DIGITS]++] = postings[i];
        uint64_t *sorted = spare;
        spare = postings;
        postings = sorted;
    }
    return postings;
}

Status table_build(const Shape *shape, const uint8_t *fingerprints, const uint8_t *signatures,
                   uint8_t *table) {
    uint64_t *scratch = malloc(2 * sizeof *scratch * shape->count);
    if (!scratch)
        return OUT_OF_MEMORY;
    const uint64_t *postings = sort_postings(shape, fingerprints, scratch, scratch + shape->count);
    memset(table, 0, shape->entries_at);
    for (uint32_t i = 0; i < shape->count; i++) {
        uint32_t fingerprint = (uint32_t)(postings[i] >> 32), row = (uint32_t)postings[i];
        store32(table, slot_number(shape, fingerprint) + 1, i + 1);
        store32(table + shape->entries_at, i, entry_tag(shape, fingerprint) | row);
        if (signatures)
            store64(table + shape->signatures_at, i, load64(signatures, row));
    }
    /* An empty slot ends where the one before it does. */
    for (size_t number = 1; number < shape->entries_at / 4; number++)
        store32(table, number, MOST(load32(table, number), load32(table, number - 1)));
    free(scratch);
    return OK;
}
