/* Loops over a list of Python strings, on their way into a part. */
#include "gil.h"

INLINE size_t utf8_width(Py_UCS4 symbol) {
    return 1 + (symbol >= 0x80) + (symbol >= 0x800) + (symbol >= 0x10000);
}

/* The size of a string in UTF-8, or -1 if it is no string or has a lone surrogate. */
INLINE Py_ssize_t utf8_size(PyObject *text) {
    if (!PyUnicode_Check(text) || PyUnicode_READY(text) < 0)
        return -1;
    const Py_ssize_t length = PyUnicode_GET_LENGTH(text);
    if (PyUnicode_IS_ASCII(text))
        return length;
    Py_ssize_t size = 0;
    for (Py_ssize_t at = 0; at < length; at++) {
        const Py_UCS4 symbol = PyUnicode_READ(PyUnicode_KIND(text), PyUnicode_DATA(text), at);
        if (Py_UNICODE_IS_SURROGATE(symbol))
            return -1;
        size += (Py_ssize_t)utf8_width(symbol);
    }
    return size;
}

/* Strings lie all over the heap, so each is fetched this many items ahead. */
#define LOOKAHEAD 8

INLINE PyObject *item_at(PyObject *list, Py_ssize_t at) {
    PyObject **items = PySequence_Fast_ITEMS(list);
    PREFETCH(items[LEAST(at + LOOKAHEAD, Py_SIZE(list) - 1)]);
    return items[at];
}

PyObject *measure_keys(PyObject *Py_UNUSED(module), PyObject *list) {
    if (!PyTuple_Check(list) && !require_type(list, &PyList_Type))
        return NULL;
    const Py_ssize_t count = Py_SIZE(list);
    PyObject *result = PyBytes_FromStringAndSize(NULL, 16 * count);
    for (Py_ssize_t at = 0; result && at < count; at++) {
        PyObject *text = item_at(list, at);
        const Py_ssize_t size = utf8_size(text);
        uint8_t *out = (uint8_t *)PyBytes_AS_STRING(result);
        store64(out, (size_t)at, (uint64_t)(size < 0 ? -1 : PyUnicode_GET_LENGTH(text)));
        store64(out, (size_t)(count + at), (uint64_t)size);
    }
    if (PyErr_Occurred())
        Py_CLEAR(result);
    return result;
}

/* Writes msgpack's header for a string of `size` bytes, and returns its end. */
INLINE uint8_t *write_header(uint8_t *out, size_t size) {
    const int bytes = size < 32 ? 0 : size < 256 ? 1 : size < 65536 ? 2 : 4;
    *out++ = (uint8_t)(bytes ? 0xD9 + bytes / 2 : 0xA0 + (int)size);
    for (int byte = bytes; byte--;)
        *out++ = (uint8_t)(size >> 8 * byte);
    return out;
}

INLINE void write_utf8(uint8_t *out, PyObject *text) {
    static const uint8_t leads[] = {0, 0, 0xC0, 0xE0, 0xF0};
    for (Py_ssize_t at = 0; at < PyUnicode_GET_LENGTH(text); at++) {
        const Py_UCS4 symbol = PyUnicode_READ(PyUnicode_KIND(text), PyUnicode_DATA(text), at);
        const size_t width = utf8_width(symbol);
        *out++ = (uint8_t)(leads[width] | symbol >> 6 * (width - 1));
        for (size_t byte = width - 1; byte--;)
            *out++ = (uint8_t)(0x80 | (symbol >> 6 * byte & 0x3F));
    }
}

static bool write_keys(PyObject *list, const uint8_t *offsets, Py_ssize_t start, Py_ssize_t stop,
                       bool with_headers, uint8_t *out, size_t room) {
    for (Py_ssize_t at = start; at < stop; at++) {
        PyObject *text = item_at(list, at);
        const Py_ssize_t size = utf8_size(text);
        const uint64_t offset = load64(offsets, (size_t)at);
        if (size < 0 || offset > room || (size_t)size + 5 > room - offset)
            return false;
        uint8_t *body = with_headers ? write_header(out + offset, (size_t)size) : out + offset;
        if (PyUnicode_IS_ASCII(text))
            memcpy(body, PyUnicode_DATA(text), (size_t)size);
        else
            write_utf8(body, text);
    }
    return true;
}

PyObject *pack_keys(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *list;
    Py_buffer offsets, out;
    Py_ssize_t start, stop;
    int with_headers;
    if (!PyArg_ParseTuple(args, "O!O&pw*nn", &PyList_Type, &list, integers, &offsets, &with_headers,
                          &out, &start, &stop))
        return NULL;
    bool fits = start >= 0 && stop <= LEAST(PyList_GET_SIZE(list), offsets.len / 8);
    Gil gil = gil_released_if(out.len > FEW_ROWS * FEW_ROWS);
    fits =
        fits && write_keys(list, offsets.buf, start, stop, with_headers, out.buf, (size_t)out.len);
    gil_take(&gil);
    PyBuffer_Release(&offsets);
    PyBuffer_Release(&out);
    return fits ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the keys do not fit");
}
