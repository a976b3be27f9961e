/* Two loops over arrays that NumPy has no call for. */
#include "bindings.h"

/* Parents are always smaller than their children, so this ends, and stays within the array. */
static uint64_t find_root(uint8_t *parents, uint64_t node) {
    for (uint64_t parent; (parent = load64(parents, node)) < node; node = parent) {
        parent = LEAST(parent, load64(parents, parent));
        store64(parents, node, parent);
    }
    return node;
}

PyObject *unite(PyObject *Py_UNUSED(module), PyObject *args) {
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

/* How far ahead of the copy its source is prefetched. */
#define LOOKAHEAD 16

/* Returns false if a span leaves the source, or they do not fill `size` bytes exactly. */
static bool copy_spans(Bytes source, const uint8_t *starts, const uint8_t *sizes, size_t count,
                       uint8_t *out, size_t size) {
    for (size_t i = 0; i < count; i++) {
        uint64_t start = load64(starts, i), length = load64(sizes, i);
        if (start > source.size || length > source.size - start || length > size)
            return false;
        PREFETCH(source.data + LEAST(load64(starts, LEAST(i + LOOKAHEAD, count - 1)), source.size));
        memcpy(out, source.data + start, length);
        out += length;
        size -= length;
    }
    return size == 0;
}

PyObject *gather(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer source, starts, sizes, out;
    if (!PyArg_ParseTuple(args, "y*y*y*w*", &source, &starts, &sizes, &out))
        return NULL;
    size_t count = (size_t)LEAST(starts.len, sizes.len) / 8;
    PyThreadState *thread = count > FEW_ROWS ? PyEval_SaveThread() : NULL;
    bool copied = copy_spans((Bytes){source.buf, (size_t)source.len}, starts.buf, sizes.buf, count,
                             out.buf, (size_t)out.len);
    if (thread)
        PyEval_RestoreThread(thread);
    PyBuffer_Release(&source);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&sizes);
    PyBuffer_Release(&out);
    return copied ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the spans do not fit");
}
