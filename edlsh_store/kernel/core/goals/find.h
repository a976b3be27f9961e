/* Searching inside texts, in three sieves. The gram rung picks windows. Seeds, or else a vector
 * loop, find where the query's first block occurs in them. Only those regions are examined in full.
 */
#ifndef EDLSH_FIND_H
#define EDLSH_FIND_H

#include "../state/search.h"

void search_occurrences(Search *search);

#endif
