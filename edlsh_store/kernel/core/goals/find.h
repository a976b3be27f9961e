/* Searching inside texts, in three sieves: the gram rung picks windows, a vector loop finds where
 * the query's first block occurs in them, and only those regions are examined in full. */
#ifndef EDLSH_FIND_H
#define EDLSH_FIND_H

#include "../state/search.h"

void search_occurrences(Search *search);

#endif
