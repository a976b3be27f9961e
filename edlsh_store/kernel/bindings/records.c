#include "records.h"

#include "../stored/checks.h"
#include "unpacking.h"

#define MATCHES_BETWEEN_SIGNALS 4096

/* A column is empty, or holds an offset for each row and one more, then the packed values. SLACK
 * follows it. Returns None for a row without a value. */
INLINE PyObject *column_value(const PartObject *self, ColumnBit which, uint32_t row) {
    const Part *part = &self->part;
    const Bytes *column = which == HAS_ORIGINAL ? &self->originals : &self->payloads;
    const bool is_promised = part->is_checked && stored_check(part, row) & which;
    if (part->is_checked ? !is_promised : !column->size)
        Py_RETURN_NONE;
    if (!column->size)
        return raise_status(DAMAGED);
    size_t values_at = 4 * ((size_t)part->strings.count + 1);
    uint32_t start = load32(column->data, row), end = load32(column->data, row + 1);
    if (start > end || end > column->size - values_at ||
        (is_promised && end - start <= CHECK_BYTES))
        return raise_status(DAMAGED);
    if (start == end)
        Py_RETURN_NONE;
    const uint8_t *bytes = column->data + values_at + start;
    const size_t size = end - start - (is_promised ? CHECK_BYTES : 0);
    if (is_promised && check_of(bytes, size, id_of_row(part, row)) != load32(bytes + size, 0))
        return raise_status(DAMAGED);
    PyObject *usual = unpack_usual((Bytes){bytes, size});
    if (usual)
        return usual;
    PyObject *packed = PyBytes_FromStringAndSize((const char *)bytes, (Py_ssize_t)size);
    PyObject *value = packed ? PyObject_CallOneArg(self->unpack, packed) : NULL;
    Py_XDECREF(packed);
    return value;
}

/* SLACK follows the bytes, so they are read a word at a time. */
INLINE bool is_ascii(const uint8_t *bytes, uint32_t size) {
    uint64_t bits = 0;
    for (; size > 8; size -= 8, bytes += 8)
        bits |= load64(bytes, 0);
    return !((bits | load64(bytes, 0) << 8 * (8 - size)) & 0x8080808080808080u);
}

INLINE PyObject *new_str(Text key) {
    /* Decoding takes several times as long as copying. Python shares the shortest strings. */
    if (key.size > 1 && key.size == key.length && is_ascii(key.utf8, key.size)) {
        PyObject *ascii = PyUnicode_New(key.size, 0x7F);
        if (ascii)
            memcpy(PyUnicode_1BYTE_DATA(ascii), key.utf8, key.size);
        return ascii;
    }
    PyObject *text = PyUnicode_DecodeUTF8((const char *)key.utf8, key.size, NULL);
    if (!text && PyErr_ExceptionMatches(PyExc_UnicodeDecodeError))
        return raise_status(DAMAGED);
    return text;
}

PyObject *make_str(Text key) {
    return new_str(key);
}

PyObject *original_text(const PartObject *self, uint32_t row) {
    PyObject *text = column_value(self, HAS_ORIGINAL, row);
    if (text && text != Py_None && !PyUnicode_Check(text))
        Py_SETREF(text, raise_status(DAMAGED));
    return text;
}

INLINE PyObject *text_as_given(const PartObject *self, const Run *run, uint32_t row) {
    if (self->part.is_checked ? !(stored_check(&self->part, row) & HAS_ORIGINAL)
                              : !self->originals.size)
        return new_str(text_in_run(&self->part.strings, run, row));
    PyObject *text = original_text(self, row);
    if (text == Py_None)
        Py_SETREF(text, new_str(text_in_run(&self->part.strings, run, row)));
    return text;
}

bool check_tuple_type(PyTypeObject *type) {
    if (PyType_IsSubtype(type, &PyTuple_Type) && type->tp_dictoffset == 0)
        return true;
    PyErr_SetString(PyExc_TypeError, "a named tuple's type is needed");
    return false;
}

/* Takes over the references to `count` fields, of which the last is NULL after any failure. */
INLINE PyObject *new_tuple(PyTypeObject *type, PyObject *const *fields, int count) {
    PyObject *const payload = fields[count - 1];
    PyObject *tuple = payload ? (PyObject *)PyObject_GC_NewVar(PyTupleObject, type, count) : NULL;
    if (!tuple) {
        for (int i = 0; i < count; i++)
            Py_XDECREF(fields[i]);
        return NULL;
    }
    for (int i = 0; i < count; i++)
        ((PyTupleObject *)tuple)->ob_item[i] = fields[i];
#if PY_VERSION_HEX >= 0x030E0000
    ((PyTupleObject *)tuple)->ob_hash = -1;
#endif
    /* Numbers and strings form no cycle, so the collector need not visit a million matches. */
    if (payload != Py_None)
        PyObject_GC_Track(tuple);
    return tuple;
}

PyObject *make_record(const PartObject *self, uint32_t row, PyTypeObject *type) {
    const Run *run = find_run(&self->part.strings, row);
    if (!row_is_sound(&self->part, run, row, true))
        return raise_status(DAMAGED);
    PyObject *id = PyLong_FromLongLong(id_of_row(&self->part, row));
    PyObject *text = id ? text_as_given(self, run, row) : NULL;
    PyObject *fields[] = {id, text, text ? column_value(self, HAS_PAYLOAD, row) : NULL};
    return new_tuple(type, fields, 3);
}

INLINE PyObject *new_match(const PartObject *self, const Hit *hit, PyObject *distance,
                           PyTypeObject *type) {
    PyObject *id = distance ? PyLong_FromLongLong(hit->id) : NULL;
    PyObject *text = id ? text_as_given(self, hit->run, hit->row) : NULL;
    PyObject *payload = text ? column_value(self, HAS_PAYLOAD, hit->row) : NULL;
    return new_tuple(type, (PyObject *[]){id, text, Py_XNewRef(distance), payload}, 4);
}

PyObject *make_matches(const PartObject *const *parts, const Hits *hits, PyTypeObject *type) {
    const Hit *items = hits->items.data;
    PyObject *matches = PyList_New((Py_ssize_t)hits->count), *distance = NULL;
    /* Decoding a payload runs Python, whose collector must not meet a list with gaps. */
    if (matches)
        PyObject_GC_UnTrack(matches);
    for (size_t i = 0; matches && i < hits->count; i++) {
        if (!i || items[i].distance != items[i - 1].distance)
            Py_XSETREF(distance, PyLong_FromLong(items[i].distance));
        const bool stopped =
            i % MATCHES_BETWEEN_SIGNALS == MATCHES_BETWEEN_SIGNALS - 1 && PyErr_CheckSignals() < 0;
        PyObject *match =
            stopped ? NULL : new_match(parts[items[i].member], &items[i], distance, type);
        if (match)
            PyList_SET_ITEM(matches, i, match);
        else
            Py_CLEAR(matches);
    }
    Py_XDECREF(distance);
    if (matches)
        PyObject_GC_Track(matches);
    return matches;
}
