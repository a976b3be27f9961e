/* An LSH rung: one probe for each repetition of the hash. */
#ifndef EDLSH_LSH_H
#define EDLSH_LSH_H

#include "rows.h"

void search_lsh(Search *search, const TableSet *set, const Rows *window);

#endif
