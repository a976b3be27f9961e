/* Part: a part's records, by row, id or value. Everything that it returns is a copy. */
#include "../stored/checks.h"
#include "gil.h"
#include "records.h"

INLINE size_t order_bytes(bool is_checked) {
    return is_checked ? 3 : 4;
}

static bool column_fits(const Bytes *column, size_t rows) {
    return column->size == 0 || column->size >= 4 * (rows + 1);
}

static bool read_fields(PartObject *self, PyObject *blobs) {
    Part *part = &self->part;
    part->field_count = (uint32_t)PyTuple_GET_SIZE(blobs);
    if (!(part->fields = hold_memory(self->held, part->field_count * sizeof(Field))))
        return false;
    for (uint32_t i = 0; i < part->field_count; i++) {
        Bytes blob;
        if (!hold(self->held, PyTuple_GET_ITEM(blobs, i), &blob))
            return false;
        if (field_open(&part->fields[i], blob.data, blob.size, part->strings.count) != OK)
            return raise_status(DAMAGED);
    }
    return true;
}

/* A head is an id of 8 bytes; or one of 1 to 8, and a check. SLACK follows the last. */
static bool read_heads(Part *part, Bytes heads, Bytes key_checks, PyObject *least_id) {
    const size_t rows = part->strings.count;
    part->is_checked = least_id != Py_None;
    part->least_id = part->is_checked ? PyLong_AsUnsignedLongLong(least_id) : 0;
    if (PyErr_Occurred())
        return false;
    part->heads = heads.data;
    part->head_bytes = (uint32_t)LEAST(heads.size / MOST(rows, 1), 8 + CHECK_BYTES);
    const int id_bytes = (int)part->head_bytes - (part->is_checked ? CHECK_BYTES : 0);
    if (id_bytes < (part->is_checked ? 1 : 8) || id_bytes > 8)
        return raise_status(DAMAGED);
    part->id_mask = UINT64_MAX >> 8 * (8 - id_bytes);
    part->key_checks = key_checks.data;
    part->first_long = run_of_length(&part->strings, LONG_KEY)->first_row;
    return (heads.size == part->head_bytes * rows &&
            (!part->is_checked || key_checks.size == CHECK_BYTES * (rows - part->first_long))) ||
           raise_status(DAMAGED);
}

static bool part_open(PartObject *self, PyObject *args) {
    StringsObject *strings;
    PyObject *least_id, *sources[8], *fields;
    Bytes heads, key_checks, signatures, sketches, weights;
    Bytes *targets[] = {&heads,    &key_checks,      &self->order,    &signatures,
                        &sketches, &self->originals, &self->payloads, &weights};
    if (!PyArg_ParseTuple(args, "O!OOOOOOOOOO!O", &StringsType, &strings, &least_id, &sources[0],
                          &sources[1], &sources[2], &sources[3], &sources[4], &sources[5],
                          &sources[6], &sources[7], &PyTuple_Type, &fields, &self->unpack) ||
        PyList_Append(self->held, args) < 0)
        return false;
    for (int i = 0; i < 8; i++)
        if (!hold(self->held, sources[i], targets[i]))
            return false;
    size_t rows = strings->strings.count, sketched = sketches.size / (8 * SKETCH_WORDS);
    if (self->order.size != order_bytes(least_id != Py_None) * rows ||
        signatures.size != 8 * rows || sketched > rows || !column_fits(&self->originals, rows) ||
        !column_fits(&self->payloads, rows) || (weights.size && weights.size != 8 * rows))
        return raise_status(DAMAGED);
    self->part = (Part){.strings = strings->strings,
                        .signatures = signatures.data,
                        .sketches = sketches.data,
                        .first_sketched = (uint32_t)(rows - sketched),
                        .weights = weights.size ? weights.data : NULL,
                        .payload_offsets = self->payloads.size ? self->payloads.data : NULL};
    return read_heads(&self->part, heads, key_checks, least_id) && read_fields(self, fields);
}

