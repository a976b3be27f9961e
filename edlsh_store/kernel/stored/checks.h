/* The checks that keep a damaged id, text or payload from being returned.
 *
 * A row's check covers its id and its key, and tells which columns have a value for it. Each value
 * ends in a check of its own. So has a long key, lest finding a phrase in a book read all the book.
 */
#ifndef EDLSH_CHECKS_H
#define EDLSH_CHECKS_H

#include "part.h"

#define LONG_KEY 256
#define CHECK_BYTES 4

/* The low bits of a row's check. */
typedef enum { HAS_ORIGINAL = 1, HAS_PAYLOAD = 2 } ColumnBit;
#define COLUMN_BITS 3u

/* Hashes bytes that SLACK follows. Every step can be undone, so a change to one word always changes
 * the state, of which the check is the top half. */
INLINE uint32_t check_of(const uint8_t *bytes, size_t size, int64_t id) {
    uint64_t state = stir((uint64_t)id, GOLDEN) + size;
    if (size >= 32) {
        uint64_t lanes[4] = {state, state, state, state};
        for (; size >= 32; size -= 32, bytes += 32)
            for (int lane = 0; lane < 4; lane++)
                lanes[lane] = stir(lanes[lane], load64(bytes, lane));
        for (int lane = 0; lane < 4; lane++)
            state = stir(state + 1, lanes[lane]);
    }
    return (uint32_t)(stir(stir_bytes(state, bytes, size), 0) >> 32);
}

/* The length is stored apart from the key, so it counts too, as do the bits for the columns. */
INLINE uint32_t row_check(const Text *key, int64_t id, uint32_t columns) {
    const uint32_t check = check_of(key->utf8, key->length < LONG_KEY ? key->size : 0, id);
    return ((check + (key->length << 4) + (columns << 2)) & ~COLUMN_BITS) | columns;
}

INLINE uint32_t stored_check(const Part *part, uint32_t row) {
    return load32(head_of_row(part, row + 1) - CHECK_BYTES, 0);
}

/* Tells whether a row's id is as it was stored; and its key too, if it is short or `whole`. */
INLINE bool row_is_sound(const Part *part, const Run *run, uint32_t row, bool whole) {
    if (!part->is_checked)
        return true;
    const Text key = text_in_run(&part->strings, run, row);
    const int64_t id = id_of_row(part, row);
    const uint32_t stored = stored_check(part, row);
    return row_check(&key, id, stored & COLUMN_BITS) == stored &&
           (key.length < LONG_KEY || !whole ||
            check_of(key.utf8, key.size, id) == load32(part->key_checks, row - part->first_long));
}

INLINE bool id_is_sound(const Part *part, uint32_t row) {
    return row_is_sound(part, find_run(&part->strings, row), row, false);
}

#endif
