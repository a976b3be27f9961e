/* Slips: the costs of a `Costs`, as the kernel looks them up. */
#include "bindings.h"

/* Reads a string of up to two symbols as one side of a slip. */
static int read_side(PyObject *source, void *out) {
    if (!PyUnicode_Check(source) || PyUnicode_GET_LENGTH(source) > 2) {
        PyErr_SetString(PyExc_ValueError, "a side of a slip has up to two symbols");
        return 0;
    }
    uint64_t side = 0;
    for (Py_ssize_t at = 0; at < PyUnicode_GET_LENGTH(source); at++)
        side = side << 21 | (PyUnicode_READ_CHAR(source, at) + 1);
    *(uint64_t *)out = side;
    return 1;
}

static bool slips_open(SlipsObject *self, PyObject *args) {
    Slips *slips = &self->slips;
    Prices *prices = &slips->prices;
    PyObject *listed, *source;
    Bytes letters;
    if (!PyArg_ParseTuple(args, "(dddddddd)O!O", &prices->edit, &prices->omission, &prices->swap,
                          &prices->doubling, &prices->vowel, &prices->variant,
                          &prices->first_letter, &prices->weight, &PyTuple_Type, &listed,
                          &source) ||
        !hold(self->held, source, &letters))
        return false;
    slips->letters = letters.data;
    slips->letter_count = (uint32_t)LEAST(letters.size / 2, VOWEL);
    const Py_ssize_t count = PyTuple_GET_SIZE(listed);
    slips->table_bits = bit_length((uint64_t)count) + 2;
    if (count && !(slips->table = hold_memory(self->held, sizeof(Slip) << slips->table_bits)))
        return false;
    for (Py_ssize_t i = 0; i < count; i++) {
        Slip slip;
        if (!PyArg_Parse(PyTuple_GET_ITEM(listed, i), "(O&O&d)", read_side, &slip.typed, read_side,
                         &slip.meant, &slip.cost))
            return false;
        slips_add(slips, slip);
    }
    return true;
}

static PyObject *slips_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SlipsObject *self = new_holder(type);
    if (self && !slips_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *slips_cost_of(SlipsObject *self, PyObject *args) {
    PyObject *typed_text, *meant_text;
    unsigned distance;
    if (!PyArg_ParseTuple(args, "UUI", &typed_text, &meant_text, &distance))
        return NULL;
    const Symbols typed = {PyUnicode_AsUCS4Copy(typed_text),
                           (uint32_t)PyUnicode_GET_LENGTH(typed_text)};
    const Symbols meant = {PyUnicode_AsUCS4Copy(meant_text),
                           (uint32_t)PyUnicode_GET_LENGTH(meant_text)};
    double *rows = PyMem_Calloc(3 * ((size_t)meant.length + 1), sizeof *rows), cost = 0;
    Budget endless = {0, UINT64_MAX, NULL};
    const bool has_room = typed.symbols && meant.symbols && rows;
    if (has_room)
        slips_cost(&self->slips, typed, meant,
                   MOST(distance, (unsigned)abs((int)typed.length - (int)meant.length)), rows,
                   &endless, &cost);
    PyMem_Free((void *)typed.symbols);
    PyMem_Free((void *)meant.symbols);
    PyMem_Free(rows);
    return has_room ? PyFloat_FromDouble(cost) : PyErr_NoMemory();
}

PyTypeObject SlipsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Slips",
    .tp_basicsize = sizeof(SlipsObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = slips_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"cost", (PyCFunction)slips_cost_of, METH_VARARGS, NULL},
            {0},
        },
};
