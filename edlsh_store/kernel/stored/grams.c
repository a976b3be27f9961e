#include "grams.h"

/* So long that the columns start at a cache line where LMDB stores the blob. */
#define HEADER_BYTES 48
#define MOST_OF_ANY (1u << 16)

static Status number_slots(Grams *grams) {
    const Strings *strings = grams->strings;
    if (!(grams->first_slots = malloc(((size_t)strings->run_count + 1) * sizeof(uint32_t))))
        return OUT_OF_MEMORY;
    uint64_t slots = 0;
    for (uint32_t i = 0; i < strings->run_count && slots <= grams->slots; i++) {
        const Run *run = &strings->runs[i];
        grams->first_slots[i] = (uint32_t)slots;
        if (run->length >= grams->min_length)
            slots += (uint64_t)slots_per_row(grams, run) * (run[1].first_row - run->first_row);
    }
    grams->first_slots[strings->run_count] = grams->slots;
    return slots == grams->slots ? OK : DAMAGED;
}

Status grams_open(Grams *grams, const Strings *strings, const uint8_t *blob, size_t size) {
    if (size < HEADER_BYTES)
        return DAMAGED;
    *grams = (Grams){load32(blob, 0), load32(blob, 1), load32(blob, 2),   load32(blob, 3),
                     load32(blob, 4), load32(blob, 5), .strings = strings};
    if (grams->shift < 64 / LONGEST_GRAM || grams->shift > 32 || !grams->min_length ||
        grams->window - 1 >= MOST_OF_ANY || grams->column_count - 1 >= MOST_OF_ANY)
        return DAMAGED;
    /* A test may look any number of slots ahead, and then runs into the next column. The spare
     * tile of each column, and the spare column, keep that within the blob. */
    const uint64_t column_bytes = ((uint64_t)grams->column_count + 1) * grams->stride;
    if (grams->stride / TILE_BYTES < ((uint64_t)grams->slots + TILE_SLOTS - 1) / TILE_SLOTS + 1 ||
        size != HEADER_BYTES + column_bytes + 4 * (uint64_t)grams->slots)
        return DAMAGED;
    grams->length = (64 + grams->shift - 1) / grams->shift;
    grams->columns = blob + HEADER_BYTES;
    grams->offsets = grams->columns + column_bytes;
    return number_slots(grams);
}

void grams_close(Grams *grams) {
    free(grams->first_slots);
}

/* Sets one bit of `tile` for each gram that starts in a window. */
INLINE void mark_window(const Grams *shared, Text text, bool ascii, uint32_t bit, uint8_t *tile) {
    const Grams grams = *shared; /* stores to `tile` cannot alias a copy */
    uint64_t gram = 0;
    for (uint32_t at = 0, count = 1; at < text.size; count++) {
        gram = gram_roll(&grams, gram, ascii ? text.utf8[at++] : next_symbol(text.utf8, &at));
        if (count >= grams.length)
            tile[(size_t)gram_column(&grams, gram) * TILE_BYTES + bit / 8] |= 1 << bit % 8;
    }
}

Status grams_fill(const Grams *grams, uint32_t first, uint32_t end) {
    /* A tile is made apart, where its lines are near each other and stay in the cache. */
    uint8_t *tile = calloc(grams->column_count, TILE_BYTES);
    if (!tile)
        return OUT_OF_MEMORY;
    const uint64_t start = (uint64_t)first * TILE_SLOTS;
    const uint64_t stop = LEAST((uint64_t)end * TILE_SLOTS, grams->slots);
    Window window = {grams->strings->runs, 0, 0};
    for (uint64_t slot = start, byte = 0; slot < stop; slot++) {
        window = window_of_slot(grams, window.run, (uint32_t)slot);
        const Text row = text_in_run(grams->strings, window.run, window.row);
        const uint32_t position = window.number * grams->window;
        if (slot == start || !window.number)
            byte = text_skip(&row, 0, position);
        else
            byte = text_skip(&row, (uint32_t)byte, grams->window);
        store32((uint8_t *)grams->offsets, slot, (uint32_t)byte);
        const Text text = text_slice(
            &row, (uint32_t)byte, LEAST(grams->window + grams->length - 1, row.length - position));
        if (text.size == text.length)
            mark_window(grams, text, true, slot % TILE_SLOTS, tile);
        else
            mark_window(grams, text, false, slot % TILE_SLOTS, tile);
        if ((slot + 1) % TILE_SLOTS && slot + 1 < stop)
            continue;
        uint8_t *out = (uint8_t *)grams->columns + slot / TILE_SLOTS * TILE_BYTES;
        for (size_t column = 0; column < grams->column_count; column++)
            memcpy(out + column * grams->stride, tile + column * TILE_BYTES, TILE_BYTES);
        memset(tile, 0, (size_t)grams->column_count * TILE_BYTES);
    }
    free(tile);
    return OK;
}
