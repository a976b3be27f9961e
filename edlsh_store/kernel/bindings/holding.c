/* Borrowing Python's buffers. */
#include "bindings.h"

typedef struct {
    PyObject_HEAD PyObject *held;
} Holder;

void *new_holder(PyTypeObject *type) {
    Holder *self = (Holder *)type->tp_alloc(type, 0);
    if (self && !(self->held = PyList_New(0)))
        Py_CLEAR(self);
    return self;
}

void free_holder(PyObject *self) {
    Py_XDECREF(((Holder *)self)->held);
    Py_TYPE(self)->tp_free(self);
}

/* Moves the reference to `object` into `held`. */
static bool hand_over(PyObject *held, PyObject *object) {
    bool done = object && PyList_Append(held, object) == 0;
    Py_XDECREF(object);
    return done;
}

bool hold(PyObject *held, PyObject *source, Bytes *bytes) {
    PyObject *view = PyMemoryView_FromObject(source);
    if (!hand_over(held, view))
        return false;
    const Py_buffer *buffer = PyMemoryView_GET_BUFFER(view);
    if (!PyBuffer_IsContiguous(buffer, 'C')) {
        PyErr_SetString(PyExc_ValueError, "the buffer must be contiguous");
        return false;
    }
    *bytes = (Bytes){buffer->buf, (size_t)buffer->len};
    return true;
}

void *hold_memory(PyObject *held, size_t size) {
    PyObject *array = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)size + 1);
    return hand_over(held, array) ? memset(PyByteArray_AS_STRING(array), 0, size) : NULL;
}

bool require_type(PyObject *object, PyTypeObject *type) {
    return PyObject_TypeCheck(object, type) ||
           PyErr_Format(PyExc_TypeError, "a %s is needed", type->tp_name);
}

static int borrow_items(PyObject *source, Py_buffer *buffer, int flags, Py_ssize_t item_size) {
    if (source && PyObject_GetBuffer(source, buffer, flags | PyBUF_C_CONTIGUOUS) < 0)
        return 0;
    if (source && buffer->itemsize == item_size)
        return Py_CLEANUP_SUPPORTED;
    /* No source means that a later argument has failed. */
    if (source)
        PyErr_Format(PyExc_TypeError, "an array needs items of %zd bytes, not %zd", item_size,
                     buffer->itemsize);
    PyBuffer_Release(buffer);
    return 0;
}

int words(PyObject *source, void *buffer) {
    return borrow_items(source, buffer, 0, 4);
}

int writable_words(PyObject *source, void *buffer) {
    return borrow_items(source, buffer, PyBUF_WRITABLE, 4);
}

int integers(PyObject *source, void *buffer) {
    return borrow_items(source, buffer, 0, 8);
}

int writable_integers(PyObject *source, void *buffer) {
    return borrow_items(source, buffer, PyBUF_WRITABLE, 8);
}

/* Lends each buffer of a tuple, all of `size` bytes. Returns an array that `held` owns. */
static const uint8_t *const *hold_each(PyObject *held, PyObject *sources, size_t size) {
    Py_ssize_t count = PyTuple_GET_SIZE(sources);
    const uint8_t **pointers = hold_memory(held, (size_t)count * sizeof *pointers);
    if (!pointers)
        return NULL;
    for (Py_ssize_t i = 0; i < count; i++) {
        Bytes bytes;
        if (!hold(held, PyTuple_GET_ITEM(sources, i), &bytes))
            return NULL;
        if (bytes.size != size) {
            raise_status(DAMAGED);
            return NULL;
        }
        pointers[i] = bytes.data;
    }
    return pointers;
}

bool hold_family(PyObject *held, PyObject *groups, int threshold, size_t repetitions,
                 Family *family) {
    Bytes first;
    if (threshold < 1 || threshold > 2048 || repetitions < 1 ||
        (size_t)PyTuple_GET_SIZE(groups) * GROUP < repetitions)
        return raise_status(DAMAGED);
    if (!hold(held, PyTuple_GET_ITEM(groups, 0), &first))
        return false;
    family->steps = (uint32_t)LEAST(first.size / STEP_BYTES, INT32_MAX);
    family->threshold = (uint32_t)threshold;
    family->groups = hold_each(held, groups, (size_t)family->steps * STEP_BYTES);
    return family->groups;
}
