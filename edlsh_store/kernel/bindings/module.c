/* The module: its errors, the choice of instruction set, and union-find. */
#include "bindings.h"

const Isa *selected_isa;
static PyObject *damaged_error;

PyObject *raise_status(Status status) {
    if (status == OUT_OF_MEMORY)
        PyErr_NoMemory();
    else if (status == DAMAGED)
        PyErr_SetString(damaged_error, "the index is damaged: a segment's bytes are inconsistent; "
                                       "check() names the blob, and a backup restores it");
    return NULL;
}

static PyObject *supported(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    const Isa *all[3];
    int count = isa_supported(all);
    PyObject *names = PyTuple_New(count);
    for (int i = 0; names && i < count; i++) {
        PyObject *name = PyUnicode_FromString(all[i]->name);
        if (name)
            PyTuple_SET_ITEM(names, i, name);
        else
            Py_CLEAR(names);
    }
    return names;
}

static PyObject *select_isa(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *name;
    const Isa *all[3];
    if (!PyArg_ParseTuple(args, "s", &name))
        return NULL;
    for (int i = isa_supported(all); i--;)
        if (strcmp(all[i]->name, name) == 0) {
            selected_isa = all[i];
            Py_RETURN_NONE;
        }
    return PyErr_Format(PyExc_ValueError, "this CPU has no kernel named %s", name);
}

static PyObject *selected(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyUnicode_FromString(selected_isa->name);
}

/* Parents are always smaller than their children, so this ends, and stays within the array. */
static uint64_t find_root(uint8_t *parents, uint64_t node) {
    for (uint64_t parent; (parent = load64(parents, node)) < node; node = parent) {
        parent = LEAST(parent, load64(parents, parent));
        store64(parents, node, parent);
    }
    return node;
}

static PyObject *unite(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer parents, left, right;
    if (!PyArg_ParseTuple(args, "w*y*y*", &parents, &left, &right))
        return NULL;
    bool in_range = left.len == right.len;
    for (size_t i = 0; in_range && i < (size_t)left.len / 8; i++) {
        uint64_t a = load64(left.buf, i), b = load64(right.buf, i);
        if ((in_range = MOST(a, b) < (uint64_t)parents.len / 8)) {
            a = find_root(parents.buf, a);
            b = find_root(parents.buf, b);
            store64(parents.buf, MOST(a, b), LEAST(a, b));
        }
    }
    PyBuffer_Release(&parents);
    PyBuffer_Release(&left);
    PyBuffer_Release(&right);
    return in_range ? Py_NewRef(Py_None) : raise_status(DAMAGED);
}

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "edlsh_store.kernel._native",
    .m_size = -1,
    .m_methods =
        (PyMethodDef[]){
            {"supported", supported, METH_NOARGS, NULL},
            {"select", select_isa, METH_VARARGS, NULL},
            {"selected", selected, METH_NOARGS, NULL},
            {"unite", unite, METH_VARARGS, NULL},
            {0},
        },
};

PyMODINIT_FUNC PyInit__native(void) {
    const Isa *all[3];
    selected_isa = all[isa_supported(all) - 1];
    PyObject *errors = PyImport_ImportModule("edlsh_store.errors");
    damaged_error = errors ? PyObject_GetAttrString(errors, "DamagedIndexError") : NULL;
    Py_XDECREF(errors);
    PyObject *module = damaged_error ? PyModule_Create(&definition) : NULL;
    PyTypeObject *types[] = {&StringsType, &SegmentType, &TablesType, &SearcherType};
    for (size_t i = 0; module && i < sizeof types / sizeof *types; i++)
        if (PyModule_AddType(module, types[i]) < 0)
            Py_CLEAR(module);
    return module;
}
