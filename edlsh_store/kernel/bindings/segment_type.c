/* Segment: a segment's records, by row or by id. Everything that it returns is a copy. */
#include "bindings.h"

static bool column_fits(const Bytes *column, size_t rows) {
    return column->size == 0 || column->size >= 4 * (rows + 1);
}

static bool segment_open(SegmentObject *self, PyObject *args) {
    StringsObject *strings;
    PyObject *sources[6];
    Bytes ids, signatures, sketches;
    Bytes *targets[] = {&ids,      &self->order,     &signatures,
                        &sketches, &self->originals, &self->payloads};
    if (!PyArg_ParseTuple(args, "O!OOOOOOO", &StringsType, &strings, &sources[0], &sources[1],
                          &sources[2], &sources[3], &sources[4], &sources[5], &self->unpack) ||
        PyList_Append(self->held, args) < 0)
        return false;
    for (int i = 0; i < 6; i++)
        if (!hold(self->held, sources[i], targets[i]))
            return false;
    size_t rows = strings->strings.count, sketched = sketches.size / (8 * SKETCH_WORDS);
    if (ids.size != 8 * rows || self->order.size != 4 * rows || signatures.size != 8 * rows ||
        sketched > rows || !column_fits(&self->originals, rows) ||
        !column_fits(&self->payloads, rows))
        return raise_status(DAMAGED);
    self->segment = (Segment){strings->strings, ids.data, signatures.data, sketches.data,
                              (uint32_t)(rows - sketched)};
    return true;
}

