/* Completing a prefix. One distance at a time, a walk of the trie gives the ranges of strings that
 * start so close, and a heap takes the best of them without visiting the rest. */
#ifndef EDLSH_COMPLETE_H
#define EDLSH_COMPLETE_H

#include "../state/search.h"

void search_completions(Search *search);

#endif
