/* The table of edit distances between prefixes of a text and of the query, a row at a time.
 *
 * The row for `depth` symbols of text has a cell for each prefix of the query within `bound` of
 * that length, from index 1, between two guards. Anything above the bound counts as one more.
 */
#ifndef EDLSH_PREFIX_ROWS_H
#define EDLSH_PREFIX_ROWS_H

#include "../../stored/text.h"

typedef struct {
    const Text *query;
    int32_t bound;
    bool swaps;
} Table;

INLINE size_t row_cells(const Table *table) {
    return 2 * (size_t)table->bound + 3;
}

INLINE void first_row_of(const Table *table, int32_t *row) {
    for (int32_t cell = 0; cell < (int32_t)row_cells(table); cell++) {
        const int32_t length = cell - 1 - table->bound;
        const bool inside = length >= 0 && length <= (int32_t)table->query->length;
        row[cell] = inside ? length : table->bound + 1;
    }
}

/* Fills the row for `depth` from the two before it, given the text's last two symbols. Returns its
 * least cell, which no deeper row goes below. */
INLINE int32_t next_row_of(const Table *table, int32_t depth, uint32_t previous, uint32_t symbol,
                           const int32_t *two_above, const int32_t *above, int32_t *row) {
    const int32_t beyond = table->bound + 1, last = 2 * table->bound + 1;
    int32_t least = row[0] = row[last + 1] = beyond;
    for (int32_t cell = 1, length = depth - table->bound; cell <= last; cell++, length++) {
        int32_t value = length == 0 ? depth : beyond;
        if (length > 0 && length <= (int32_t)table->query->length) {
            const uint32_t wanted = symbol_at(table->query, (uint32_t)length - 1);
            value =
                LEAST(LEAST(above[cell + 1], row[cell - 1]) + 1, above[cell] + (wanted != symbol));
            if (table->swaps && depth > 1 && length > 1 && wanted == previous &&
                symbol_at(table->query, (uint32_t)length - 2) == symbol)
                value = LEAST(value, two_above[cell] + 1);
        }
        row[cell] = value;
        least = LEAST(least, value);
    }
    return least;
}

/* The distance from the whole query to the text's first `depth` symbols, if within the bound. */
INLINE int32_t whole_query_in(const Table *table, int32_t depth, const int32_t *row) {
    const int32_t offset = (int32_t)table->query->length - depth;
    return abs(offset) <= table->bound ? row[offset + table->bound + 1] : table->bound + 1;
}

#endif
