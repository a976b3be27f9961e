/* Sieves: what the searchers for mentions with one `edits_from` and metric share. */
#include "searcher.h"

/* This bounds a sieve to 20 MiB, and its making to about a tenth of a second. */
#define MOST_ENTRIES (1 << 21)
/* Without a sieve, a symbol of text costs as much as making one for this many stored rows. */
#define ROWS_PER_SYMBOL 100

/* The bare one only lists the lengths. The full one is made once enough text has come to pay. */
typedef struct {
    PyObject_HEAD Sieve *bare, *full;
    size_t symbols_seen;
} SievesObject;

static void free_sieve(Sieve *sieve) {
    if (sieve)
        sieve_close(sieve);
    free(sieve);
}

static Sieve *new_sieve(SearcherObject *self, size_t most_entries) {
    Sieve *sieve = calloc(1, sizeof *sieve);
    Call *call = sieve ? call_begin(&self->request, &self->ladder) : (Call *)PyErr_NoMemory();
    if (call)
        sieve_open(&call->search, sieve, most_entries);
    const bool made = call && call_succeeded(call);
    if (call)
        call_end(call);
    if (!made)
        free_sieve(sieve);
    return made ? sieve : NULL;
}

const Sieve *searcher_sieve(SearcherObject *self, size_t symbols) {
    SievesObject *sieves = (SievesObject *)self->sieves;
    size_t rows = 0;
    for (uint32_t route = 0; route < self->ladder.route_count; route++)
        rows += self->ladder.routes[route].segment->count;
    sieves->symbols_seen += symbols;
    const bool pays = sieves->symbols_seen >= LEAST(rows, MOST_ENTRIES / 2) / ROWS_PER_SYMBOL;
    Sieve **kept = pays ? &sieves->full : &sieves->bare;
    if (!*kept) {
        Sieve *made = new_sieve(self, pays ? MOST_ENTRIES : 0);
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

static void sieves_free(PyObject *self) {
    free_sieve(((SievesObject *)self)->bare);
    free_sieve(((SievesObject *)self)->full);
    Py_TYPE(self)->tp_free(self);
}

PyTypeObject SievesType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Sieves",
    .tp_basicsize = sizeof(SievesObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = PyType_GenericNew,
    .tp_dealloc = sieves_free,
};
