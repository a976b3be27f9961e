#include "pattern.h"

typedef struct {
    uint32_t symbol, code;
} Renaming;

/* The symbol's place in an open-addressing table that is never full. Unused places hold 0. */
INLINE Renaming *find_renaming(const Pattern *pattern, uint32_t symbol) {
    Renaming *table = pattern->renamed.data;
    uint32_t place = symbol * 0x9E3779B1u >> (32 - pattern->renamed_bits);
    while (table[place].symbol && table[place].symbol != symbol)
        place = (place + 1) & ((1u << pattern->renamed_bits) - 1);
    return &table[place];
}

Status pattern_load(Pattern *pattern, const Text *query, Metric metric) {
    uint32_t code_count = FIRST_CODE;
    pattern->metric = metric;
    pattern->length = query->length;
    pattern->wide = false;
    pattern->codes = query->utf8;
    pattern->renamed_bits = 0;
    pattern->masked_top = -1;
    if (query->symbols) {
        pattern->renamed_bits = (uint32_t)bit_length(query->length) + 3;
        size_t size = sizeof(Renaming) << pattern->renamed_bits;
        if (!reserve(&pattern->renamed, size) ||
            !reserve(&pattern->code_buffer, 4 * (size_t)query->length + SLACK))
            return OUT_OF_MEMORY;
        memset(pattern->renamed.data, 0, size);
        for (uint32_t i = 0; i < query->length; i++) {
            Renaming *place = find_renaming(pattern, query->symbols[i]);
            if (query->symbols[i] >= 128 && !place->symbol)
                *place = (Renaming){query->symbols[i], code_count++};
        }
        pattern->wide = code_count > 256;
        pattern->codes = pattern->code_buffer.data;
        Status status = pattern_translate(pattern, query, pattern->wide, pattern->code_buffer.data);
        if (status != OK)
            return status;
    }
    return reserve(&pattern->masks, MOST(code_count, 256) * sizeof(uint64_t)) ? OK : OUT_OF_MEMORY;
}

Status pattern_translate(const Pattern *pattern, const Text *text, bool wide, uint8_t *codes) {
    const Pattern local = *pattern; /* stores to `codes` cannot alias a copy */
    const Text source = *text;
    uint32_t offset = 0;
    for (uint32_t i = 0; i < source.length; i++) {
        if (offset >= source.size)
            return DAMAGED;
        uint32_t code = next_symbol(source.utf8, &offset);
        if (code >= 128) {
            code = local.renamed_bits ? find_renaming(&local, code)->code : 0;
            code = MOST(code, FOREIGN);
        }
        if (wide)
            store32(codes, i, code);
        else
            codes[i] = (uint8_t)(code < 256 ? code : FOREIGN);
    }
    return offset == source.size ? OK : DAMAGED;
}

/* Masks are kept for one block at a time, so they take no more room for a long query in a large
 * alphabet. Toggling a block's bits twice leaves them zero. */
static void toggle_masks(Pattern *pattern, int32_t top) {
    uint64_t *masks = pattern->masks.data;
    uint32_t rows = LEAST(64, pattern->length - (uint32_t)top);
    for (uint32_t i = 0, at = (uint32_t)top; i < rows; i++, at++)
        masks[code_at(pattern->codes, pattern->wide, at)] ^= (uint64_t)1 << i;
}

void pattern_unload(Pattern *pattern) {
    if (pattern->masked_top >= 0)
        toggle_masks(pattern, pattern->masked_top);
    pattern->masked_top = -1;
}

void pattern_trim(Pattern *pattern) {
    trim(&pattern->code_buffer);
    trim(&pattern->renamed);
    trim(&pattern->masks);
    trim(&pattern->scores);
}

const uint64_t *pattern_masks(Pattern *pattern, int32_t top) {
    if (pattern->masked_top != top) {
        pattern_unload(pattern);
        toggle_masks(pattern, top);
        pattern->masked_top = top;
    }
    return pattern->masks.data;
}

/* Tells whether the symbols at `row` and after it are each other's along a diagonal. */
INLINE bool swapped(const uint8_t *a, const uint8_t *b, int32_t diagonal, int32_t row,
                    int32_t end) {
    return row >= 0 && row + 1 < end && a[row] == b[row + diagonal + 1] &&
           a[row + 1] == b[row + diagonal];
}

INLINE int32_t follow_diagonals(const Pattern *pattern, Metric metric, const uint8_t *codes,
                                int32_t length, int32_t bound) {
    const int32_t unreached = INT32_MIN / 2, rows = (int32_t)pattern->length, goal = length - rows;
    int32_t storage[2 * DIAGONALS_LIMIT + 3], *reach = storage + DIAGONALS_LIMIT + 1;
    reach[0] = metric == INDEL ? 0 : -1;
    for (int32_t edits = 0; edits <= bound; edits++) {
        reach[-edits - 1] = reach[edits + 1] = unreached;
        /* Only diagonals from which the goal can still be reached. */
        int32_t low = MOST(MOST(-edits, -rows), goal - (bound - edits));
        int32_t high = LEAST(LEAST(edits, length), goal + (bound - edits));
        /* Without substitutions, each edit moves between even and odd diagonals. */
        if (metric == INDEL)
            low += (low ^ edits) & 1;
        int32_t left = reach[low - 1];
        for (int32_t diagonal = low; diagonal <= high; diagonal += metric == INDEL ? 2 : 1) {
            const int32_t end = LEAST(rows, length - diagonal), here = reach[diagonal];
            int32_t along = metric == INDEL ? here : here + 1;
            if (metric == OSA)
                along += swapped(pattern->codes, codes, diagonal, here, end);
            int32_t row = MOST(MOST(along, reach[diagonal + 1] + 1), left);
            left = metric == INDEL ? reach[diagonal + 1] : here;
            reach[diagonal] = slide(pattern->codes, codes, diagonal, row, end);
        }
        if (low <= goal && goal <= high && reach[goal] == rows)
            return edits;
    }
    return bound + 1;
}

int32_t pattern_diagonals(const Pattern *pattern, const uint8_t *codes, int32_t length,
                          int32_t bound) {
    if (pattern->metric == LEVENSHTEIN)
        return follow_diagonals(pattern, LEVENSHTEIN, codes, length, bound);
    return pattern->metric == OSA ? follow_diagonals(pattern, OSA, codes, length, bound)
                                  : follow_diagonals(pattern, INDEL, codes, length, bound);
}

int32_t pattern_mismatches(const Pattern *pattern, const uint8_t *codes, int32_t bound) {
    const uint64_t ones = 0x0101010101010101u, low = 0x7F * ones;
    int32_t count = 0;
    if (pattern->wide) {
        for (uint32_t at = 0; at < pattern->length && count <= bound; at++)
            count += load32(pattern->codes, at) != load32(codes, at);
        return count;
    }
    for (uint32_t at = 0; at < pattern->length && count <= bound; at += 8) {
        uint64_t difference = load64(pattern->codes + at, 0) ^ load64(codes + at, 0);
        difference <<= 8 * (8 - LEAST(8, pattern->length - at));
        /* A 1 in each byte that is not zero, then their sum in the top byte. */
        count += (int32_t)(((((difference & low) + low) | difference) >> 7 & ones) * ones >> 56);
    }
    return count;
}
