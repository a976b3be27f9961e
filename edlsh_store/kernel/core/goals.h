/* The searches that match less than a whole string. Each fills the hits for a loaded query. */
#ifndef EDLSH_GOALS_H
#define EDLSH_GOALS_H

#include "search.h"

void search_occurrences(Search *search);
void search_completions(Search *search);

#endif
