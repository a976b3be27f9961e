/* What it costs to have typed one string for another: the cheapest way to line them up as slips.
 *
 * A slip puts up to two typed symbols for up to two meant ones. Those of the table cost what it
 * says. The built-in ones are an edit, a swap, and a symbol that is doubled or not.
 */
#ifndef EDLSH_SLIPS_H
#define EDLSH_SLIPS_H

#include "../../stored/budget.h"

/* An alignment strays no farther than this from the diagonals that the edit distance needs. */
#define MOST_DRIFT 32
/* In `letters`. */
#define VOWEL 0x8000u

/* As `Costs` lists them. */
typedef struct {
    double edit, omission, swap, doubling, vowel, variant, first_letter, weight;
} Prices;

/* Each side has its symbols, plus one, in 21 bits each. A place is free if both are 0. */
typedef struct {
    uint64_t typed, meant;
    double cost;
} Slip;

typedef struct Slips {
    Prices prices;
    Slip *table; /* by open addressing, and never more than half full; or NULL */
    int table_bits;
    /* For the first symbols, a uint16: the letter without case and accents, and whether it is a
     * vowel. */
    const uint8_t *letters;
    uint32_t letter_count;
} Slips;

/* Adds a slip to a table that has room for it. */
void slips_add(Slips *slips, Slip slip);

typedef struct {
    const uint32_t *symbols;
    uint32_t length;
} Symbols;

/* The cost, with that of a wrong first letter, of strings at most `distance` edits apart. `rows`
 * has room for three times one more than the length of `meant`. */
Status slips_cost(const Slips *slips, Symbols typed, Symbols meant, uint32_t distance, double *rows,
                  Budget *budget, double *cost);

#endif
