/* Segment: parts in one order of rows, and the tables that a build makes of them. */
#include "gil.h"
#include "jobs.h"
#include "records.h"

/* Fingerprints are gathered for this many rows, so each repetition receives a whole cache line. */
#define TILE 16

static bool segment_read(SegmentObject *self, PyObject *args) {
    Segment *segment = &self->segment;
    if (!PyArg_ParseTuple(args, "O!", &PyTuple_Type, &self->parts) ||
        PyList_Append(self->held, args) < 0)
        return false;
    segment->part_count = (uint32_t)PyTuple_GET_SIZE(self->parts);
    if (!(segment->parts = calloc(segment->part_count + 1, sizeof *segment->parts)))
        return PyErr_NoMemory();
    for (uint32_t i = 0; i < segment->part_count; i++) {
        PyObject *part = PyTuple_GET_ITEM(self->parts, i);
        if (!require_type(part, &PartType))
            return false;
        segment->parts[i] = &((PartObject *)part)->part;
    }
    Status status = segment_open(segment);
    return status == OK || raise_status(status);
}

static PyObject *segment_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    SegmentObject *self = new_holder(type);
    if (self && !segment_read(self, args))
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void segment_free(PyObject *self) {
    segment_close(&((SegmentObject *)self)->segment);
    free_holder(self);
}

/* Fills uint32[columns][stride] with the fingerprints from number `first`. */
typedef struct {
    Job job;
    uint8_t *out;
    size_t stride;
    uint32_t first, columns;
    const Isa *isa;
    Family family;
    uint32_t *tile;
} Fingerprinting;

INLINE size_t tile_width(const Fingerprinting *task) {
    return (size_t)task->first + task->columns + GROUP;
}

static void visit_hash(const Job *job, const Text *text, size_t position) {
    const Fingerprinting *task = (const Fingerprinting *)job;
    const size_t width = tile_width(task), filled = position % TILE + 1;
    task->isa->hash(&task->family, text, task->first + task->columns,
                    task->tile + (filled - 1) * width);
    if (filled < TILE && position + 1 < job->count)
        return;
    for (size_t column = 0; column < task->columns; column++)
        for (size_t i = 0; i < filled; i++)
            store32(task->out, column * task->stride + position + 1 - filled + i,
                    task->tile[i * width + task->first + column]);
}

/* Points the task at its rows, and at `out`: uint32[columns][rows], whose lines may be apart. */
static bool open_columns(Fingerprinting *task, const Py_buffer *rows, PyObject *target,
                         Py_buffer *out) {
    if (PyObject_GetBuffer(target, out, PyBUF_STRIDED) < 0)
        return false;
    if (out->ndim != 2 || out->itemsize != 4 || out->shape[0] < 1 || out->shape[0] > INT32_MAX ||
        4 * out->shape[1] != rows->len || (out->shape[1] > 1 && out->strides[1] != 4) ||
        out->strides[0] < 0 || out->strides[0] % 4) {
        PyBuffer_Release(out);
        PyErr_SetString(PyExc_ValueError, "out must be uint32[fingerprints][rows]");
        return false;
    }
    task->job.rows = rows->buf;
    task->job.count = (size_t)out->shape[1];
    task->out = out->buf;
    task->columns = (uint32_t)out->shape[0];
    task->stride = (size_t)out->strides[0] / 4;
    return true;
}

static PyObject *segment_cut(SegmentObject *self, PyObject *args) {
    unsigned pieces, piece, first_row;
    const uint8_t *blob;
    Py_ssize_t size;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "Iy#IIO&", &pieces, &blob, &size, &piece, &first_row,
                          writable_words, &out))
        return NULL;
    const size_t count = (size_t)out.len / 4;
    Cuts cuts;
    Status status = cuts_open(&cuts, pieces, blob, (size_t)size);
    if (status == OK && (piece >= pieces || first_row + count > self->segment.count))
        status = DAMAGED;
    Gil gil = gil_released_if(count > FEW_ROWS);
    if (status == OK)
        segment_cut_rows(&self->segment, &cuts, piece,
                         (Slot){first_row, first_row + (uint32_t)count}, out.buf);
    gil_take(&gil);
    cuts_close(&cuts);
    PyBuffer_Release(&out);
    return status == OK ? Py_NewRef(Py_None) : raise_status(status);
}

