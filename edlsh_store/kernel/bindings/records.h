/* Python objects from stored rows. Each function returns NULL or false with an exception set. */
#ifndef EDLSH_RECORDS_H
#define EDLSH_RECORDS_H

#include "bindings.h"

/* Requires a named tuple's type, which is what those below take. */
bool check_tuple_type(PyTypeObject *type);

/* (id, text, payload). */
PyObject *make_record(const PartObject *part, uint32_t row, PyTypeObject *type);

/* A list of (id, text, distance, payload). `parts` are by member. */
PyObject *make_matches(const PartObject *const *parts, const Hits *hits, PyTypeObject *type);

PyObject *make_str(Text key);

/* The text as it was given, or None if that is the key. */
PyObject *original_text(const PartObject *part, uint32_t row);

#endif
