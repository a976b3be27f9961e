/* A posting table: fingerprints to rows.
 *
 * A directory on the fingerprint's top bits gives a slot of sorted 32-bit entries. An entry holds
 * the fingerprint's next bits, then the row. The rows' signatures may follow, in the same order.
 */
#ifndef EDLSH_TABLE_H
#define EDLSH_TABLE_H

#include "common.h"

typedef struct {
    uint32_t count, row_mask;
    int directory_bits;
    size_t entries_at, signatures_at, size;
} Shape;

/* Entries [start, end) of a table. */
typedef struct {
    uint32_t start, end;
} Slot;

Shape table_shape(uint32_t count, bool with_signatures);

/* Writes `shape->size` bytes. `signatures` is NULL if the shape has none. */
Status table_build(const Shape *shape, const uint8_t *fingerprints, const uint8_t *signatures,
                   uint8_t *table);

INLINE size_t slot_number(const Shape *shape, uint32_t fingerprint) {
    return (size_t)((uint64_t)fingerprint << shape->directory_bits >> 32);
}

/* The entry that this fingerprint has for row 0. */
INLINE uint32_t entry_tag(const Shape *shape, uint32_t fingerprint) {
    return fingerprint << shape->directory_bits & ~shape->row_mask;
}

INLINE bool table_slot(const Shape *shape, const uint8_t *table, uint32_t fingerprint, Slot *slot) {
    size_t number = slot_number(shape, fingerprint);
    *slot = (Slot){load32(table, number), load32(table, number + 1)};
    return slot->start <= slot->end && slot->end <= shape->count;
}

/* The position of the slot's first entry that is at least `entry`. */
INLINE uint32_t slot_bound(const uint8_t *entries, Slot slot, uint64_t entry) {
    while (slot.start < slot.end) {
        uint32_t middle = slot.start + (slot.end - slot.start) / 2;
        if (load32(entries, middle) < entry)
            slot.start = middle + 1;
        else
            slot.end = middle;
    }
    return slot.start;
}

#endif
