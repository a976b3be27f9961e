#include "unpacking.h"

#define DEEPEST 8

static PyObject *unpack_value(Bytes *rest, int depth);

static const uint8_t *take(Bytes *rest, size_t size) {
    if (size > rest->size)
        return NULL;
    rest->size -= size;
    return (rest->data += size) - size;
}

static bool take_number(Bytes *rest, size_t size, uint64_t *number) {
    const uint8_t *bytes = take(rest, size);
    *number = 0;
    for (size_t i = 0; bytes && i < size; i++)
        *number = *number << 8 | bytes[i];
    return bytes;
}

static PyObject *unpack_text(Bytes *rest, uint64_t size) {
    const uint8_t *bytes = take(rest, size);
    return bytes ? PyUnicode_DecodeUTF8((const char *)bytes, (Py_ssize_t)size, NULL) : NULL;
}

static PyObject *unpack_list(Bytes *rest, uint64_t count, int depth) {
    PyObject *list = PyList_New(0);
    while (list && count--) {
        PyObject *item = unpack_value(rest, depth + 1);
        if (!item || PyList_Append(list, item) < 0)
            Py_CLEAR(list);
        Py_XDECREF(item);
    }
    return list;
}

static PyObject *unpack_map(Bytes *rest, uint64_t count, int depth) {
    PyObject *map = PyDict_New();
    while (map && count--) {
        PyObject *key = unpack_value(rest, depth + 1);
        /* As msgpack does, so that a million payloads share their keys. */
        if (key && PyUnicode_CheckExact(key))
            PyUnicode_InternInPlace(&key);
        PyObject *value = key ? unpack_value(rest, depth + 1) : NULL;
        if (!value || PyDict_SetItem(map, key, value) < 0)
            Py_CLEAR(map);
        Py_XDECREF(key);
        Py_XDECREF(value);
    }
    return map;
}

static PyObject *unpack_value(Bytes *rest, int depth) {
    uint64_t lead, number;
    if (depth > DEEPEST || !take_number(rest, 1, &lead))
        return NULL;
    if (lead < 0x80 || lead >= 0xE0)
        return PyLong_FromLong(lead < 0x80 ? (long)lead : (long)lead - 256);
    if (lead < 0xC0)
        return lead >= 0xA0   ? unpack_text(rest, lead & 31)
               : lead >= 0x90 ? unpack_list(rest, lead & 15, depth)
                              : unpack_map(rest, lead & 15, depth);
    if (lead == 0xC0 || lead == 0xC2 || lead == 0xC3)
        return Py_NewRef(lead == 0xC0 ? Py_None : lead == 0xC2 ? Py_False : Py_True);
    if (lead == 0xCB && take_number(rest, 8, &number)) {
        double real;
        memcpy(&real, &number, 8);
        return PyFloat_FromDouble(real);
    }
    const size_t size = (size_t)1 << lead % 4;
    if (lead >= 0xCC && lead <= 0xD3 && take_number(rest, size, &number)) {
        const uint64_t sign = (uint64_t)1 << (8 * size - 1);
        return lead < 0xD0 ? PyLong_FromUnsignedLongLong(number)
                           : PyLong_FromLongLong((int64_t)((number ^ sign) - sign));
    }
    if (lead >= 0xD9 && lead <= 0xDB && take_number(rest, size / 2, &number))
        return unpack_text(rest, number);
    return NULL;
}

PyObject *unpack_usual(Bytes packed) {
    PyObject *value = unpack_value(&packed, 0);
    if (packed.size)
        Py_CLEAR(value);
    if (!value)
        PyErr_Clear();
    return value;
}
