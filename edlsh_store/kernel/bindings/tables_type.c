/* Tables: the posting tables of one rung, checked for size. */
#include "bindings.h"

static bool read_slices(TablesObject *self, PyObject *sources) {
    const Shape *shape = &self->set.shape;
    const size_t count = (size_t)PyTuple_GET_SIZE(sources);
    Slice *slices = hold_memory(self->held, count * sizeof *slices);
    self->set.slices = slices;
    size_t entries = 0;
    for (size_t i = 0; slices && i < count; i++) {
        Bytes blob;
        if (!hold(self->held, PyTuple_GET_ITEM(sources, i), &blob))
            return false;
        slices[i] =
            (Slice){blob.data, (uint32_t)((blob.size - shape->entries_at) / shape->entry_bytes)};
        if (blob.size != slice_size(shape, slices[i].count))
            return raise_status(DAMAGED);
        entries += slices[i].count;
    }
    return slices && (entries == (size_t)self->set.count * shape->count || raise_status(DAMAGED));
}

static bool tables_open(TablesObject *self, PyObject *args) {
    PyObject *slices, *groups = NULL;
    unsigned first_row, rows;
    int with_signatures, slice_bits, threshold = 0;
    if (!PyArg_ParseTuple(args, "O!IIpi|O!i", &PyTuple_Type, &slices, &first_row, &rows,
                          &with_signatures, &slice_bits, &PyTuple_Type, &groups, &threshold))
        return false;
    TableSet *set = &self->set;
    if (!table_shape(&set->shape, first_row, rows, with_signatures, slice_bits))
        return raise_status(DAMAGED);
    const Py_ssize_t count = PyTuple_GET_SIZE(slices) >> slice_bits;
    if (count < 1 || count > (groups ? INT32_MAX : MOST_PIECES))
        return raise_status(DAMAGED);
    set->count = (uint32_t)count;
    return read_slices(self, slices) &&
           (!groups || hold_family(self->held, groups, threshold, set->count, &set->family));
}

static PyObject *tables_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    TablesObject *self = new_holder(type);
    if (self && !tables_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *tables_size(PyObject *Py_UNUSED(type), PyObject *args) {
    int rows, with_signatures, slice_bits = 0;
    Shape shape;
    if (!PyArg_ParseTuple(args, "ip|i", &rows, &with_signatures, &slice_bits))
        return NULL;
    if (!table_shape(&shape, 0, (uint32_t)MOST(rows, 1), with_signatures, slice_bits))
        return PyErr_Format(PyExc_ValueError, "the table cannot have so many slices");
    return PyLong_FromSize_t((shape.entries_at << slice_bits) + shape.count * shape.entry_bytes);
}

PyTypeObject TablesType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Tables",
    .tp_basicsize = sizeof(TablesObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = tables_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"size", tables_size, METH_VARARGS | METH_STATIC, NULL},
            {0},
        },
};
