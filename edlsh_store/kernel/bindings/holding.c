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

const uint8_t *const *hold_each(PyObject *held, PyObject *sources, size_t size) {
    Py_ssize_t count = PyTuple_GET_SIZE(sources);
    PyObject *array = PyByteArray_FromStringAndSize(NULL, (count + 1) * (Py_ssize_t)sizeof(void *));
    if (!hand_over(held, array))
        return NULL;
    const uint8_t **pointers = (void *)PyByteArray_AS_STRING(array);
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
