/* Strings: a segment's text, and the summaries and fingerprints that a build derives from it. */
#include "bindings.h"

/* Fingerprints are gathered for this many rows, so each repetition receives a whole cache line. */
#define TILE 16

static PyObject *strings_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PyObject *runs_source, *text_source;
    Bytes runs, text;
    if (!PyArg_ParseTuple(args, "OO", &runs_source, &text_source))
        return NULL;
    StringsObject *self = new_holder(type);
    if (self && hold(self->held, runs_source, &runs) && hold(self->held, text_source, &text)) {
        Status status = strings_open(&self->strings, runs.data, runs.size, text.data, text.size);
        if (status == OK)
            return (PyObject *)self;
        raise_status(status);
    }
    Py_XDECREF(self);
    return NULL;
}

static void strings_free(PyObject *self) {
    strings_close(&((StringsObject *)self)->strings);
    free_holder(self);
}

typedef struct Job {
    void (*visit)(const struct Job *job, const Text *text, size_t position);
    uint8_t *out;
    size_t count; /* of rows */
    uint32_t first_row;
    const uint8_t *rows; /* listed rows, in place of a range */
    uint32_t columns;    /* fingerprints a row; `out` is uint32[columns][stride] */
    size_t stride;
    const Isa *isa;
    Family family;
    uint32_t *tile;
} Job;

static bool run_job(const Strings *strings, const Job *job) {
    Status status = OK;
    Buffer scratch = {0};
    const Run *run = strings->runs;
    PyThreadState *thread = job->count > FEW_ROWS ? PyEval_SaveThread() : NULL;
    for (size_t position = 0; position < job->count && status == OK; position++) {
        size_t row = job->rows ? load32(job->rows, position) : job->first_row + position;
        if (row >= strings->count) {
            status = DAMAGED;
            break;
        }
        if (row < run->first_row || row >= run[1].first_row)
            run = find_run(strings, (uint32_t)row);
        Text text = text_in_run(strings, run, (uint32_t)row);
        if ((status = text_decode(&text, &scratch)) == OK)
            job->visit(job, &text, position);
    }
    free(scratch.data);
    if (thread)
        PyEval_RestoreThread(thread);
    return status == OK || raise_status(status);
}

/* Runs a job over the rows [start, stop) into new bytes. */
static PyObject *run_range(PyObject *self, Job *job, Py_ssize_t start, Py_ssize_t stop,
                           size_t row_bytes) {
    const Strings *strings = &((StringsObject *)self)->strings;
    if (start < 0 || stop < start || (size_t)stop > strings->count)
        return raise_status(DAMAGED);
    job->first_row = (uint32_t)start;
    job->count = (size_t)(stop - start);
    PyObject *result = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(job->count * row_bytes));
    if (!result)
        return NULL;
    job->out = (uint8_t *)PyBytes_AS_STRING(result);
    if (!run_job(strings, job))
        Py_CLEAR(result);
    return result;
}

static void visit_signature(const Job *job, const Text *text, size_t position) {
    store64(job->out, position, text_signature(text));
}

static PyObject *strings_signatures(PyObject *self, PyObject *args) {
    Py_ssize_t start, stop;
    if (!PyArg_ParseTuple(args, "nn", &start, &stop))
        return NULL;
    return run_range(self, &(Job){.visit = visit_signature}, start, stop, 8);
}

static void visit_sketch(const Job *job, const Text *text, size_t position) {
    uint64_t sketch[SKETCH_WORDS];
    text_sketch(text, sketch);
    memcpy(job->out + position * sizeof sketch, sketch, sizeof sketch);
}

static PyObject *strings_sketches(PyObject *self, PyObject *args) {
    Py_ssize_t start, stop;
    if (!PyArg_ParseTuple(args, "nn", &start, &stop))
        return NULL;
    return run_range(self, &(Job){.visit = visit_sketch}, start, stop, 8 * SKETCH_WORDS);
}

static void visit_pieces(const Job *job, const Text *text, size_t position) {
    for (uint32_t piece = 0, start = 0, end; piece < job->columns; piece++, start = end) {
        end = piece_start(text->length, piece + 1, job->columns);
        store32(job->out, piece * job->stride + position,
                piece_fingerprint(text, start, end, text->length));
    }
}

