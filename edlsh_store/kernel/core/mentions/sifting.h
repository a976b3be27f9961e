/* Takes the words of a text through a sieve, in order. */
#ifndef EDLSH_SIFTING_H
#define EDLSH_SIFTING_H

#include "sieve.h"

/* One gram of the text, which leads to a slot of entries. */
typedef struct {
    uint32_t slot;
    int32_t edits;
    Slot entries;
} Lookup;

/* Lookups are started two words ahead and located one ahead, to hide the wait for memory. */
#define WORDS_IN_FLIGHT 3

typedef struct {
    Search *search;
    const Sieve *sieve;
    const Spans *spans;
    const uint64_t *summaries; /* the parity, or else the tally, of the text before each symbol */
    const uint32_t *next_ends; /* for each symbol, the first word that does not end before it */
    uint32_t *longest;         /* by word: the longest sieved string that could end with it */
    Lookup *lookups[WORDS_IN_FLIGHT];
    uint32_t lookup_counts[WORDS_IN_FLIGHT];
} Sifting;

/* Returns false if the search has failed. */
bool sifting_begin(Sifting *sifting, Search *search, const Sieve *sieve, const Spans *spans);

/* Fills in `longest` for the spans that start with the next word, and returns the word after the
 * last that it has set. The caller clears them again. */
uint32_t sift_word(Sifting *sifting, uint32_t word);

#endif
