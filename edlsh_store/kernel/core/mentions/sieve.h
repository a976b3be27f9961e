/* Rules out most spans of a text from memory, so that they need no probe. It never rules out a
 * span that has a match.
 *
 * A string that is allowed r edits starts with r + 1 disjoint grams. If it occurs at some place,
 * then for some i its gram i is intact, at most i symbols from where it belongs. The sieve lists
 * the strings by those grams, each as its length and two summaries of its symbols. Sorted words
 * lose their grams, so then it lists by length a summary that does not depend on their order.
 */
#ifndef EDLSH_SIEVE_H
#define EDLSH_SIEVE_H

#include "spans.h"

/* Strings that are allowed more edits are not sieved, since a word costs the square in lookups. */
#define MOST_SIEVED_EDITS 8
#define MOST_LOOKUPS ((MOST_SIEVED_EDITS + 1) * (MOST_SIEVED_EDITS + 1) * (MOST_SIEVED_EDITS + 1))

/* The stored strings of one length. */
typedef struct {
    uint32_t length, rows;
    int32_t edits;
    bool is_sieved;
    Slot tallies;
} Length;

/* How the sieved strings that are allowed some number of edits are listed. */
typedef struct {
    uint32_t gram_length, gram_spacing; /* 0 if there are none */
    uint32_t opening;                   /* all have at least this many symbols */
} Listing;

typedef struct {
    Length *lengths; /* ascending */
    uint32_t length_count;
    /* By the length of a span: the longest unsieved string that could match it. */
    uint32_t *unsieved, unsieved_count;
    Listing listings[MOST_SIEVED_EDITS + 1];
    uint32_t *directory; /* where each slot's entries start, by a gram's fingerprint */
    int slot_bits;
    uint64_t *entries; /* for sorted words, the tallies */
} Sieve;

/* Makes the sieve for a search's ladder and request, of the longest strings that fit in so many
 * entries. It must be closed, whatever the status. */
void sieve_open(Search *search, Sieve *sieve, size_t most_entries);
void sieve_close(Sieve *sieve);

INLINE uint32_t gram_slot(const Sieve *sieve, const uint8_t *bytes, uint32_t size, int32_t edits,
                          int32_t number) {
    const uint32_t kind = (uint32_t)(edits * (MOST_SIEVED_EDITS + 1) + number);
    return (uint32_t)((uint64_t)bytes_fingerprint(bytes, size, kind) << sieve->slot_bits >> 32);
}

/* An entry is the number of a string's Length, the parity of all of it, and that of its opening. */
#define PARITY_BITS 24
#define PARITY_MASK ((1u << PARITY_BITS) - 1)
#define MOST_LISTED_LENGTHS (1u << (64 - 2 * PARITY_BITS))

/* A parity tells which classes of symbol come an odd number of times. An edit flips at most two. */
INLINE uint32_t parity_step(uint32_t parity, uint32_t symbol) {
    return parity ^ 1u << symbol % PARITY_BITS;
}

/* A tally counts eight classes of symbol, each in a byte that wraps around. An edit changes the
 * counts by at most two in all. This adds two tallies. */
INLINE uint64_t tally_sum(uint64_t a, uint64_t b) {
    const uint64_t top_bits = 0x8080808080808080u;
    return ((a & ~top_bits) + (b & ~top_bits)) ^ ((a ^ b) & top_bits);
}

INLINE uint64_t tally_step(uint64_t tally, uint32_t symbol) {
    return tally_sum(tally, (uint64_t)1 << 8 * (symbol * 0x9E3779B1u >> 29));
}

#endif
