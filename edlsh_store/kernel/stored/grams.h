/* A part's gram rung: for each window of each long string, a bitmap of its hashed q-grams.
 *
 * The bitmaps are bit-sliced, as in BIGSI (Bradley and others) and COBS (Bingmann and others):
 * each hash value has a column, with a bit for each window or "slot". A row's slots are adjacent.
 */
#ifndef EDLSH_GRAMS_H
#define EDLSH_GRAMS_H

#include "runs.h"

/* Slots are built, and tested, this many at a time: a cache line of each column. */
#define TILE_SLOTS 512
#define TILE_BYTES (TILE_SLOTS / 8)
#define LONGEST_GRAM 16

typedef struct Grams {
    uint32_t shift, window, column_count, min_length, slots, stride; /* as the header has them */
    uint32_t length;                                                 /* of a gram */
    const uint8_t *columns;
    const uint8_t *offsets; /* where each slot starts in its row's UTF-8 */
    const Strings *strings;
    uint32_t *first_slots; /* for each run, and one more */
} Grams;

Status grams_open(Grams *grams, const Strings *strings, const uint8_t *blob, size_t size);
void grams_close(Grams *grams);

/* Writes the bits and offsets of the tiles [first, end) into the blob, which must be writable. */
Status grams_fill(const Grams *grams, uint32_t first, uint32_t end);

/* Takes in a symbol. Shifting has pushed out all but the last `length`. */
INLINE uint64_t gram_roll(const Grams *grams, uint64_t gram, uint32_t symbol) {
    return (gram << grams->shift) + (symbol + 1) * GOLDEN;
}

INLINE uint32_t gram_column(const Grams *grams, uint64_t gram) {
    return (uint32_t)(((gram ^ gram >> 32) * 0xD6E8FEB86659FD93u >> 32) * grams->column_count >>
                      32);
}

INLINE uint32_t slots_per_row(const Grams *grams, const Run *run) {
    return (run->length + grams->window - 1) / grams->window;
}

INLINE uint32_t first_slot(const Grams *grams, const Run *run) {
    return grams->first_slots[run - grams->strings->runs];
}

/* A slot's place: its row, and its number among that row's. */
typedef struct {
    const Run *run;
    uint32_t row, number;
} Window;

/* `run` is that of any earlier slot, or the first of the part. */
INLINE Window window_of_slot(const Grams *grams, const Run *run, uint32_t slot) {
    while (first_slot(grams, run + 1) <= slot)
        run++;
    const uint32_t per_row = slots_per_row(grams, run), within = slot - first_slot(grams, run);
    return (Window){run, run->first_row + within / per_row, within % per_row};
}

#endif
