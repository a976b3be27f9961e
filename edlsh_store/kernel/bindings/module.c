/* The module: its errors, and the choice of instruction set. */
#include "bindings.h"

const Isa *selected_isa = &isa_portable;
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

/* Returns NULL with an exception set. */
static const Isa *isa_named(PyObject *args) {
    const char *name;
    const Isa *all[3];
    if (!PyArg_ParseTuple(args, "s", &name))
        return NULL;
    for (int i = isa_supported(all); i--;)
        if (strcmp(all[i]->name, name) == 0)
            return all[i];
    PyErr_Format(PyExc_ValueError, "this CPU has no kernel named %s", name);
    return NULL;
}

static PyObject *select_isa(PyObject *Py_UNUSED(module), PyObject *args) {
    const Isa *isa = isa_named(args);
    if (!isa)
        return NULL;
    selected_isa = isa;
    Py_RETURN_NONE;
}

static PyObject *exercise(PyObject *Py_UNUSED(module), PyObject *args) {
    uint64_t digest;
    const Isa *isa = isa_named(args);
    if (!isa)
        return NULL;
    const Status status = isa_exercise(isa, &digest);
    return status == OK ? PyLong_FromUnsignedLongLong(digest) : raise_status(status);
}

static PyObject *selected(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyUnicode_FromString(selected_isa->name);
}

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "edlsh_store.kernel._native",
    .m_size = -1,
    .m_methods =
        (PyMethodDef[]){
            {"supported", supported, METH_NOARGS, NULL},
            {"select", select_isa, METH_VARARGS, NULL},
            {"exercise", exercise, METH_VARARGS, NULL},
            {"selected", selected, METH_NOARGS, NULL},
            {"swap_budgets", swap_budgets, METH_VARARGS, NULL},
            {"work_done", work_done, METH_NOARGS, NULL},
            {"measure_keys", measure_keys, METH_O, NULL},
            {"pack_keys", pack_keys, METH_VARARGS, NULL},
            {"check_values", check_values, METH_VARARGS, NULL},
            {"gather", gather, METH_VARARGS, NULL},
            {"collate", collate, METH_VARARGS, NULL},
            {"digest_words", digest_words, METH_VARARGS, NULL},
            {"order_words", order_words, METH_VARARGS, NULL},
            {"find_extensions", find_extensions, METH_VARARGS, NULL},
            {"match_words", match_words, METH_VARARGS, NULL},
            {"pair_distances", pair_distances, METH_VARARGS, NULL},
            {"read_ahead", read_ahead, METH_VARARGS, NULL},
            {"absorb", absorb, METH_VARARGS, NULL},
            {"unite", unite, METH_VARARGS, NULL},
            {0},
        },
};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *errors = PyImport_ImportModule("edlsh_store.errors");
    damaged_error = errors ? PyObject_GetAttrString(errors, "DamagedIndexError") : NULL;
    Py_XDECREF(errors);
    PyObject *module = damaged_error ? PyModule_Create(&definition) : NULL;
    PyTypeObject *types[] = {&MemoType,  &SievesType, &SlipsType,   &StringsType, &PartType,
                             &GramsType, &TrieType,   &SegmentType, &TablesType,  &SearcherType};
    for (size_t i = 0; module && i < sizeof types / sizeof *types; i++)
        if (PyModule_AddType(module, types[i]) < 0)
            Py_CLEAR(module);
    return module;
}
