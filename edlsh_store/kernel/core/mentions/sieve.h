/* Rules out the long stored strings at most places of a text, so that their spans need no probe.
 *
 * A string that is allowed r edits starts with r + 1 disjoint grams. If it occurs at some place,
 * then for some i its gram i is intact, at most i symbols from where it belongs. The sieve holds
 * those grams of the longest strings, in memory. Sorted words lose their grams, so then it holds
 * for each string a tally of its symbols. It never rules out a string that occurs.
 */
#ifndef EDLSH_SIEVE_H
#define EDLSH_SIEVE_H

#include "spans.h"

/* Longer strings have longer grams, which are rarer. */
#define TIER_COUNT 3
#define UNSIEVED TIER_COUNT

/* The stored strings of one length, and the spans that could match them. */
typedef struct {
    uint32_t length, tier;
    uint32_t shortest, longest; /* of the spans. The first is never above a later length's. */
    Slot tallies;
} Length;

typedef struct {
    Length *lengths;                       /* ascending */
    uint32_t length_count, unsieved_count; /* all after that many are sieved */
    int32_t most_edits[TIER_COUNT];        /* -1 for a tier without strings */
    uint64_t *grams; /* by open addressing: a fingerprint, then a bit for each length modulo 32 */
    int gram_bits;
    uint64_t *tallies;
} Sieve;

/* Makes the sieve for a search's ladder and request, of at most `most_grams`. With 0 it only lists
 * the lengths. It must be closed, whatever the status. */
void sieve_open(Search *search, Sieve *sieve, size_t most_grams);
void sieve_close(Sieve *sieve);

/* Tells for each tier which lengths could start at a symbol. Returns false if none could. */
bool sieve_grams(const Sieve *sieve, const Request *request, const Text *text, uint32_t start,
                 uint32_t masks[TIER_COUNT]);

/* A tally counts eight classes of symbol, each in a byte that wraps around. An edit changes the
 * counts by at most two in all. This adds two tallies. */
INLINE uint64_t tally_sum(uint64_t a, uint64_t b) {
    const uint64_t top_bits = 0x8080808080808080u;
    return ((a & ~top_bits) + (b & ~top_bits)) ^ ((a ^ b) & top_bits);
}

INLINE uint64_t tally_step(uint64_t tally, uint32_t symbol) {
    return tally_sum(tally, (uint64_t)1 << 8 * (symbol * 0x9E3779B1u >> 29));
}

/* Tells whether the span between two tallies of the text so far could match a string of a length.
 */
bool sieve_tally(const Sieve *sieve, const Length *length, int32_t edits, uint64_t before,
                 uint64_t after);

#endif
