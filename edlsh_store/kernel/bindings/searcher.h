/* Searcher: one request, prepared for one state of an index. */
#ifndef EDLSH_SEARCHER_H
#define EDLSH_SEARCHER_H

#include "../core/extract.h"
#include "call.h"
#include "records.h"

typedef struct {
    PyObject_HEAD PyObject *held;
    Request request;
    Ladder ladder;
    const PartObject **parts; /* by member */
    PyTypeObject *match_type;
    PyObject *sieves; /* for mentions */
} SearcherObject;

/* Reads the constructor's arguments. Returns false with an exception set. */
bool searcher_open(SearcherObject *self, PyObject *args);

/* The sieve for texts of so many more symbols. Returns NULL with an exception set. */
const Sieve *searcher_sieve(SearcherObject *self, size_t symbols);

/* Borrows a str's UTF-8. Returns false with an exception set. */
bool read_query(PyObject *source, Text *query);

PyObject *searcher_search_many(SearcherObject *self, PyObject *args);
PyObject *searcher_absorb(SearcherObject *self, PyObject *args);
PyObject *searcher_join(SearcherObject *self, PyObject *args);

#endif
