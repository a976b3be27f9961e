/* The sieves that a Searcher of mentions keeps. */
#include "searcher.h"

/* This bounds a sieve to 8 MiB, and its making to some tens of milliseconds. */
#define MOST_GRAMS (5 << 17)
/* Without a sieve, a symbol of text costs as much as making one for this many stored rows. */
#define ROWS_PER_SYMBOL 100

static void free_sieve(Sieve *sieve) {
    if (sieve)
        sieve_close(sieve);
    free(sieve);
}

static Sieve *new_sieve(SearcherObject *self, size_t most_grams) {
    Sieve *sieve = calloc(1, sizeof *sieve);
    Call *call = sieve ? call_begin(&self->request, &self->ladder) : (Call *)PyErr_NoMemory();
    if (call)
        sieve_open(&call->search, sieve, most_grams);
    const bool made = call && call_succeeded(call);
    if (call)
        call_end(call);
    if (!made)
        free_sieve(sieve);
    return made ? sieve : NULL;
}

const Sieve *searcher_sieve(SearcherObject *self, size_t symbols) {
    size_t rows = 0;
    for (uint32_t route = 0; route < self->ladder.route_count; route++)
        rows += self->ladder.routes[route].segment->count;
    self->symbols_seen += symbols;
    const bool pays = self->symbols_seen >= LEAST(rows, MOST_GRAMS / 2) / ROWS_PER_SYMBOL;
    Sieve **kept = pays ? &self->full_sieve : &self->bare_sieve;
    if (!*kept) {
        Sieve *made = new_sieve(self, pays ? MOST_GRAMS : 0);
        if (!made)
            return NULL;
        /* Making it gives up the GIL, so another thread may have been quicker. */
        if (*kept)
            free_sieve(made);
        else
            *kept = made;
    }
    return *kept;
}

void searcher_free(PyObject *object) {
    SearcherObject *self = (SearcherObject *)object;
    free_sieve(self->bare_sieve);
    free_sieve(self->full_sieve);
    free_holder(object);
}
