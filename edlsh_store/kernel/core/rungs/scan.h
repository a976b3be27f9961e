/* The top rung: every row of a plausible length, through two filters. */
#ifndef EDLSH_SCAN_H
#define EDLSH_SCAN_H

#include "rows.h"

/* Here and in every rung, `window` is the rows whose length is close enough. */
void search_scan(Search *search, const Rows *window);

void scan_stretch(Search *search, const Stretch *stretch);
void scan_band(Search *search, const Band *band);

#endif
