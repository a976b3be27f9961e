/* One left text, prepared for scoring right ones. docs/linking.md defines the score. */
#ifndef EDLSH_WORD_SCORER_H
#define EDLSH_WORD_SCORER_H

#include "../stored/budget.h"
#include "tables.h"

#define TERM_BITS 32
#define LOW_BITS 8

/* A word of the left text. */
typedef struct {
    const LeftWord *word;
    uint32_t place;     /* in the text. It settles ties, which qsort leaves in any order. */
    uint32_t joined[2]; /* the right words that it spells with each neighbour, or NO_WORD */
    double price;       /* postings for each unit of weight */
    double most;        /* the most weight that it can cover */
    double most_after;  /* the same for all the later terms together */
    double credit;      /* against the text that is being scored */
} Term;

/* What a right word gives to a term. Those of one word are chained, and 0 ends a chain. */
typedef struct {
    double credit;
    uint32_t term, next_word, chain;
} Gift;

typedef struct {
    uint32_t word, chain;
} Giver;

typedef struct {
    const RightSide *right;
    const LeftSide *left;
    /* The factor for two texts that each have a number that the other lacks. */
    double other_numbers;

    ARRAY(Term) terms; /* the cheapest first */
    uint32_t term_count;
    double weight;

    ARRAY(Gift) gifts;
    ARRAY(Giver) givers; /* by open addressing */
    uint32_t gift_count, giver_bits;

    /* A bucket has a bit for each term that one of its words is related to. The last bit stands for
     * all further terms too. */
    uint32_t buckets[1 << BUCKET_BITS];
    double most_by_bit[TERM_BITS];
    double most_by_low_bits[1 << LOW_BITS]; /* the sum for each set of the first terms */
} Scorer;

INLINE uint32_t term_bit(uint32_t term) {
    return LEAST(term, TERM_BITS - 1);
}

INLINE uint32_t terms_near(const Scorer *scorer, uint32_t word) {
    return scorer->buckets[word >> scorer->right->shift];
}

/* Weights and credits are whole multiples of small powers of two, so that their sums are exact and
 * a score does not depend on the order of the words. */
INLINE double prefix_credit(uint32_t shorter, uint32_t longer) {
    return (double)(((uint64_t)shorter << 20) / longer) / (1 << 20);
}

/* `scorer` starts zeroed but for its first three members. Unload it before the next text. */
Status scorer_load(Scorer *scorer, const LeftText *text, Budget *budget);
void scorer_unload(Scorer *scorer);
void scorer_free(Scorer *scorer);

double scorer_score(Scorer *scorer, uint32_t text);

#endif