static PyObject *part_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PartObject *self = new_holder(type);
    if (self && !part_open(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static PyObject *part_record(PartObject *self, PyObject *args) {
    Py_ssize_t row;
    PyTypeObject *type;
    if (!PyArg_ParseTuple(args, "nO!", &row, &PyType_Type, &type) || !check_tuple_type(type))
        return NULL;
    if ((size_t)row >= self->part.strings.count)
        return raise_status(DAMAGED);
    return make_record(self, (uint32_t)row, type);
}

static PyObject *part_original(PartObject *self, PyObject *argument) {
    const size_t row = PyLong_AsSize_t(argument);
    if (PyErr_Occurred())
        return NULL;
    return row < self->part.strings.count ? original_text(self, (uint32_t)row)
                                          : raise_status(DAMAGED);
}

static PyObject *part_has_originals(PartObject *self, PyObject *Py_UNUSED(nothing)) {
    return PyBool_FromLong(self->originals.size > 0);
}

/* The row and id at a rank in the order of ids. Returns false if that row does not exist. */
static bool ranked(const PartObject *self, size_t rank, uint32_t *row, int64_t *id) {
    const size_t width = order_bytes(self->part.is_checked);
    *row = load32(self->order.data + width * rank, 0) & UINT32_MAX >> 8 * (4 - width);
    if (*row >= self->part.strings.count)
        return false;
    *id = id_of_row(&self->part, *row);
    return true;
}

/* The rank of the first id that is at least `wanted`, or -1 for damage. */
static Py_ssize_t rank_of(const PartObject *self, int64_t wanted) {
    size_t low = 0, high = self->part.strings.count;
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
static int64_t row_of(const PartObject *self, int64_t wanted) {
    uint32_t row;
    int64_t id;
    Py_ssize_t rank = rank_of(self, wanted);
    if ((size_t)rank == self->part.strings.count)
        return -1;
    if (rank < 0 || !ranked(self, (size_t)rank, &row, &id))
        return -2;
    return id != wanted ? -1 : id_is_sound(&self->part, row) ? (int64_t)row : -2;
}

static PyObject *part_find(PartObject *self, PyObject *args) {
    Py_buffer ids;
    if (!PyArg_ParseTuple(args, "O&", integers, &ids))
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

static PyObject *part_row_of(PartObject *self, PyObject *argument) {
    const long long id = PyLong_AsLongLong(argument);
    if (PyErr_Occurred())
        return NULL;
    const int64_t row = row_of(self, id);
    return row < -1 ? raise_status(DAMAGED) : PyLong_FromLongLong(row);
}

/* The first row whose value has this digest; -1 if there is none; -2 for damage. */
static int64_t row_holding(const Part *part, const Field *field, const uint8_t *digest) {
    Slot list;
    const uint32_t code = field_code(field, digest);
    if (code == NO_CODE)
        return -1;
    if (!field_list(field, code, &list) || list.start == list.end)
        return -2;
    const uint32_t row = load32(field->rows, list.start);
    /* The row's own code vouches for the list that led to it. */
    const bool sound =
        row < part->strings.count && load32(field->codes, row) == code && id_is_sound(part, row);
    return sound ? (int64_t)row : -2;
}

static PyObject *part_holders(PartObject *self, PyObject *args) {
    unsigned field;
    const uint8_t *digests;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "Iy#", &field, &digests, &size))
        return NULL;
    if (field >= self->part.field_count)
        return raise_status(DAMAGED);
    const size_t count = (size_t)size / DIGEST_BYTES;
    PyObject *pairs = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(16 * count));
    if (!pairs)
        return NULL;
    uint8_t *out = (uint8_t *)PyBytes_AS_STRING(pairs);
    Gil gil = gil_released_if(count > FEW_ROWS);
    int64_t row = 0;
    for (size_t i = 0; i < count && row >= -1; i++) {
        row = row_holding(&self->part, &self->part.fields[field], digests + i * DIGEST_BYTES);
        store64(out, 2 * i, (uint64_t)(row < 0 ? -1 : id_of_row(&self->part, (uint32_t)row)));
        store64(out, 2 * i + 1, (uint64_t)row);
    }
    gil_take(&gil);
    if (row < -1)
        Py_SETREF(pairs, raise_status(DAMAGED));
    return pairs;
}

static PyObject *part_from_id(PartObject *self, PyObject *args) {
    long long first_id;
    Py_ssize_t most;
    if (!PyArg_ParseTuple(args, "Ln", &first_id, &most))
        return NULL;
    Py_ssize_t rank = rank_of(self, first_id);
    if (rank < 0)
        return raise_status(DAMAGED);
    size_t count = LEAST((size_t)most, self->part.strings.count - (size_t)rank);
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

PyTypeObject PartType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Part",
    .tp_basicsize = sizeof(PartObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = part_new,
    .tp_dealloc = free_holder,
    .tp_methods =
        (PyMethodDef[]){
            {"record", (PyCFunction)part_record, METH_VARARGS, NULL},
            {"find", (PyCFunction)part_find, METH_VARARGS, NULL},
            {"original", (PyCFunction)part_original, METH_O, NULL},
            {"has_originals", (PyCFunction)part_has_originals, METH_NOARGS, NULL},
            {"row_of", (PyCFunction)part_row_of, METH_O, NULL},
            {"holders", (PyCFunction)part_holders, METH_VARARGS, NULL},
            {"from_id", (PyCFunction)part_from_id, METH_VARARGS, NULL},
            {0},
        },
};
