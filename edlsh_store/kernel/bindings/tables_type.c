/* Tables: the posting tables of one rung, checked for size. */
#include "bindings.h"

static bool read_slices(TablesObject *self, PyObject *sources) {
    const Shape *shape = &self->set.shape;
    const size_t count = (size_t)PyTuple_GET_SIZE(sources);
    Slice *slices = hold_memory(self->held, count * sizeof *slices);
    self->set.slices = slices;
    size_t postings = 0;
    for (size_t i = 0; slices && i < count; i++) {
        Bytes blob;
        if (!hold(self->held, PyTuple_GET_ITEM(sources, i), &blob))
            return false;
        slices[i] =
            (Slice){blob.data, (uint32_t)((blob.size - shape->postings_at) / shape->posting_bytes)};
        if (blob.size != slice_size(shape, slices[i].count))
            return raise_status(DAMAGED);
        postings += slices[i].count;
    }
    return slices && (postings == (size_t)self->set.count * shape->count || raise_status(DAMAGED));
}

int signatures_named(PyObject *source, void *signatures) {
    static const char *const names[] = {
        [NO_SIGNATURES] = "none", [FOLDED] = "folded", [WHOLE] = "whole"};
    for (int kind = 0; kind <= WHOLE && PyUnicode_Check(source); kind++)
        if (PyUnicode_CompareWithASCIIString(source, names[kind]) == 0) {
            *(Signatures *)signatures = (Signatures)kind;
            return 1;
        }
    PyErr_SetString(PyExc_ValueError, "there are no such signatures");
    return 0;
}

static bool tables_open(TablesObject *self, PyObject *args) {
    PyObject *slices, *groups = NULL;
    unsigned first_row, rows;
    Signatures signatures;
    const uint8_t *cuts;
    Py_ssize_t cuts_size;
    int slice_bits, threshold = 0;
    if (!PyArg_ParseTuple(args, "O!IIO&iy#|O!i", &PyTuple_Type, &slices, &first_row, &rows,
                          signatures_named, &signatures, &slice_bits, &cuts, &cuts_size,
                          &PyTuple_Type, &groups, &threshold))
        return false;
    TableSet *set = &self->set;
    if (!table_shape(&set->shape, first_row, rows, signatures, slice_bits))
        return raise_status(DAMAGED);
    const Py_ssize_t count = PyTuple_GET_SIZE(slices) >> slice_bits;
    if (count < 1 || count > INT32_MAX)
        return raise_status(DAMAGED);
    set->count = (uint32_t)count;
    if (!read_slices(self, slices))
        return false;
    if (groups)
        return hold_family(self->held, groups, threshold, set->count, &set->family);
    const Status status = cuts_open(&set->cuts, set->count, cuts, (size_t)cuts_size);
    return status == OK || raise_status(status);
}

static void tables_free(PyObject *self) {
    cuts_close(&((TablesObject *)self)->set.cuts);
    free_holder(self);
}

static PyObject *tables_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    TablesObject *self = new_holder(type);
    if (self && !tables_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *tables_size(PyObject *Py_UNUSED(type), PyObject *args) {
    int rows, slice_bits = 0;
    Signatures signatures;
    Shape shape;
    if (!PyArg_ParseTuple(args, "iO&|i", &rows, signatures_named, &signatures, &slice_bits))
        return NULL;
    if (!table_shape(&shape, 0, (uint32_t)MOST(rows, 1), signatures, slice_bits))
        return PyErr_Format(PyExc_ValueError, "the table cannot have so many slices");
    return PyLong_FromSize_t((shape.postings_at << slice_bits) + shape.count * shape.posting_bytes);
}

PyTypeObject TablesType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Tables",
    .tp_basicsize = sizeof(TablesObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = tables_new,
    .tp_dealloc = tables_free,
    .tp_methods =
        (PyMethodDef[]){
            {"size", tables_size, METH_VARARGS | METH_STATIC, NULL},
            {0},
        },
};
