/* A query, prepared for measuring distances.
 *
 * Symbols are renamed to small codes: ASCII stays as it is, so that ASCII rows are compared in
 * place; the query's other symbols are numbered from FIRST_CODE; all the rest share FOREIGN.
 */
#ifndef EDLSH_PATTERN_H
#define EDLSH_PATTERN_H

#include "../stored/budget.h"
#include "../stored/text.h"

#define FOREIGN 128
#define FIRST_CODE 129
#define DIAGONALS_LIMIT 256

typedef enum { LEVENSHTEIN, OSA, INDEL, HAMMING } Metric;

typedef struct {
    Budget *budget; /* spent between the blocks of a long measurement */
    Metric metric;
    uint32_t length;
    bool wide; /* codes take four bytes instead of one */
    const uint8_t *codes;
    uint32_t renamed_bits; /* the size of `renamed` as a power of two; 0 for an ASCII query */
    int32_t masked_top;    /* the block that `masks` describes, or -1 if they are all zero */
    Buffer code_buffer, renamed, masks, scores;
} Pattern;

INLINE uint32_t code_at(const uint8_t *codes, bool wide, size_t index) {
    return wide ? load32(codes, index) : codes[index];
}

/* The first position from `at` where `a` differs from `b` moved by `shift`, or `end`. */
INLINE int32_t slide(const uint8_t *a, const uint8_t *b, int32_t shift, int32_t at, int32_t end) {
    for (; at < end; at += 8) {
        uint64_t difference = load64(a + at, 0) ^ load64(b + (at + shift), 0);
        if (difference) {
            at += trailing_zeros(difference) / 8;
            break;
        }
    }
    return LEAST(at, end);
}

/* `query` must stay in place until pattern_unload. */
Status pattern_load(Pattern *pattern, const Text *query, Metric metric);
void pattern_unload(Pattern *pattern);
void pattern_trim(Pattern *pattern);

/* Writes the codes of an undecoded text. Narrow codes of a wide pattern serve its first block. */
Status pattern_translate(const Pattern *pattern, const Text *text, bool wide, uint8_t *codes);

/* For each code, the positions that hold it among the 64 from `top`. */
const uint64_t *pattern_masks(Pattern *pattern, int32_t top);

/* The distance if it is at most `bound`, or else more than `bound`, by Ukkonen's furthest-reaching
 * diagonals. Needs narrow codes, a metric other than Hamming's, and |difference of lengths| <=
 * bound <= DIAGONALS_LIMIT. */
int32_t pattern_diagonals(const Pattern *pattern, const uint8_t *codes, int32_t length,
                          int32_t bound);

/* Hamming's distance to a string of the query's length, if at most `bound`, or else more. */
int32_t pattern_mismatches(const Pattern *pattern, const uint8_t *codes, int32_t bound);

#endif
