/* Ranks the nearest strings by how likely each is to have been meant. */
#ifndef EDLSH_SUGGEST_H
#define EDLSH_SUGGEST_H

#include "../state/search.h"

/* Reorders the settled hits, and keeps the first of them. */
void rank_suggestions(Search *search);

#endif
