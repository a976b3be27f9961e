/* Batches and joins: many queries in one call, answered by lines of int64. */
#include "../core/absorb.h"
#include "searcher.h"

/* The texts from `start`, each with its number in `positions`; or else the selected rows of a
 * segment, against all later rows. */
typedef struct {
    const Text *texts;
    const uint8_t *positions;
    uint32_t route;
    size_t start, stop;
    PyObject *cancelled;
    const Sieve *sieve; /* for mentions */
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
static int64_t join_row(Search *search, uint32_t number, Place *place, uint32_t row) {
    const Route *route = &search->ladder->routes[number];
    const Text query = segment_text(route->segment, place, row);
    const Member *member = &route->members[place->stretch->part];
    const Origin origin = {{member, place->run, place->row}, number, row + 1};
    search_run(search, &query, &origin);
    search->origin = NULL;
    return id_of_row(member->part, place->row);
}

INLINE void prefetch_text(const Text *text) {
    PREFETCH(text->utf8);
    PREFETCH(text->utf8 + text->size / 2);
    PREFETCH(text->utf8 + text->size);
}

static PyObject *run_batch(const SearcherObject *self, Batch batch) {
    Call *call = call_begin(&self->request, &self->ladder);
    if (!call)
        return NULL;
    Search *search = &call->search;
    Memory *memory = memory_of(search);
    Place place = {0};
    if (!batch.texts)
        place = place_at(self->ladder.routes[batch.route].segment->bands);
    const size_t width = has_spans(&self->request) ? 4 : 3;
    size_t count = 0, at = batch.start;
    call->cancelled = batch.cancelled;
    call_release_gil(call);
    for (; at < batch.stop && search->status == OK; at++) {
        /* The first query always runs, so that every call gets somewhere. */
        if (at > batch.start &&
            (count >= budgets.batch_lines || call->budget.work >= budgets.batch))
            break;
        if (batch.texts && at + 1 < batch.stop)
            prefetch_text(&batch.texts[at + 1 - batch.start]);
        if (batch.sieve)
            extract_mentions(search, batch.sieve, &batch.texts[at - batch.start]);
        else if (batch.texts)
            search_run(search, &batch.texts[at - batch.start], NULL);
        const int64_t source = batch.texts ? (int64_t)load64(batch.positions, at)
                                           : join_row(search, batch.route, &place, (uint32_t)at);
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

static PyObject *answer_texts(SearcherObject *self, Batch batch) {
    if (self->request.goal == MENTIONS) {
        size_t symbols = 0;
        for (size_t at = batch.start; at < batch.stop; at++)
            symbols += batch.texts[at - batch.start].length;
        if (!(batch.sieve = searcher_sieve(self, symbols)))
            return NULL;
    }
    return run_batch(self, batch);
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
        result = answer_texts(self, (Batch){texts, positions.buf, 0, start, stop, cancelled, NULL});
    free(texts);
    PyBuffer_Release(&positions);
    return result;
}

PyObject *searcher_absorb(SearcherObject *self, PyObject *args) {
    Py_buffer owners, rows, counts, nodes;
    unsigned long long root;
    if (!PyArg_ParseTuple(args, "O&O&O&O&K", writable_integers, &owners, integers, &rows, integers,
                          &counts, integers, &nodes, &root))
        return NULL;
    const Absorbing task = {(size_t)owners.len / 8, rows.buf,  counts.len ? counts.buf : NULL,
                            (size_t)nodes.len / 8,  nodes.buf, owners.buf};
    Call *call = NULL;
    if (rows.len != owners.len || (counts.len && counts.len != owners.len))
        PyErr_SetString(PyExc_ValueError, "each node needs a row and a count");
    else if ((call = call_begin(&self->request, &self->ladder))) {
        root = absorb_by_searching(&call->search, &task, root, budgets.batch);
        call_succeeded(call);
        call_end(call);
    }
    PyBuffer_Release(&owners);
    PyBuffer_Release(&rows);
    PyBuffer_Release(&counts);
    PyBuffer_Release(&nodes);
    return PyErr_Occurred() ? NULL : PyLong_FromUnsignedLongLong(root);
}

PyObject *searcher_join(SearcherObject *self, PyObject *args) {
    Py_ssize_t route, start, stop;
    PyObject *cancelled;
    if (!PyArg_ParseTuple(args, "nnnO!", &route, &start, &stop, &PyList_Type, &cancelled))
        return NULL;
    if ((size_t)route >= self->ladder.route_count || start < 0 || stop < start ||
        (size_t)stop > self->ladder.routes[route].segment->count)
        return PyErr_Format(PyExc_IndexError, "no such rows");
    return run_batch(
        self, (Batch){NULL, NULL, (uint32_t)route, (size_t)start, (size_t)stop, cancelled, NULL});
}
