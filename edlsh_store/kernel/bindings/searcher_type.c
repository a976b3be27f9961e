/* The Searcher type, and its calls for one query. */
#include "../core/goals/equals.h"
#include "searcher.h"

static PyObject *searcher_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SearcherObject *self = new_holder(type);
    if (self && !searcher_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

bool read_query(PyObject *source, Text *query) {
    Py_ssize_t size;
    const char *utf8 = PyUnicode_AsUTF8AndSize(source, &size);
    if (!utf8)
        return false;
    if ((size_t)PyUnicode_GET_LENGTH(source) >= LONGEST) {
        PyErr_SetString(PyExc_ValueError, "the query is too long");
        return false;
    }
    *query = (Text){.utf8 = (const uint8_t *)utf8,
                    .size = (uint32_t)size,
                    .length = (uint32_t)PyUnicode_GET_LENGTH(source)};
    return true;
}

static PyObject *list_steps(const Step *steps, uint32_t count) {
    static const char *const kinds[] = {
        [SCAN] = "scan", [PIECES] = "pieces", [LSH] = "lsh", [GRAMS] = "grams"};
    PyObject *list = PyList_New(count);
    for (uint32_t i = 0; list && i < count; i++) {
        PyObject *step =
            Py_BuildValue("snnnnnni", kinds[steps[i].kind], (Py_ssize_t)steps[i].probes,
                          (Py_ssize_t)steps[i].candidates, (Py_ssize_t)steps[i].verified,
                          (Py_ssize_t)steps[i].sifted, (Py_ssize_t)steps[i].fetched,
                          (Py_ssize_t)steps[i].weighed, steps[i].radius);
        if (step)
            PyList_SET_ITEM(list, i, step);
        else
            Py_CLEAR(list);
    }
    return list;
}

/* Answers one query with its matches, or if there is room for `steps`, with those instead. */
static PyObject *answer(SearcherObject *self, PyObject *source, Step *steps) {
    Text query;
    if (has_spans(&self->request))
        return PyErr_Format(PyExc_TypeError, "spans come only from search_many");
    Call *call = read_query(source, &query) ? call_begin(&self->request, &self->ladder) : NULL;
    if (!call)
        return NULL;
    call->search.steps = steps;
    search_run(&call->search, &query, NULL);
    PyObject *list = NULL;
    if (call_succeeded(call))
        list = steps ? list_steps(steps, self->ladder.route_count)
                     : make_matches(self->parts, &call->search.hits, self->match_type);
    call_end(call);
    return list;
}

static PyObject *searcher_search(SearcherObject *self, PyObject *source) {
    return answer(self, source, NULL);
}

static PyObject *searcher_steps(SearcherObject *self, PyObject *source) {
    Step *steps = calloc(self->ladder.route_count + 1, sizeof *steps);
    PyObject *list = steps ? answer(self, source, steps) : PyErr_NoMemory();
    free(steps);
    return list;
}

static PyObject *searcher_equals(SearcherObject *self, PyObject *args) {
    Py_buffer firsts;
    if (!PyArg_ParseTuple(args, "O&", writable_integers, &firsts))
        return NULL;
    Call *call = call_begin(&self->request, &self->ladder);
    if (call) {
        find_equals(&call->search, firsts.buf, (size_t)firsts.len / 8);
        call_succeeded(call);
        call_end(call);
    }
    PyBuffer_Release(&firsts);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

PyTypeObject SearcherType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Searcher",
    .tp_basicsize = sizeof(SearcherObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = searcher_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"search", (PyCFunction)searcher_search, METH_O, NULL},
            {"steps", (PyCFunction)searcher_steps, METH_O, NULL},
            {"search_many", (PyCFunction)searcher_search_many, METH_VARARGS, NULL},
            {"join", (PyCFunction)searcher_join, METH_VARARGS, NULL},
            {"absorb", (PyCFunction)searcher_absorb, METH_VARARGS, NULL},
            {"equals", (PyCFunction)searcher_equals, METH_VARARGS, NULL},
            {0},
        },
};
