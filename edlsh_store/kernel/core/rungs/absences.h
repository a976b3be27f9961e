/* The slots of a gram rung that lack few enough of the query's grams. */
#ifndef EDLSH_ABSENCES_H
#define EDLSH_ABSENCES_H

#include "../state/selection.h"

typedef struct {
    Window window;
    int32_t least; /* no string or substring there is closer */
} Survivor;

/* They last until the next are listed. */
typedef struct {
    const Survivor *items;
    size_t count;
} Survivors;

/* Tells whether a member's grams can rule anything out at a radius, and sooner than a scan. */
bool grams_serve(const Search *search, const Member *member, int32_t radius);

/* Lists in order the slots of the rows of lengths [shortest, longest]
 * in which a match could start: `anywhere`, or else only at the start of a row. */
Survivors grams_survivors(Search *search, const Grams *grams, uint32_t shortest, uint32_t longest,
                          int32_t radius, bool anywhere);

#endif
