#include "slips.h"

#include <math.h>

INLINE Slip *place_of(const Slips *slips, uint64_t typed, uint64_t meant) {
    const size_t mask = ((size_t)1 << slips->table_bits) - 1;
    size_t at = (typed * GOLDEN + meant) * 0xD6E8FEB86659FD93u >> (64 - slips->table_bits);
    Slip *table = slips->table;
    while ((table[at].typed | table[at].meant) &&
           (table[at].typed != typed || table[at].meant != meant))
        at = (at + 1) & mask;
    return &table[at];
}

void slips_add(Slips *slips, Slip slip) {
    *place_of(slips, slip.typed, slip.meant) = slip;
}

INLINE uint32_t letter_of(const Slips *slips, uint32_t symbol) {
    if (symbol >= slips->letter_count)
        return 0;
    return slips->letters[2 * symbol] | (uint32_t)slips->letters[2 * symbol + 1] << 8;
}

/* The last `count` symbols before `end`, as one side of a slip. */
INLINE uint64_t side_of(const uint32_t *end, int count) {
    return (count > 1 ? (uint64_t)(end[-2] + 1) << 21 : 0) | (count ? end[-1] + 1 : 0);
}

INLINE bool are_one_letter(const Slips *slips, uint32_t a, uint32_t b) {
    return a == b ||
           (MOST(a, b) < slips->letter_count && letter_of(slips, a) == letter_of(slips, b));
}

/* Of the slip that ends at `typed` and `meant`, and takes so many symbols of each. */
INLINE double built_in_cost(const Slips *slips, const uint32_t *typed, int typed_count,
                            const uint32_t *meant, int meant_count) {
    const Prices *prices = &slips->prices;
    if (typed_count + meant_count == 1)
        return typed_count ? prices->edit : prices->omission;
    if (typed_count == 1 && meant_count == 1) {
        if (are_one_letter(slips, typed[-1], meant[-1]))
            return typed[-1] == meant[-1] ? 0 : prices->variant;
        return letter_of(slips, typed[-1]) & letter_of(slips, meant[-1]) & VOWEL ? prices->vowel
                                                                                 : prices->edit;
    }
    if (typed_count == 2 && meant_count == 2)
        return typed[-1] == meant[-2] && typed[-2] == meant[-1] ? prices->swap : HUGE_VAL;
    if (!typed_count || !meant_count)
        return HUGE_VAL;
    const uint32_t *longer = typed_count == 2 ? typed : meant;
    return typed[-1] == meant[-1] && longer[-1] == longer[-2] ? prices->doubling : HUGE_VAL;
}

/* Fills some columns of `rows[0]`, given the two rows before it. */
INLINE void fill_row(const Slips *slips, bool has_table, Symbols typed, Symbols meant, uint32_t row,
                     Slot columns, double *const rows[3]) {
    for (uint32_t column = columns.start; column < columns.end; column++) {
        const uint32_t *typed_end = typed.symbols + row, *meant_end = meant.symbols + column;
        double least = row || column ? HUGE_VAL : 0;
        UNROLL for (int shape = 1; shape < 9; shape++) {
            const uint32_t up = shape / 3, left = shape % 3;
            /* No slip costs less than nothing, so most need not be looked up. */
            if (up > row || left > column || (has_table && rows[up][column - left] >= least))
                continue;
            double cost = built_in_cost(slips, typed_end, up, meant_end, left);
            if (has_table) {
                const Slip *slip =
                    place_of(slips, side_of(typed_end, up), side_of(meant_end, left));
                cost = slip->typed | slip->meant ? slip->cost : cost;
            }
            cost += rows[up][column - left];
            least = LEAST(least, cost);
        }
        rows[0][column] = least;
    }
}

Status slips_cost(const Slips *slips, Symbols typed, Symbols meant, uint32_t distance, double *room,
                  Budget *budget, double *cost) {
    const size_t width = (size_t)meant.length + 1;
    const uint32_t reach = distance + MOST_DRIFT;
    double *rows[3] = {room, room + width, room + 2 * width};
    for (size_t at = 0; at < 3 * width; at++)
        room[at] = HUGE_VAL;
    for (uint32_t row = 0; row <= typed.length; row++) {
        double *oldest = rows[2];
        rows[2] = rows[1];
        rows[1] = rows[0];
        rows[0] = oldest;
        const Slot columns = {row - LEAST(row, reach), LEAST(row + reach, meant.length) + 1};
        /* What the row three before left to the left of these columns must not be read. */
        for (uint32_t column = columns.start - LEAST(columns.start, 3); column < columns.start;
             column++)
            oldest[column] = HUGE_VAL;
        const Status status = budget_spend(budget, 20 * (uint64_t)(columns.end - columns.start));
        if (status != OK)
            return status;
        if (slips->table)
            fill_row(slips, true, typed, meant, row, columns, rows);
        else
            fill_row(slips, false, typed, meant, row, columns, rows);
    }
    const bool starts_right =
        typed.length && meant.length && are_one_letter(slips, typed.symbols[0], meant.symbols[0]);
    *cost = rows[0][meant.length] +
            (starts_right || !(typed.length | meant.length) ? 0 : slips->prices.first_letter);
    return OK;
}