static void visit_hash(const Job *job, const Text *text, size_t position) {
    const size_t width = job->columns + GROUP, filled = position % TILE + 1;
    job->isa->hash(&job->family, text, job->columns, job->tile + (filled - 1) * width);
    if (filled < TILE && position + 1 < job->count)
        return;
    for (size_t column = 0; column < job->columns; column++)
        for (size_t i = 0; i < filled; i++)
            store32(job->out, column * job->stride + position + 1 - filled + i,
                    job->tile[i * width + column]);
}

/* Points the job at its rows, and at `out`: uint32[columns][rows], whose lines may be apart. */
static bool open_columns(Job *job, const Py_buffer *rows, PyObject *target, Py_buffer *out) {
    if (PyObject_GetBuffer(target, out, PyBUF_STRIDED) < 0)
        return false;
    if (out->ndim != 2 || out->itemsize != 4 || out->shape[0] < 1 || out->shape[0] > INT32_MAX ||
        4 * out->shape[1] != rows->len || (out->shape[1] > 1 && out->strides[1] != 4) ||
        out->strides[0] < 0 || out->strides[0] % 4) {
        PyBuffer_Release(out);
        PyErr_SetString(PyExc_ValueError, "out must be uint32[fingerprints][rows]");
        return false;
    }
    job->rows = rows->buf;
    job->count = (size_t)out->shape[1];
    job->out = out->buf;
    job->columns = (uint32_t)out->shape[0];
    job->stride = (size_t)out->strides[0] / 4;
    return true;
}

static PyObject *strings_cut(PyObject *self, PyObject *args) {
    Job job = {.visit = visit_pieces};
    Py_buffer rows, out;
    PyObject *target;
    if (!PyArg_ParseTuple(args, "y*O", &rows, &target))
        return NULL;
    if (open_columns(&job, &rows, target, &out)) {
        if (job.columns > MOST_PIECES)
            PyErr_SetString(PyExc_ValueError, "too many pieces");
        else
            run_job(&((StringsObject *)self)->strings, &job);
        PyBuffer_Release(&out);
    }
    PyBuffer_Release(&rows);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *strings_hash(PyObject *self, PyObject *args) {
    Job job = {.visit = visit_hash, .isa = selected_isa};
    Py_buffer rows, out;
    PyObject *target, *groups;
    int threshold;
    if (!PyArg_ParseTuple(args, "O!iy*O", &PyTuple_Type, &groups, &threshold, &rows, &target))
        return NULL;
    PyObject *held = PyList_New(0);
    if (held && open_columns(&job, &rows, target, &out)) {
        if (!(job.tile = malloc(TILE * ((size_t)job.columns + GROUP) * 4)))
            PyErr_NoMemory();
        else if (hold_family(held, groups, threshold, job.columns, &job.family))
            run_job(&((StringsObject *)self)->strings, &job);
        free(job.tile);
        PyBuffer_Release(&out);
    }
    Py_XDECREF(held);
    PyBuffer_Release(&rows);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *strings_first_row(PyObject *self, PyObject *argument) {
    size_t length = PyLong_AsSize_t(argument);
    if (PyErr_Occurred())
        return NULL;
    const Strings *strings = &((StringsObject *)self)->strings;
    return PyLong_FromSize_t(run_of_length(strings, (uint32_t)LEAST(length, LONGEST))->first_row);
}

static Py_ssize_t strings_length(PyObject *self) {
    return ((StringsObject *)self)->strings.count;
}

PyTypeObject StringsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Strings",
    .tp_basicsize = sizeof(StringsObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = strings_new,
    .tp_dealloc = strings_free,
    .tp_as_sequence = &(PySequenceMethods){.sq_length = strings_length},
    .tp_methods =
        (PyMethodDef[]){
            {"first_row", strings_first_row, METH_O, NULL},
            {"signatures", strings_signatures, METH_VARARGS, NULL},
            {"sketches", strings_sketches, METH_VARARGS, NULL},
            {"cut", strings_cut, METH_VARARGS, NULL},
            {"hash", strings_hash, METH_VARARGS, NULL},
            {0},
        },
};
