/* Searcher: the routes through every segment for one radius, and the calls that use them. */
#include "call.h"

/* A batch returns early once it has this much to show, or has worked this long, so that its
 * caller's memory stays bounded and it can be stopped. */
#define BATCH_HITS (1 << 16)
#define BATCH_NANOSECONDS 50000000

typedef struct {
    PyObject_HEAD PyObject *held;
    Route *routes;
    SegmentObject **segments;
    uint32_t count;
    int32_t radius;
    PyTypeObject *match_type;
} SearcherObject;

/* Reads Tables that cover the segment's last rows, or None. */
static bool read_tables(PyObject *source, const Segment *segment, const TableSet **set) {
    if (source == Py_None)
        return true;
    if (!Py_IS_TYPE(source, &TablesType)) {
        PyErr_SetString(PyExc_TypeError, "Tables or None is needed");
        return false;
    }
    *set = &((TablesObject *)source)->set;
    return (*set)->first_row + (*set)->shape.count == segment->strings.count ||
           raise_status(DAMAGED);
}

static bool read_route(SearcherObject *self, PyObject *source, uint32_t number) {
    Route *route = &self->routes[number];
    PyObject *pieces, *lsh;
    const char *dead;
    Py_ssize_t dead_size;
    unsigned long long lsh_cost;
    if (!PyArg_ParseTuple(source, "O!y#OOK", &SegmentType, &self->segments[number], &dead,
                          &dead_size, &pieces, &lsh, &lsh_cost))
        return false;
    route->segment = &self->segments[number]->segment;
    route->dead = dead_size ? (const uint8_t *)dead : NULL;
    route->lsh_cost = lsh_cost;
    if (!read_tables(pieces, route->segment, &route->pieces) ||
        !read_tables(lsh, route->segment, &route->lsh))
        return false;
    if ((dead_size && (size_t)dead_size != (route->segment->strings.count + 7) / 8) ||
        (route->pieces && route->pieces->count <= (uint32_t)self->radius) ||
        (route->lsh && (!route->lsh->family.groups || route->lsh->with_signatures)))
        return raise_status(DAMAGED);
    return true;
}

/* No distance exceeds LONGEST, so larger radii all mean the same. */
static int32_t clip_distance(Py_ssize_t distance) {
    return (int32_t)LEAST((size_t)distance, LONGEST);
}

static bool searcher_open(SearcherObject *self, PyObject *args) {
    PyObject *routes;
    Py_ssize_t radius;
    if (!PyArg_ParseTuple(args, "O!nO!", &PyTuple_Type, &routes, &radius, &PyType_Type,
                          &self->match_type) ||
        !check_tuple_type(self->match_type) || PyList_Append(self->held, args) < 0)
        return false;
    self->radius = clip_distance(radius);
    self->count = (uint32_t)PyTuple_GET_SIZE(routes);
    self->routes = calloc(self->count + 1, sizeof *self->routes);
    self->segments = calloc(self->count + 1, sizeof *self->segments);
    if (!self->routes || !self->segments)
        return PyErr_NoMemory();
    for (uint32_t i = 0; i < self->count; i++)
        if (!read_route(self, PyTuple_GET_ITEM(routes, i), i))
            return false;
    return true;
}

