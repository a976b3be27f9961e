/* The memory and the GIL of one call that searches.
 *
 * A short query keeps the GIL, since getting it back from a busy thread takes milliseconds. A
 * longer one lets it go, and takes it back now and then so that signal handlers can run.
 */
#ifndef EDLSH_CALL_H
#define EDLSH_CALL_H

#include "gil.h"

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

#endif
