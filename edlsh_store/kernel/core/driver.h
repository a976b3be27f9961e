/* Runs one query: loads it, hands it to its goal, and puts the hits in order. */
#ifndef EDLSH_DRIVER_H
#define EDLSH_DRIVER_H

#include "state/search.h"

/* Comes before the first query of a request. `isa` and `budget` must be set. */
void search_prepare(Search *search, const Request *request, const Ladder *ladder);

/* An origin that is not selected has no hits. Afterwards `status` is OK just if `hits` holds the
 * answer. */
void search_run(Search *search, const Text *query, const Origin *origin);

/* Frees the buffers that one large query would otherwise leave large for good. */
void search_trim(Search *search);

#endif
