/* Searcher: one request, prepared for one state of an index. */
#ifndef EDLSH_SEARCHER_H
#define EDLSH_SEARCHER_H

#include "call.h"
#include "records.h"

typedef struct {
    PyObject_HEAD PyObject *held;
    Request request;
    Ladder ladder;
    const PartObject **parts; /* by member */
    PyTypeObject *match_type;
} SearcherObject;

/* Reads the constructor's arguments. Returns false with an exception set. */
bool searcher_open(SearcherObject *self, PyObject *args);

/* Borrows a str's UTF-8. Returns false with an exception set. */
bool read_query(PyObject *source, Text *query);

PyObject *searcher_search_many(SearcherObject *self, PyObject *args);
PyObject *searcher_absorb(SearcherObject *self, PyObject *args);
PyObject *searcher_join(SearcherObject *self, PyObject *args);

#endif
