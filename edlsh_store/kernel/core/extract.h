/* The stored strings that a text mentions. Each span of words that could match one is a query. */
#ifndef EDLSH_EXTRACT_H
#define EDLSH_EXTRACT_H

#include "driver.h"
#include "mentions/sieve.h"

/* Leaves the mentions in the hits, by start, end, distance, weight and id. */
void extract_mentions(Search *search, const Sieve *sieve, const Text *text);

#endif