static PyObject *searcher_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SearcherObject *self = new_holder(type);
    if (self && !searcher_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void searcher_free(PyObject *self) {
    free(((SearcherObject *)self)->routes);
    free(((SearcherObject *)self)->segments);
    free_holder(self);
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

/* A limit of 0 means none. */
static Request make_request(const SearcherObject *self, Py_ssize_t reach, Py_ssize_t limit,
                            bool any) {
    return (Request){self->radius, MOST(self->radius, clip_distance(reach)),
                     limit > 0 ? (size_t)limit : SIZE_MAX, any};
}

/* Searches the segments from `first_route`, the first of them from `first_row`. */
static void run_query(const SearcherObject *self, Search *search, const Text *query,
                      uint32_t first_route, uint32_t first_row, Step *steps) {
    search_begin(search, query);
    for (uint32_t i = first_route; i < self->count; i++) {
        search_route(search, &self->routes[i], i, i == first_route ? first_row : 0);
        if (steps)
            steps[i] = search->step;
    }
    search_end(search);
}

static PyObject *list_matches(const SearcherObject *self, const Hits *hits) {
    PyObject *matches = PyList_New(0);
    for (size_t i = 0; matches && i < hits->count; i++) {
        const Hit *hit = (Hit *)hits->items.data + i;
        const SegmentObject *segment = self->segments[hit->route];
        PyObject *match = make_record(segment, segment->segment.strings.runs + hit->run, hit->row,
                                      hit->distance, self->match_type);
        if (!match || PyList_Append(matches, match) < 0)
            Py_CLEAR(matches);
        Py_XDECREF(match);
    }
    return matches;
}

static PyObject *searcher_search(SearcherObject *self, PyObject *args) {
    PyObject *source;
    Py_ssize_t reach, limit;
    int any = false;
    Text query;
    if (!PyArg_ParseTuple(args, "Unn|p", &source, &reach, &limit, &any) ||
        !read_query(source, &query))
        return NULL;
    Call *call = call_begin(make_request(self, reach, limit, any));
    if (!call)
        return NULL;
    run_query(self, &call->search, &query, 0, 0, NULL);
    PyObject *matches = call_succeeded(call) ? list_matches(self, &call->search.hits) : NULL;
    call_end(call);
    return matches;
}

static PyObject *list_steps(const Step *steps, uint32_t count) {
    static const char *const kinds[] = {[SCAN] = "scan", [PIECES] = "pieces", [LSH] = "lsh"};
    PyObject *list = PyList_New(count);
    for (uint32_t i = 0; list && i < count; i++) {
        PyObject *step =
            Py_BuildValue("snnn", kinds[steps[i].kind], (Py_ssize_t)steps[i].probes,
                          (Py_ssize_t)steps[i].candidates, (Py_ssize_t)steps[i].verified);
        if (step)
            PyList_SET_ITEM(list, i, step);
        else
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *searcher_steps(SearcherObject *self, PyObject *source) {
    Text query;
    if (!read_query(source, &query))
        return NULL;
    Step *steps = calloc(self->count + 1, sizeof *steps);
    Call *call = steps ? call_begin(make_request(self, 0, 0, false)) : (Call *)PyErr_NoMemory();
    PyObject *list = NULL;
    if (call) {
        run_query(self, &call->search, &query, 0, 0, steps);
        if (call_succeeded(call))
            list = list_steps(steps, self->count);
        call_end(call);
    }
    free(steps);
    return list;
}

/* Queries from a list of texts, or else the live rows of a segment against all later rows. */
typedef struct {
    const Text *texts;
    uint32_t route;
    size_t start, stop;
    PyObject *cancelled;
} Batch;

/* Appends the hits as int64 triples: (position, id, distance), or in a join (id, id, distance). */
static Status append_hits(const Hits *hits, int64_t source, bool joining, Buffer *out,
                          size_t *count) {
    if (!reserve(out, (*count + hits->count + 1) * 3 * sizeof(int64_t)))
        return OUT_OF_MEMORY;
    for (size_t i = 0; i < hits->count; i++) {
        const Hit *hit = (Hit *)hits->items.data + i;
        int64_t *triple = (int64_t *)out->data + 3 * (*count)++;
        bool swap = joining && hit->id < source;
        triple[0] = swap ? hit->id : source;
        triple[1] = swap ? source : hit->id;
        triple[2] = hit->distance;
    }
    return OK;
}

static PyObject *run_batch(const SearcherObject *self, Request request, Batch batch) {
    Call *call = call_begin(request);
    if (!call)
        return NULL;
    Search *search = &call->search;
    const Route *route = &self->routes[batch.route];
    Buffer out = {0};
    size_t count = 0, at = batch.start;
    call->cancelled = batch.cancelled;
    call_release_gil(call);
    for (; at < batch.stop && count < BATCH_HITS && search->work < BATCH_NANOSECONDS &&
           search->status == OK;
         at++) {
        int64_t source = (int64_t)at;
        if (batch.texts) {
            run_query(self, search, &batch.texts[at - batch.start], 0, 0, NULL);
        } else if (route->dead && bit_at(route->dead, at)) {
            continue;
        } else {
            const Strings *strings = &route->segment->strings;
            Text query = text_in_run(strings, find_run(strings, (uint32_t)at), (uint32_t)at);
            source = (int64_t)load64(route->segment->ids, at);
            run_query(self, search, &query, batch.route, (uint32_t)at + 1, NULL);
        }
        if (search->status == OK)
            search->status = append_hits(&search->hits, source, !batch.texts, &out, &count);
    }
    PyObject *result = NULL;
    if (call_succeeded(call))
        result = Py_BuildValue("ny#", (Py_ssize_t)at, count ? out.data : "",
                               (Py_ssize_t)(count * 3 * sizeof(int64_t)));
    free(out.data);
    call_end(call);
    return result;
}

static PyObject *searcher_search_many(SearcherObject *self, PyObject *args) {
    PyObject *queries, *cancelled;
    Py_ssize_t reach, limit, start, stop;
    if (!PyArg_ParseTuple(args, "O!nnnnO!", &PyTuple_Type, &queries, &reach, &limit, &start, &stop,
                          &PyList_Type, &cancelled))
        return NULL;
    if (start < 0 || stop < start || stop > PyTuple_GET_SIZE(queries))
        return PyErr_Format(PyExc_IndexError, "no such queries");
    Text *texts = malloc((size_t)(stop - start + 1) * sizeof *texts);
    if (!texts)
        return PyErr_NoMemory();
    bool read = true;
    for (Py_ssize_t i = start; read && i < stop; i++)
        read = read_query(PyTuple_GET_ITEM(queries, i), &texts[i - start]);
    Batch batch = {texts, 0, (size_t)start, (size_t)stop, cancelled};
    PyObject *result =
        read ? run_batch(self, make_request(self, reach, limit, false), batch) : NULL;
    free(texts);
    return result;
}

static PyObject *searcher_join(SearcherObject *self, PyObject *args) {
    Py_ssize_t route, start, stop;
    PyObject *cancelled;
    if (!PyArg_ParseTuple(args, "nnnO!", &route, &start, &stop, &PyList_Type, &cancelled))
        return NULL;
    if ((size_t)route >= self->count || start < 0 || stop < start ||
        (size_t)stop > self->routes[route].segment->strings.count)
        return PyErr_Format(PyExc_IndexError, "no such rows");
    Batch batch = {NULL, (uint32_t)route, (size_t)start, (size_t)stop, cancelled};
    return run_batch(self, make_request(self, 0, 0, false), batch);
}

PyTypeObject SearcherType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Searcher",
    .tp_basicsize = sizeof(SearcherObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = searcher_new,
    .tp_dealloc = searcher_free,
    .tp_methods =
        (PyMethodDef[]){
            {"search", (PyCFunction)searcher_search, METH_VARARGS, NULL},
            {"steps", (PyCFunction)searcher_steps, METH_O, NULL},
            {"search_many", (PyCFunction)searcher_search_many, METH_VARARGS, NULL},
            {"join", (PyCFunction)searcher_join, METH_VARARGS, NULL},
            {0},
        },
};
