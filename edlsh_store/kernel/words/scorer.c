#include "scorer.h"

#include <math.h>

/* The word's place in a table that is never full. An unused place has no chain. */
INLINE Giver *find_giver(const Scorer *scorer, uint32_t word) {
    Giver *givers = scorer->givers.items;
    uint32_t place = word * 0x9E3779B1u >> (32 - scorer->giver_bits);
    while (givers[place].chain && givers[place].word != word)
        place = (place + 1) & ((1u << scorer->giver_bits) - 1);
    return &givers[place];
}

static int by_price(const void *one, const void *other) {
    const Term *a = one, *b = other;
    if (a->price != b->price)
        return a->price < b->price ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

/* Returns how many gifts the terms will have, at most. */
static size_t order_terms(Scorer *scorer, const LeftPlace *places) {
    const uint32_t *starts = scorer->right->posting_starts;
    size_t gifts = 0;
    scorer->weight = 0;
    for (uint32_t at = 0; at < scorer->term_count; at++) {
        const LeftWord *word = &scorer->left->words[places[at].word];
        Term term = {.word = word, .place = at, .price = word->postings};
        term.joined[0] = at ? places[at - 1].joined : NO_WORD;
        term.joined[1] = places[at].joined;
        for (int side = 0; side < 2; side++)
            if (term.joined[side] != NO_WORD)
                term.price += starts[term.joined[side] + 1] - starts[term.joined[side]];
        term.price /= word->weight;
        scorer->terms.items[at] = term;
        scorer->weight += word->weight;
        gifts += word->relatives.end - word->relatives.start + 2;
    }
    qsort(scorer->terms.items, scorer->term_count, sizeof(Term), by_price);
    return gifts;
}

/* Adds `bit` to the buckets of the words from `first` to `last`, or for 0 clears them. */
INLINE void mark(Scorer *scorer, uint32_t first, uint32_t last, uint32_t bit) {
    for (uint32_t at = first >> scorer->right->shift; at <= last >> scorer->right->shift; at++)
        scorer->buckets[at] = bit ? scorer->buckets[at] | bit : 0;
}

INLINE void mark_relative(Scorer *scorer, uint32_t word, uint32_t next, uint32_t bit) {
    mark(scorer, word, word, bit);
    if (next != NO_WORD)
        mark(scorer, next, next, bit);
}

/* Returns the credit. */
INLINE double add_gift(Scorer *scorer, uint32_t term, Relative relative) {
    Giver *giver = find_giver(scorer, relative.word);
    scorer->gifts.items[++scorer->gift_count] =
        (Gift){relative.credit, term, relative.next, giver->chain};
    *giver = (Giver){relative.word, scorer->gift_count};
    PREFETCH(scorer->right->posting_starts + relative.word);
    mark_relative(scorer, relative.word, relative.next, 1u << term_bit(term));
    return relative.credit;
}

/* Returns the best credit that the term can earn. */
static double add_gifts(Scorer *scorer, uint32_t at) {
    const Term *term = &scorer->terms.items[at];
    const LeftWord *word = term->word;
    double best = 0;
    if (word->extensions.start < word->extensions.end) {
        mark(scorer, word->extensions.start, word->extensions.end - 1, 1u << term_bit(at));
        best = prefix_credit(word->length, word->length + 1);
    }
    for (uint32_t each = word->relatives.start; each < word->relatives.end; each++) {
        const double credit = add_gift(scorer, at, scorer->left->relatives[each]);
        best = MOST(best, credit);
    }
    for (int side = 0; side < 2; side++)
        if (term->joined[side] != NO_WORD)
            best = add_gift(scorer, at, (Relative){1, term->joined[side], NO_WORD});
    return best;
}

Status scorer_load(Scorer *scorer, const LeftText *text, Budget *budget) {
    scorer->term_count = text->places.end - text->places.start;
    scorer->gift_count = 0;
    if (!reserve(&scorer->terms.buffer, (scorer->term_count + 1) * sizeof(Term)))
        return OUT_OF_MEMORY;
    const size_t gifts = order_terms(scorer, scorer->left->places + text->places.start);
    scorer->giver_bits = (uint32_t)bit_length(gifts) + 1;
    if (scorer->giver_bits > 31 || !reserve(&scorer->gifts.buffer, (gifts + 1) * sizeof(Gift)) ||
        !reserve(&scorer->givers.buffer, sizeof(Giver) << scorer->giver_bits))
        return OUT_OF_MEMORY;
    const Status status = budget_spend(budget, 500 + 20 * gifts);
    memset(scorer->givers.items, 0, sizeof(Giver) << scorer->giver_bits);
    memset(scorer->most_by_bit, 0, sizeof scorer->most_by_bit);
    double most_after = 0;
    for (uint32_t at = scorer->term_count; at--;) {
        Term *term = &scorer->terms.items[at];
        term->most = term->word->weight * add_gifts(scorer, at);
        term->most_after = most_after;
        most_after += term->most;
        scorer->most_by_bit[term_bit(at)] += term->most;
    }
    for (uint32_t bit = 0; bit < LEAST(scorer->term_count, LOW_BITS); bit++)
        for (uint32_t set = 0; set < 1u << bit; set++)
            scorer->most_by_low_bits[1u << bit | set] =
                scorer->most_by_low_bits[set] + scorer->most_by_bit[bit];
    return status;
}

void scorer_unload(Scorer *scorer) {
    for (uint32_t at = 0; at < scorer->term_count; at++) {
        const Term *term = &scorer->terms.items[at];
        const LeftWord *word = term->word;
        if (word->extensions.start < word->extensions.end)
            mark(scorer, word->extensions.start, word->extensions.end - 1, 0);
        for (uint32_t each = word->relatives.start; each < word->relatives.end; each++) {
            const Relative relative = scorer->left->relatives[each];
            mark_relative(scorer, relative.word, relative.next, 0);
        }
        if (term->joined[1] != NO_WORD)
            mark_relative(scorer, term->joined[1], NO_WORD, 0);
    }
}

void scorer_free(Scorer *scorer) {
    free(scorer->terms.items);
    free(scorer->gifts.items);
    free(scorer->givers.items);
}

INLINE void share(Term *term, double credit, double *own) {
    term->credit = MOST(term->credit, credit);
    *own = MOST(*own, credit);
}

/* Credits the terms that a right word is related to, and returns its own credit. Sets `joins` if
 * it spells a term together with `next`. */
INLINE double exchange(Scorer *scorer, uint32_t word, uint32_t next, bool *joins) {
    Term *terms = scorer->terms.items;
    double own = 0;
    for (uint32_t at = find_giver(scorer, word)->chain; at; at = scorer->gifts.items[at].chain) {
        const Gift *gift = &scorer->gifts.items[at];
        if (gift->next_word == NO_WORD || gift->next_word == next) {
            share(&terms[gift->term], gift->credit, &own);
            *joins |= gift->next_word != NO_WORD;
        }
    }
    for (uint32_t at = 0; at < scorer->term_count; at++) {
        const LeftWord *left = terms[at].word;
        if (word - left->extensions.start < left->extensions.end - left->extensions.start)
            share(&terms[at], prefix_credit(left->length, scorer->right->words[word].length), &own);
    }
    return own;
}

double scorer_score(Scorer *scorer, uint32_t text) {
    const RightSide *right = scorer->right;
    const uint32_t *words = right->text_words, end = right->text_starts[text + 1];
    double left_covered = 0, right_covered = 0;
    bool joins = false, left_has_other_number = false, right_has_other_number = false;
    for (uint32_t at = right->text_starts[text]; at < end; at++) {
        const bool was_joined = joins;
        double credit = 0;
        joins = false;
        if (terms_near(scorer, words[at]))
            credit = exchange(scorer, words[at], at + 1 < end ? words[at + 1] : NO_WORD, &joins);
        credit = was_joined ? 1 : credit;
        right_covered += credit * right->words[words[at]].weight;
        right_has_other_number |= credit == 0 && right->words[words[at]].is_number;
    }
    for (uint32_t at = 0; at < scorer->term_count; at++) {
        Term *term = &scorer->terms.items[at];
        left_covered += term->credit * term->word->weight;
        left_has_other_number |= term->credit == 0 && term->word->is_number;
        term->credit = 0;
    }
    const double score =
        sqrt((left_covered / scorer->weight) * (right_covered / right->texts[text].weight));
    return left_has_other_number && right_has_other_number ? scorer->other_numbers * score : score;
}
