/* Strings: a part's text, and the summaries that a build derives from it. */
#include "jobs.h"
#include "records.h"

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

typedef struct {
    Job job;
    uint8_t *out;
} Summarising;

/* Runs a job over the rows [start, stop) of `args` into new bytes. */
static PyObject *summarise(PyObject *self, PyObject *args, Job job, size_t row_bytes) {
    Py_ssize_t start, stop;
    if (!PyArg_ParseTuple(args, "nn", &start, &stop))
        return NULL;
    job.strings = &((StringsObject *)self)->strings;
    if (start < 0 || stop < start || (size_t)stop > job.strings->count)
        return raise_status(DAMAGED);
    job.first_row = (uint32_t)start;
    job.count = (size_t)(stop - start);
    PyObject *result = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(job.count * row_bytes));
    if (!result)
        return NULL;
    const Summarising task = {job, (uint8_t *)PyBytes_AS_STRING(result)};
    if (!run_job(&task.job))
        Py_CLEAR(result);
    return result;
}

static void visit_signature(const Job *job, const Text *text, size_t position) {
    store64(((const Summarising *)job)->out, position, text_signature(text));
}

static PyObject *strings_signatures(PyObject *self, PyObject *args) {
    return summarise(self, args, (Job){.visit = visit_signature}, 8);
}

static void visit_sketch(const Job *job, const Text *text, size_t position) {
    uint64_t sketch[SKETCH_WORDS];
    text_sketch(text, sketch);
    memcpy(((const Summarising *)job)->out + position * sizeof sketch, sketch, sizeof sketch);
}

static PyObject *strings_sketches(PyObject *self, PyObject *args) {
    return summarise(self, args, (Job){.visit = visit_sketch}, 8 * SKETCH_WORDS);
}

static PyObject *strings_keys(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    const Strings *strings = &((StringsObject *)self)->strings;
    const Run *run = strings->runs;
    PyObject *keys = PyList_New(strings->count);
    for (uint32_t row = 0; keys && row < strings->count; row++) {
        run += row == run[1].first_row;
        PyObject *key = make_str(text_in_run(strings, run, row));
        if (key)
            PyList_SET_ITEM(keys, row, key);
        else
            Py_CLEAR(keys);
    }
    return keys;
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
            {"heads", (PyCFunction)strings_heads, METH_VARARGS, NULL},
            {"keys", strings_keys, METH_NOARGS, NULL},
            {"sketches", strings_sketches, METH_VARARGS, NULL},
            {0},
        },
};
