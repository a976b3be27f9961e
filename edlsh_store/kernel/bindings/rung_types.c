/* Grams and Trie: the rungs that belong to one part, checked against it. */
#include "gil.h"

/* Reads (part, blob), and keeps both alive. */
static bool read_arguments(PyObject *held, PyObject *args, const Part **part, Bytes *blob) {
    PartObject *owner;
    PyObject *source;
    if (!PyArg_ParseTuple(args, "O!O", &PartType, &owner, &source) || PyList_Append(held, args) < 0)
        return false;
    *part = &owner->part;
    return hold(held, source, blob);
}

static PyObject *grams_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    GramsObject *self = new_holder(type);
    Bytes blob;
    if (self && read_arguments(self->held, args, &self->part, &blob)) {
        Status status = grams_open(&self->grams, &self->part->strings, blob.data, blob.size);
        if (status == OK)
            return (PyObject *)self;
        raise_status(status);
    }
    Py_XDECREF(self);
    return NULL;
}

static void grams_free(PyObject *self) {
    grams_close(&((GramsObject *)self)->grams);
    free_holder(self);
}

static PyObject *grams_fill_tiles(GramsObject *self, PyObject *args) {
    Py_buffer blob;
    unsigned first, end;
    if (!PyArg_ParseTuple(args, "w*II", &blob, &first, &end))
        return NULL;
    const bool own = (uint8_t *)blob.buf + blob.len == self->grams.offsets + 4 * self->grams.slots;
    Gil gil = gil_released_if(true);
    Status status = own ? grams_fill(&self->grams, first, end) : DAMAGED;
    gil_take(&gil);
    PyBuffer_Release(&blob);
    return status == OK ? Py_NewRef(Py_None) : raise_status(status);
}

PyTypeObject GramsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Grams",
    .tp_basicsize = sizeof(GramsObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = grams_new,
    .tp_dealloc = grams_free,
    .tp_methods =
        (PyMethodDef[]){
            {"fill", (PyCFunction)grams_fill_tiles, METH_VARARGS, NULL},
            {0},
        },
};

static PyObject *trie_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    TrieObject *self = new_holder(type);
    Bytes blob;
    if (self && read_arguments(self->held, args, &self->part, &blob)) {
        if (trie_open(&self->trie, self->part->strings.count, blob.data, blob.size) == OK)
            return (PyObject *)self;
        raise_status(DAMAGED);
    }
    Py_XDECREF(self);
    return NULL;
}

static PyObject *trie_nodes(PyObject *Py_UNUSED(type), PyObject *args) {
    PartObject *owner;
    Py_buffer order;
    if (!PyArg_ParseTuple(args, "O!O&", &PartType, &owner, words, &order))
        return NULL;
    const Strings *strings = &owner->part.strings;
    Buffer nodes = {0};
    size_t count = 0;
    Gil gil = gil_released_if(true);
    Status status = (size_t)order.len == 4 * (size_t)strings->count
                        ? trie_build(strings, order.buf, &nodes, &count)
                        : DAMAGED;
    gil_take(&gil);
    PyBuffer_Release(&order);
    PyObject *out = status == OK
                        ? PyBytes_FromStringAndSize(nodes.data, (Py_ssize_t)(count * sizeof(Node)))
                        : raise_status(status);
    free(nodes.data);
    return out;
}

PyTypeObject TrieType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Trie",
    .tp_basicsize = sizeof(TrieObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = trie_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"nodes", trie_nodes, METH_VARARGS | METH_STATIC, NULL},
            {0},
        },
};
