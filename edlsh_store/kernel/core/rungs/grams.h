/* The gram rung, for whole strings. It is exact, and serves every radius. */
#ifndef EDLSH_GRAM_RUNG_H
#define EDLSH_GRAM_RUNG_H

#include "rows.h"

/* Returns false, having found nothing, if no part has grams that would help. */
bool search_grams(Search *search, const Rows *window);

#endif
