/* Matching whole strings: which radii to try, and which rung serves each in each segment. */
#ifndef EDLSH_WHOLE_H
#define EDLSH_WHOLE_H

#include "../state/search.h"

void search_whole_strings(Search *search);

#endif
