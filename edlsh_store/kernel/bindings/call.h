/* The memory and the GIL of one call that searches.
 *
 * A short query keeps the GIL, since getting it back from a busy thread takes milliseconds. A
 * longer one lets it go, and takes it back now and then so that signal handlers can run.
 */
#ifndef EDLSH_CALL_H
#define EDLSH_CALL_H

#include "gil.h"

/* Amounts of work, in rough nanoseconds. Tests make them tiny, to interrupt every path. */
typedef struct {
    unsigned long long with_gil, between_signals;
    /* A batch returns early once it has worked this long, or has this many lines to show, so that
     * it can report progress and its caller's memory stays bounded. */
    unsigned long long batch, batch_lines;
} Budgets;

extern Budgets budgets;

typedef struct Call {
    Budget budget;
    Search search;
    Gil gil;
    PyObject *cancelled; /* a list that another thread fills to stop the search, or NULL */
    struct Call *next_idle;
} Call;

/* Returns NULL with an exception set. */
Call *call_begin(const Request *request, const Ladder *ladder);
void call_release_gil(Call *call);

/* Takes the GIL back. Returns false, with an exception set, if the search failed. */
bool call_succeeded(Call *call);

/* Needs the GIL. */
void call_end(Call *call);

/* For long work that is no search of an index, and so leaves `search` alone. Returns the budget to
 * spend. Ending takes the GIL back, and returns false, with an exception set, unless all is OK. */
Budget *call_begin_plain(Call *call, PyObject *cancelled);
bool call_end_plain(Call *call, Status status);

#endif
