/* Tables: the posting tables of one rung, checked for size. */
#include "bindings.h"

static bool tables_open(TablesObject *self, PyObject *args) {
    PyObject *tables, *groups = NULL;
    Py_ssize_t first_row, rows;
    int with_signatures, threshold = 0;
    if (!PyArg_ParseTuple(args, "O!nnp|O!i", &PyTuple_Type, &tables, &first_row, &rows,
                          &with_signatures, &PyTuple_Type, &groups, &threshold))
        return false;
    Py_ssize_t count = PyTuple_GET_SIZE(tables);
    if (first_row < 0 || first_row > INT32_MAX || rows < 1 || rows > INT32_MAX || count < 1 ||
        count > (groups ? INT32_MAX : MOST_PIECES))
        return raise_status(DAMAGED);
    TableSet *set = &self->set;
    set->count = (uint32_t)count;
    set->first_row = (uint32_t)first_row;
    set->with_signatures = with_signatures;
    set->shape = table_shape((uint32_t)rows, with_signatures);
    set->tables = hold_each(self->held, tables, set->shape.size);
    return set->tables &&
           (!groups || hold_family(self->held, groups, threshold, set->count, &set->family));
}

static PyObject *tables_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    TablesObject *self = new_holder(type);
    if (self && !tables_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *tables_size(PyObject *Py_UNUSED(type), PyObject *args) {
    int rows, with_signatures;
    if (!PyArg_ParseTuple(args, "ip", &rows, &with_signatures))
        return NULL;
    return PyLong_FromSize_t(table_shape((uint32_t)MOST(rows, 1), with_signatures).size);
}

static PyObject *build_table(const Py_buffer *fingerprints, const Py_buffer *signatures) {
    Py_ssize_t rows = fingerprints->len / 4;
    if (rows < 1 || rows > INT32_MAX || (signatures->len && signatures->len != 8 * rows)) {
        PyErr_SetString(PyExc_ValueError, "a table needs rows, and a signature for all or none");
        return NULL;
    }
    Shape shape = table_shape((uint32_t)rows, signatures->len);
    PyObject *table = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)shape.size);
    if (!table)
        return NULL;
    uint8_t *out = (uint8_t *)PyBytes_AS_STRING(table);
    PyThreadState *thread = PyEval_SaveThread();
    Status status =
        table_build(&shape, fingerprints->buf, signatures->len ? signatures->buf : NULL, out);
    PyEval_RestoreThread(thread);
    if (status != OK)
        Py_SETREF(table, raise_status(status));
    return table;
}

static PyObject *tables_build(PyObject *Py_UNUSED(type), PyObject *args) {
    Py_buffer fingerprints, signatures;
    if (!PyArg_ParseTuple(args, "y*y*", &fingerprints, &signatures))
        return NULL;
    PyObject *table = build_table(&fingerprints, &signatures);
    PyBuffer_Release(&fingerprints);
    PyBuffer_Release(&signatures);
    return table;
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
            {"build", tables_build, METH_VARARGS | METH_STATIC, NULL},
            {0},
        },
};