static PyObject *segment_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SegmentObject *self = new_holder(type);
    if (self && !segment_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

/* A column is empty, or holds an offset for each row and one more, then the packed values.
 * Returns None for a row without a value. */
INLINE PyObject *column_value(const SegmentObject *self, const Bytes *column, uint32_t row) {
    if (!column->size)
        Py_RETURN_NONE;
    size_t values_at = 4 * ((size_t)self->segment.strings.count + 1);
    uint32_t start = load32(column->data, row), end = load32(column->data, row + 1);
    if (start > end || end > column->size - values_at)
        return raise_status(DAMAGED);
    if (start == end)
        Py_RETURN_NONE;
    return PyObject_CallFunction(self->unpack, "y#", column->data + values_at + start,
                                 (Py_ssize_t)(end - start));
}

static PyObject *make_str(Text key) {
    uint8_t bits = key.size == key.length ? 0 : 0x80;
    for (uint32_t i = 0; i < key.size; i++)
        bits |= key.utf8[i];
    /* Decoding takes several times as long as copying. Python shares the shortest strings. */
    if (bits < 0x80 && key.size > 1) {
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

static PyObject *text_as_given(const SegmentObject *self, const Run *run, uint32_t row) {
    PyObject *text = column_value(self, &self->originals, row);
    if (!text || PyUnicode_Check(text))
        return text;
    bool same_as_key = text == Py_None;
    Py_DECREF(text);
    if (!same_as_key)
        return raise_status(DAMAGED);
    return make_str(text_in_run(&self->segment.strings, run, row));
}

bool check_tuple_type(PyTypeObject *type) {
    if (PyType_IsSubtype(type, &PyTuple_Type) && type->tp_dictoffset == 0)
        return true;
    PyErr_SetString(PyExc_TypeError, "a named tuple's type is needed");
    return false;
}

PyObject *make_record(const SegmentObject *self, const Run *run, uint32_t row, int32_t distance,
                      PyTypeObject *type) {
    PyObject *fields[4], *record = NULL;
    int count = 0;
    fields[count++] = PyLong_FromLongLong((int64_t)load64(self->segment.ids, row));
    if (fields[count - 1])
        fields[count++] = text_as_given(self, run, row);
    if (fields[count - 1] && distance >= 0)
        fields[count++] = PyLong_FromLong(distance);
    if (fields[count - 1])
        fields[count++] = column_value(self, &self->payloads, row);
    if (fields[count - 1])
        record = (PyObject *)PyObject_GC_NewVar(PyTupleObject, type, count);
    for (int i = 0; i < count; i++) {
        if (record)
            PyTuple_SET_ITEM(record, i, fields[i]);
        else
            Py_XDECREF(fields[i]);
    }
#if PY_VERSION_HEX >= 0x030E0000
    if (record)
        ((PyTupleObject *)record)->ob_hash = -1;
#endif
    /* Numbers and strings form no cycle, so the collector need not visit a million matches. */
    if (record && fields[count - 1] != Py_None)
        PyObject_GC_Track(record);
    return record;
}

static PyObject *segment_record(SegmentObject *self, PyObject *args) {
    Py_ssize_t row;
    PyTypeObject *type;
    if (!PyArg_ParseTuple(args, "nO!", &row, &PyType_Type, &type) || !check_tuple_type(type))
        return NULL;
    if ((size_t)row >= self->segment.strings.count)
        return raise_status(DAMAGED);
    return make_record(self, find_run(&self->segment.strings, (uint32_t)row), (uint32_t)row, -1,
                       type);
}

/* The row and id at a rank in the order of ids. Returns false if that row does not exist. */
static bool ranked(const SegmentObject *self, size_t rank, uint32_t *row, int64_t *id) {
    *row = load32(self->order.data, rank);
    if (*row >= self->segment.strings.count)
        return false;
    *id = (int64_t)load64(self->segment.ids, *row);
    return true;
}

/* The rank of the first id that is at least `wanted`, or -1 for damage. */
static Py_ssize_t rank_of(const SegmentObject *self, int64_t wanted) {
    size_t low = 0, high = self->segment.strings.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        uint32_t row;
        int64_t id;
        if (!ranked(self, middle, &row, &id))
            return -1;
        if (id < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return (Py_ssize_t)low;
}

/* The row with this id; -1 if there is none; -2 for damage. */
static int64_t row_of(const SegmentObject *self, int64_t wanted) {
    uint32_t row;
    int64_t id;
    Py_ssize_t rank = rank_of(self, wanted);
    if ((size_t)rank == self->segment.strings.count)
        return -1;
    if (rank < 0 || !ranked(self, (size_t)rank, &row, &id))
        return -2;
    return id == wanted ? (int64_t)row : -1;
}

static PyObject *segment_find(SegmentObject *self, PyObject *args) {
    Py_buffer ids;
    if (!PyArg_ParseTuple(args, "y*", &ids))
        return NULL;
    size_t count = (size_t)ids.len / 8;
    PyObject *rows = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(8 * count));
    for (size_t i = 0; rows && i < count; i++) {
        int64_t row = row_of(self, (int64_t)load64(ids.buf, i));
        store64((uint8_t *)PyBytes_AS_STRING(rows), i, (uint64_t)row);
        if (row < -1)
            Py_SETREF(rows, raise_status(DAMAGED));
    }
    PyBuffer_Release(&ids);
    return rows;
}

static PyObject *segment_from_id(SegmentObject *self, PyObject *args) {
    long long first_id;
    Py_ssize_t most;
    if (!PyArg_ParseTuple(args, "Ln", &first_id, &most))
        return NULL;
    Py_ssize_t rank = rank_of(self, first_id);
    if (rank < 0)
        return raise_status(DAMAGED);
    size_t count = LEAST((size_t)most, self->segment.strings.count - (size_t)rank);
    PyObject *pairs = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(16 * count));
    for (size_t i = 0; pairs && i < count; i++) {
        uint32_t row;
        int64_t id;
        if (!ranked(self, (size_t)rank + i, &row, &id) || id < first_id) {
            Py_DECREF(pairs);
            return raise_status(DAMAGED);
        }
        store64((uint8_t *)PyBytes_AS_STRING(pairs), 2 * i, (uint64_t)id);
        store64((uint8_t *)PyBytes_AS_STRING(pairs), 2 * i + 1, row);
    }
    return pairs;
}

PyTypeObject SegmentType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Segment",
    .tp_basicsize = sizeof(SegmentObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = segment_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"record", (PyCFunction)segment_record, METH_VARARGS, NULL},
            {"find", (PyCFunction)segment_find, METH_VARARGS, NULL},
            {"from_id", (PyCFunction)segment_from_id, METH_VARARGS, NULL},
            {0},
        },
};
