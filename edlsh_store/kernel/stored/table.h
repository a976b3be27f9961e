/* A posting table: fingerprints to rows.
 *
 * A directory on the fingerprint's top bits gives a slot of sorted postings. A 32-bit posting holds
 * the fingerprint's next bits, then the row. A 64-bit one holds the row, then its folded signature.
 * A large table is cut by the very top bits into slices, each a blob with a directory of its own.
 */
#ifndef EDLSH_TABLE_H
#define EDLSH_TABLE_H

#include "segment.h"

typedef enum {
    NO_SIGNATURES, /* 32-bit postings */
    FOLDED,        /* 64-bit postings */
    WHOLE,         /* 32-bit postings, and after them their rows' signatures in the same order */
} Signatures;

/* What the tables of a set have in common. They cover `count` segment rows from `first_row`. */
typedef struct {
    uint32_t first_row, count, row_mask;
    int row_bits;
    int directory_bits, slice_bits; /* the former include the latter */
    Signatures signatures;
    size_t postings_at, posting_bytes;
} Shape;

typedef struct {
    const uint8_t *data;
    uint32_t count;
} Slice;

/* Returns false if a table of so few rows cannot have so many slices. */
bool table_shape(Shape *shape, uint32_t first_row, uint32_t count, Signatures signatures,
                 int slice_bits);

INLINE size_t slice_size(const Shape *shape, size_t postings) {
    return shape->postings_at + postings * shape->posting_bytes;
}

INLINE uint32_t slice_number(const Shape *shape, uint32_t fingerprint) {
    return (uint32_t)((uint64_t)fingerprint << shape->slice_bits >> 32);
}

/* With this many, a bucket never has more than 2 ** 16 slots. */
#define MOST_BUCKET_BITS 12

/* Where a slice's postings will go. A bucket is 2 ** inner_bits adjacent slots. */
typedef struct {
    uint32_t slice, count, buckets;
    int inner_bits;
    uint32_t starts[(1 << MOST_BUCKET_BITS) + 1];
} Census;

/* Counts the postings of a slice, given a fingerprint for each covered row. */
void slice_census(Census *census, const Shape *shape, const uint8_t *fingerprints, uint32_t slice);

/* Writes the slice_size bytes of the slice. */
Status slice_build(const Census *census, const Shape *shape, const Segment *segment,
                   const uint8_t *fingerprints, uint8_t *out);

INLINE size_t slot_number(const Shape *shape, uint32_t fingerprint) {
    const uint32_t rest = fingerprint << shape->slice_bits;
    return (size_t)((uint64_t)rest << (shape->directory_bits - shape->slice_bits) >> 32);
}

/* The posting that this fingerprint has for the first covered row. */
INLINE uint32_t posting_tag(const Shape *shape, uint32_t fingerprint) {
    return fingerprint << shape->directory_bits & ~shape->row_mask;
}

INLINE const uint8_t *slice_signatures(const Shape *shape, const Slice *slice) {
    return slice->data + shape->postings_at +
           (shape->signatures == WHOLE ? 4 * (size_t)slice->count : 0);
}

/* The bits of a stored signature that are not its row's number. */
INLINE uint64_t signature_mask(const Shape *shape) {
    return shape->signatures == FOLDED ? UINT64_MAX >> shape->row_bits : UINT64_MAX;
}

/* Makes room for the row, by flipping the bits below the top ones in their stead. An edit then
 * flips no more bits than it did. */
INLINE uint64_t folded_signature(const Shape *shape, uint64_t signature) {
    const uint64_t top = signature & ~signature_mask(shape);
    return signature ^ top ^ top >> shape->row_bits;
}

/* The row of a 64-bit posting, counted from the first covered one. */
INLINE uint32_t folded_row(const Shape *shape, const uint8_t *postings, size_t at) {
    return (uint32_t)(load64(postings, at) >> (64 - shape->row_bits));
}

INLINE bool slice_slot(const Shape *shape, const Slice *slice, uint32_t fingerprint, Slot *slot) {
    size_t number = slot_number(shape, fingerprint);
    *slot = (Slot){load32(slice->data, number), load32(slice->data, number + 1)};
    return slot->start <= slot->end && slot->end <= slice->count;
}

#endif