static PyObject *segment_hash(SegmentObject *self, PyObject *args) {
    Fingerprinting task = {.job = {.visit = visit_hash, .segment = &self->segment},
                           .isa = selected_isa};
    Py_buffer rows, out;
    PyObject *target, *groups;
    int threshold;
    if (!PyArg_ParseTuple(args, "O!iIO&O", &PyTuple_Type, &groups, &threshold, &task.first, words,
                          &rows, &target))
        return NULL;
    PyObject *held = PyList_New(0);
    if (held && open_columns(&task, &rows, target, &out)) {
        if (hold_family(held, groups, threshold, (size_t)task.first + task.columns, &task.family)) {
            if ((task.tile = malloc(TILE * tile_width(&task) * 4)))
                run_job(&task.job);
            else
                PyErr_NoMemory();
        }
        free(task.tile);
        PyBuffer_Release(&out);
    }
    Py_XDECREF(held);
    PyBuffer_Release(&rows);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

/* Counting so few rows takes less time than winning the GIL back. */
#define BRIEF_CENSUS (1 << 17)

static PyObject *build_slice(const Segment *segment, const Py_buffer *fingerprints,
                             uint32_t first_row, Signatures signatures, int slice_bits,
                             uint32_t slice) {
    Shape shape;
    const size_t rows = (size_t)fingerprints->len / 4;
    if (first_row + rows > segment->count ||
        !table_shape(&shape, first_row, (uint32_t)rows, signatures, slice_bits))
        return PyErr_Format(PyExc_ValueError, "a table covers some of the segment's rows");
    if (slice >> slice_bits)
        return PyErr_Format(PyExc_ValueError, "the table has no slice %u", slice);
    Census census;
    Gil gil = gil_released_if(rows > BRIEF_CENSUS);
    slice_census(&census, &shape, fingerprints->buf, slice);
    gil_take(&gil);
    PyObject *table = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)slice_size(&shape, census.count));
    if (!table)
        return NULL;
    uint8_t *out = (uint8_t *)PyBytes_AS_STRING(table);
    gil_release(&gil);
    Status status = slice_build(&census, &shape, segment, fingerprints->buf, out);
    gil_take(&gil);
    if (status != OK)
        Py_SETREF(table, raise_status(status));
    return table;
}

static PyObject *segment_slice(SegmentObject *self, PyObject *args) {
    Py_buffer fingerprints;
    Signatures signatures;
    int slice_bits;
    unsigned first_row, slice;
    if (!PyArg_ParseTuple(args, "O&IO&iI", words, &fingerprints, &first_row, signatures_named,
                          &signatures, &slice_bits, &slice))
        return NULL;
    PyObject *table =
        build_slice(&self->segment, &fingerprints, first_row, signatures, slice_bits, slice);
    PyBuffer_Release(&fingerprints);
    return table;
}

static PyObject *segment_key(SegmentObject *self, PyObject *argument) {
    const size_t row = PyLong_AsSize_t(argument);
    if (PyErr_Occurred())
        return NULL;
    if (row >= self->segment.count)
        return PyErr_Format(PyExc_IndexError, "no such row");
    Place place = place_at(self->segment.bands);
    return make_str(segment_text(&self->segment, &place, (uint32_t)row));
}

static PyObject *segment_first_row(SegmentObject *self, PyObject *argument) {
    const size_t length = PyLong_AsSize_t(argument);
    if (PyErr_Occurred())
        return NULL;
    const Band *band = band_of_length(&self->segment, (uint32_t)LEAST(length, LONGEST));
    return PyLong_FromSize_t(band->first_row);
}

static PyObject *segment_bands(SegmentObject *self, PyObject *Py_UNUSED(nothing)) {
    PyObject *list = PyList_New(self->segment.band_count);
    for (uint32_t i = 0; list && i < self->segment.band_count; i++) {
        const Band *band = &self->segment.bands[i];
        PyObject *pair = Py_BuildValue("II", band->length, band[1].first_row - band->first_row);
        if (pair)
            PyList_SET_ITEM(list, i, pair);
        else
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *segment_longest(SegmentObject *self, PyObject *Py_UNUSED(nothing)) {
    const Segment *segment = &self->segment;
    return PyLong_FromSize_t(segment->count ? segment->bands[segment->band_count - 1].length : 0);
}

static Py_ssize_t segment_length(PyObject *self) {
    return ((SegmentObject *)self)->segment.count;
}

PyTypeObject SegmentType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Segment",
    .tp_basicsize = sizeof(SegmentObject),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = segment_new,
    .tp_dealloc = segment_free,
    .tp_as_sequence = &(PySequenceMethods){.sq_length = segment_length},
    .tp_methods =
        (PyMethodDef[]){
            {"first_row", (PyCFunction)segment_first_row, METH_O, NULL},
            {"longest", (PyCFunction)segment_longest, METH_NOARGS, NULL},
            {"key", (PyCFunction)segment_key, METH_O, NULL},
            {"cut", (PyCFunction)segment_cut, METH_VARARGS, NULL},
            {"bands", (PyCFunction)segment_bands, METH_NOARGS, NULL},
            {"balance", (PyCFunction)segment_balance, METH_VARARGS, NULL},
            {"hash", (PyCFunction)segment_hash, METH_VARARGS, NULL},
            {"slice", (PyCFunction)segment_slice, METH_VARARGS, NULL},
            {0},
        },
};
