/* Batches and joins: many queries in one call, answered by lines of int64. */
#include "searcher.h"

/* A batch returns early once it has this much to show, or has worked this long, so that its
 * caller's memory stays bounded and it can be stopped. */
#define BATCH_HITS (1 << 14)
#define BATCH_NANOSECONDS 50000000

/* The texts from `start`, each with its number in `positions`; or else the selected rows of a
 * segment, against all later rows. */
typedef struct {
    const Text *texts;
    const uint8_t *positions;
    uint32_t route;
    size_t start, stop;
    PyObject *cancelled;
} Batch;

typedef struct {
    ARRAY(int64_t) lines;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* Writes a line of `width` for each hit, as `_native.pyi` describes. */
static void write_lines(const Hits *hits, int64_t source, bool joining, size_t width,
                        int64_t *line) {
    const Hit *items = hits->items.data;
    for (size_t i = 0, count = hits->count; i < count; i++, line += width) {
        const int64_t id = items[i].id;
        line[0] = joining ? LEAST(id, source) : source;
        line[1] = joining ? MOST(id, source) : id;
        line[2] = items[i].distance;
        if (width > 3)
            line[3] = (int64_t)items[i].start << 32 | items[i].end;
    }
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
    Memory *memory = memory_of(search);
    Origin origin = {.route = batch.route};
    if (!batch.texts)
        origin.place = place_at(self->ladder.routes[batch.route].segment->bands);
    const size_t width = self->request.goal == OCCURRENCES ? 4 : 3;
    size_t count = 0, at = batch.start;
    call->cancelled = batch.cancelled;
    call_release_gil(call);
    for (; at < batch.stop && count < BATCH_HITS && call->budget.work < BATCH_NANOSECONDS &&
           search->status == OK;
         at++) {
        if (batch.texts)
            search_run(search, &batch.texts[at - batch.start], NULL);
        const int64_t source = batch.texts ? (int64_t)load64(batch.positions, at)
                                           : join_row(search, &origin, (uint32_t)at);
        if (ROOM_FOR(search, memory->lines, width * (count + search->hits.count + 1)))
            write_lines(&search->hits, source, !batch.texts, width,
                        memory->lines.items + width * count);
        count += search->hits.count;
    }
    PyObject *out = NULL;
    if (call_succeeded(call))
        out = PyBytes_FromStringAndSize(memory->lines.buffer.data, (Py_ssize_t)(8 * width * count));
    call_end(call);
    return out ? Py_BuildValue("nN", (Py_ssize_t)at, out) : NULL;
}

static bool read_queries(PyObject *queries, const Py_buffer *positions, size_t start, size_t stop,
                         Text *texts) {
    for (size_t at = start; at < stop; at++) {
        const uint64_t position =
            at < (size_t)positions->len / 8 ? load64(positions->buf, at) : UINT64_MAX;
        if (position >= (uint64_t)PyTuple_GET_SIZE(queries))
            return PyErr_Format(PyExc_IndexError, "no such queries");
        if (!read_query(PyTuple_GET_ITEM(queries, position), &texts[at - start]))
            return false;
    }
    return true;
}

PyObject *searcher_search_many(SearcherObject *self, PyObject *args) {
    PyObject *queries, *cancelled, *result = NULL;
    Py_buffer positions;
    unsigned long long start, stop;
    if (!PyArg_ParseTuple(args, "O!O&KKO!", &PyTuple_Type, &queries, integers, &positions, &start,
                          &stop, &PyList_Type, &cancelled))
        return NULL;
    Text *texts = calloc(stop - LEAST(start, stop) + 1, sizeof *texts);
    if (!texts)
        PyErr_NoMemory();
    else if (read_queries(queries, &positions, start, stop, texts))
        result = run_batch(self, (Batch){texts, positions.buf, 0, start, stop, cancelled});
    free(texts);
    PyBuffer_Release(&positions);
    return result;
}

PyObject *searcher_join(SearcherObject *self, PyObject *args) {
    Py_ssize_t route, start, stop;
    PyObject *cancelled;
    if (!PyArg_ParseTuple(args, "nnnO!", &route, &start, &stop, &PyList_Type, &cancelled))
        return NULL;
    if ((size_t)route >= self->ladder.route_count || start < 0 || stop < start ||
        (size_t)stop > self->ladder.routes[route].segment->count)
        return PyErr_Format(PyExc_IndexError, "no such rows");
    return run_batch(self,
                     (Batch){NULL, NULL, (uint32_t)route, (size_t)start, (size_t)stop, cancelled});
}
