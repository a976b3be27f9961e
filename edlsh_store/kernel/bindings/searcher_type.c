/* The calls of a Searcher: one query, a batch, a join. */
#include "../core/equals.h"
#include "searcher.h"

/* A batch returns early once it has this much to show, or has worked this long, so that its
 * caller's memory stays bounded and it can be stopped. */
#define BATCH_HITS (1 << 16)
#define BATCH_NANOSECONDS 50000000

static PyObject *searcher_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SearcherObject *self = new_holder(type);
    if (self && !searcher_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static bool read_query(PyObject *source, Text *query) {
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

static PyObject *list_matches(const SearcherObject *self, const Hits *hits) {
    const Hit *items = hits->items.data;
    PyObject *matches = PyList_New((Py_ssize_t)hits->count);
    /* Decoding a payload runs Python, which must not find a list with gaps through the collector.
     */
    if (matches)
        PyObject_GC_UnTrack(matches);
    for (size_t i = 0; matches && i < hits->count; i++) {
        PyObject *match = make_record(self->parts[items[i].member], items[i].run, items[i].row,
                                      items[i].distance, self->match_type);
        if (match)
            PyList_SET_ITEM(matches, i, match);
        else
            Py_CLEAR(matches);
    }
    if (matches)
        PyObject_GC_Track(matches);
    return matches;
}

static PyObject *list_steps(const Step *steps, uint32_t count) {
    static const char *const kinds[] = {
        [SCAN] = "scan", [PIECES] = "pieces", [LSH] = "lsh", [GRAMS] = "grams"};
    PyObject *list = PyList_New(count);
    for (uint32_t i = 0; list && i < count; i++) {
        PyObject *step =
            Py_BuildValue("snnnni", kinds[steps[i].kind], (Py_ssize_t)steps[i].probes,
                          (Py_ssize_t)steps[i].candidates, (Py_ssize_t)steps[i].verified,
                          (Py_ssize_t)steps[i].sifted, steps[i].radius);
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
    if (self->request.goal == OCCURRENCES)
        return PyErr_Format(PyExc_TypeError, "occurrences come only from search_many");
    Call *call = read_query(source, &query) ? call_begin(&self->request, &self->ladder) : NULL;
    if (!call)
        return NULL;
    call->search.steps = steps;
    search_run(&call->search, &query, NULL);
    PyObject *list = NULL;
    if (call_succeeded(call))
        list = steps ? list_steps(steps, self->ladder.route_count)
                     : list_matches(self, &call->search.hits);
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

/* Queries from a list of texts, or else the selected rows of a segment against all later rows. */
typedef struct {
    const Text *texts;
    uint32_t route;
    size_t start, stop;
    PyObject *cancelled;
} Batch;

#define HIT_COLUMNS 4

/* Appends a line of int64 for each hit, as `_native.pyi` describes. */
static Status append_hits(const Hits *hits, int64_t source, bool joining, Buffer *out,
                          size_t *count) {
    if (!reserve(out, (*count + hits->count + 1) * HIT_COLUMNS * sizeof(int64_t)))
        return OUT_OF_MEMORY;
    for (size_t i = 0; i < hits->count; i++) {
        const Hit *hit = (Hit *)hits->items.data + i;
        int64_t *line = (int64_t *)out->data + HIT_COLUMNS * (*count)++;
        bool swap = joining && hit->id < source;
        line[0] = swap ? hit->id : source;
        line[1] = swap ? source : hit->id;
        line[2] = hit->distance;
        line[3] = (int64_t)hit->start << 32 | hit->end;
    }
    return OK;
}

static void transpose(const int64_t *lines, size_t count, size_t columns, uint8_t *out) {
    for (size_t column = 0; column < columns; column++)
        for (size_t i = 0; i < count; i++)
            store64(out, column * count + i, (uint64_t)lines[HIT_COLUMNS * i + column]);
}

/* Pairs a row with the later ones. Returns its id. */
static int64_t join_row(Search *search, Origin *origin, uint32_t row) {
    const Route *route = &search->ladder->routes[origin->route];
    const Text query = segment_text(route->segment, &origin->place, row);
    const Member *member = &route->members[origin->place.stretch->part];
    origin->row = row;
    search_run(search, &query, origin);
    return id_of_row(member->part, origin->place.row);
}

static PyObject *run_batch(const SearcherObject *self, Batch batch) {
    Call *call = call_begin(&self->request, &self->ladder);
    if (!call)
        return NULL;
    Search *search = &call->search;
    Origin origin = {.route = batch.route};
    if (!batch.texts)
        origin.place = place_at(self->ladder.routes[batch.route].segment->bands);
    Buffer lines = {0};
    size_t count = 0, at = batch.start;
    call->cancelled = batch.cancelled;
    call_release_gil(call);
    for (; at < batch.stop && count < BATCH_HITS && search->work < BATCH_NANOSECONDS &&
           search->status == OK;
         at++) {
        int64_t source = (int64_t)at;
        if (batch.texts)
            search_run(search, &batch.texts[at - batch.start], NULL);
        else
            source = join_row(search, &origin, (uint32_t)at);
        if (search->status == OK)
            search->status = append_hits(&search->hits, source, !batch.texts, &lines, &count);
    }
    const size_t columns = self->request.goal == OCCURRENCES ? 4 : 3;
    PyObject *out = NULL;
    if (call_succeeded(call))
        out = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(8 * columns * count));
    if (out)
        transpose(lines.data, count, columns, (uint8_t *)PyBytes_AS_STRING(out));
    free(lines.data);
    call_end(call);
    return out ? Py_BuildValue("nN", (Py_ssize_t)at, out) : NULL;
}

static PyObject *searcher_search_many(SearcherObject *self, PyObject *args) {
    PyObject *queries, *cancelled;
    Py_ssize_t start, stop;
    if (!PyArg_ParseTuple(args, "O!nnO!", &PyTuple_Type, &queries, &start, &stop, &PyList_Type,
                          &cancelled))
        return NULL;
    if (start < 0 || stop < start || stop > PyTuple_GET_SIZE(queries))
        return PyErr_Format(PyExc_IndexError, "no such queries");
    Text *texts = malloc((size_t)(stop - start + 1) * sizeof *texts);
    if (!texts)
        return PyErr_NoMemory();
    bool read = true;
    for (Py_ssize_t i = start; read && i < stop; i++)
        read = read_query(PyTuple_GET_ITEM(queries, i), &texts[i - start]);
    PyObject *result =
        read ? run_batch(self, (Batch){texts, 0, (size_t)start, (size_t)stop, cancelled}) : NULL;
    free(texts);
    return result;
}

static PyObject *searcher_join(SearcherObject *self, PyObject *args) {
    Py_ssize_t route, start, stop;
    PyObject *cancelled;
    if (!PyArg_ParseTuple(args, "nnnO!", &route, &start, &stop, &PyList_Type, &cancelled))
        return NULL;
    if ((size_t)route >= self->ladder.route_count || start < 0 || stop < start ||
        (size_t)stop > self->ladder.routes[route].segment->count)
        return PyErr_Format(PyExc_IndexError, "no such rows");
    return run_batch(self, (Batch){NULL, (uint32_t)route, (size_t)start, (size_t)stop, cancelled});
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
            {"equals", (PyCFunction)searcher_equals, METH_VARARGS, NULL},
            {0},
        },
};
