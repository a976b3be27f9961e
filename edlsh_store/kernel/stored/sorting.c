#include "sorting.h"

/* Up to this many, comparing every pair takes less time than clearing a radix sort's counters. */
#define FEW_WORDS 28
#define MOST_DIGIT_BITS 11

static uint64_t *sort_by_rank(const uint64_t *words, uint64_t *out, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        uint32_t rank = 0;
        for (uint32_t other = 0; other < count; other++)
            rank += words[other] < words[i];
        out[rank] = words[i];
    }
    return out;
}

uint64_t *sort_words(uint64_t *words, uint64_t *spare, uint32_t count, int low_bits, int bits) {
    if (count <= FEW_WORDS)
        return sort_by_rank(words, spare, count);
    const int widest = LEAST(bit_length(count) + 1, MOST_DIGIT_BITS);
    const int passes = MOST((bits + widest - 1) / widest, 1);
    const int digit_bits = (bits + passes - 1) / passes;
    const uint32_t mask = (1u << digit_bits) - 1;
    for (int shift = low_bits; shift < low_bits + bits; shift += digit_bits) {
        uint32_t starts[1 << MOST_DIGIT_BITS], total = 0;
        memset(starts, 0, 4 * ((size_t)mask + 1));
        for (uint32_t i = 0; i < count; i++)
            starts[words[i] >> shift & mask]++;
        for (uint32_t digit = 0; digit <= mask; digit++) {
            total += starts[digit];
            starts[digit] = total - starts[digit];
        }
        for (uint32_t i = 0; i < count; i++)
            spare[starts[words[i] >> shift & mask]++] = words[i];
        uint64_t *sorted = spare;
        spare = words;
        words = sorted;
    }
    return words;
}
