/* The mentions found so far in a text, and the choice among those that overlap. */
#ifndef EDLSH_RIVALS_H
#define EDLSH_RIVALS_H

#include "../state/search.h"

typedef struct {
    Hit hit;       /* with its span */
    int32_t merit; /* the stored length, less twice the distance */
} Mention;

/* Mentions come in order of start. Those from `settled` may yet lose to a rival. Starts zeroed. */
typedef struct {
    Mention *items;
    size_t count, settled;
    uint32_t reach; /* the last end among those */
} Mentions;

/* Tells whether `a` wins over `b` where they overlap. */
bool mention_wins(const Search *search, const Mention *a, const Mention *b);

void mentions_add(Search *search, Mentions *mentions, Mention mention);

/* Keeps the winners, unless the request keeps overlaps. */
void mentions_settle(Search *search, Mentions *mentions);

#endif
