/* Grams and Trie: the rungs that belong to one part, checked against it. */
#include "../stored/words.h"
#include "gil.h"

/* Reads (part, blob) and keeps both alive; then a flag, if one is wanted and given. */
static bool read_arguments(PyObject *held, PyObject *args, const Part **part, Bytes *blob,
                           int *flag) {
    PartObject *owner;
    PyObject *source;
    if (!PyArg_ParseTuple(args, flag ? "O!O|p" : "O!O", &PartType, &owner, &source, flag) ||
        PyList_Append(held, args) < 0)
        return false;
    *part = &owner->part;
    return hold(held, source, blob);
}

static PyObject *grams_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    GramsObject *self = new_holder(type);
    Bytes blob;
    if (self && read_arguments(self->held, args, &self->part, &blob, NULL)) {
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
    int of_words = 0;
    if (self && read_arguments(self->held, args, &self->part, &blob, &of_words)) {
        if ((of_words
                 ? word_trie_open(&self->trie, blob.data, blob.size)
                 : trie_open(&self->trie, self->part->strings.count, blob.data, blob.size)) == OK)
            return (PyObject *)self;
        raise_status(DAMAGED);
    }
    Py_XDECREF(self);
    return NULL;
}

static PyObject *trie_nodes(PyObject *Py_UNUSED(type), PyObject *args) {
    PartObject *owner;
    Py_buffer order, offsets;
    if (!PyArg_ParseTuple(args, "O!O&O&", &PartType, &owner, words, &order, words, &offsets))
        return NULL;
    const Strings *strings = &owner->part.strings;
    Buffer nodes = {0};
    size_t count = 0;
    Gil gil = gil_released_if(true);
    Status status = !offsets.len || offsets.len == order.len
                        ? trie_build(strings, order.buf, offsets.len ? offsets.buf : NULL,
                                     (uint32_t)(order.len / 4), &nodes, &count)
                        : DAMAGED;
    gil_take(&gil);
    PyBuffer_Release(&order);
    PyBuffer_Release(&offsets);
    PyObject *out = status == OK
                        ? PyBytes_FromStringAndSize(nodes.data, (Py_ssize_t)(count * sizeof(Node)))
                        : raise_status(status);
    free(nodes.data);
    return out;
}

/* Lists each later word as its row, its first byte and its first symbol. Fails past `most`. */
static Status list_later_words(const Strings *strings, const uint8_t *kinds, size_t most,
                               Buffer *out, size_t *count) {
    const Run *run = strings->runs;
    for (uint32_t row = 0; row < strings->count; row++) {
        run += row == run[1].first_row;
        const Text text = text_in_run(strings, run, row);
        for (LaterWords later = {.reader = {.kinds = kinds}, .text = &text}; next_word(&later);
             ++*count) {
            const uint32_t line[] = {row, later.byte, later.symbol};
            if (*count == most)
                return SATISFIED;
            if (!reserve(out, (*count + 1) * sizeof line))
                return OUT_OF_MEMORY;
            memcpy((uint8_t *)out->data + *count * sizeof line, line, sizeof line);
        }
    }
    return OK;
}

static PyObject *trie_later_words(PyObject *Py_UNUSED(type), PyObject *args) {
    PartObject *owner;
    const uint8_t *kinds;
    Py_ssize_t size, most;
    if (!PyArg_ParseTuple(args, "O!y#n", &PartType, &owner, &kinds, &size, &most))
        return NULL;
    if (size != KIND_COUNT)
        return PyErr_Format(PyExc_ValueError, "every code point needs a kind");
    Buffer lines = {0};
    size_t count = 0;
    Gil gil = gil_released_if(true);
    const Status status =
        list_later_words(&owner->part.strings, kinds, (size_t)most, &lines, &count);
    gil_take(&gil);
    PyObject *out = status == OK ? PyBytes_FromStringAndSize(lines.data, (Py_ssize_t)(12 * count))
                    : status == SATISFIED ? Py_NewRef(Py_None)
                                          : raise_status(status);
    free(lines.data);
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
            {"later_words", trie_later_words, METH_VARARGS | METH_STATIC, NULL},
            {"nodes", trie_nodes, METH_VARARGS | METH_STATIC, NULL},
            {0},
        },
};
