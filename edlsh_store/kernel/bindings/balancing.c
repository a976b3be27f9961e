/* Segment.balance: the cuts of one length, for several numbers of pieces. */
#include "../stored/balance.h"
#include "gil.h"

static bool read_weights(PyObject *source, uint32_t length, Division *division) {
    if (!require_type(source, &PyTuple_Type))
        return false;
    if (!PyTuple_GET_SIZE(source) || PyTuple_GET_SIZE(source) > LEAST(length, MOST_PIECES))
        return PyErr_Format(PyExc_ValueError, "the length cannot have so many pieces");
    division->pieces = (uint32_t)PyTuple_GET_SIZE(source);
    for (uint32_t piece = 0; piece < division->pieces; piece++)
        if (!PyArg_Parse(PyTuple_GET_ITEM(source, piece), "b", &division->weights[piece]))
            return false;
    return true;
}

static PyObject *describe(const Division *division) {
    PyObject *cuts = PyTuple_New(division->pieces - 1);
    for (uint32_t piece = 1; cuts && piece < division->pieces; piece++) {
        PyObject *cut = PyLong_FromSize_t(division->starts[piece]);
        if (cut)
            PyTuple_SET_ITEM(cuts, piece - 1, cut);
        else
            Py_CLEAR(cuts);
    }
    return cuts ? Py_BuildValue("Ndd", cuts, division->common, division->common_if_even) : NULL;
}

static PyObject *divide(const Segment *segment, const Band *band, uint32_t sampled,
                        Division *divisions, Py_ssize_t count) {
    Likeness likeness;
    Gil gil = gil_released_if((uint64_t)sampled * band->length > 16 * FEW_ROWS);
    Status status = likeness_open(&likeness, segment, band, sampled);
    for (Division *each = divisions; each < divisions + count && status == OK; each++)
        status = likeness_divide(&likeness, each);
    likeness_close(&likeness);
    gil_take(&gil);
    PyObject *list = status == OK ? PyList_New(count) : raise_status(status);
    for (Py_ssize_t i = 0; list && i < count; i++) {
        PyObject *pieces = describe(&divisions[i]);
        if (pieces)
            PyList_SET_ITEM(list, i, pieces);
        else
            Py_CLEAR(list);
    }
    return list;
}

PyObject *segment_balance(SegmentObject *self, PyObject *args) {
    unsigned length, sampled;
    PyObject *weights;
    if (!PyArg_ParseTuple(args, "IIO!", &length, &sampled, &PyTuple_Type, &weights))
        return NULL;
    const Band *band = band_of_length(&self->segment, LEAST(length, LONGEST));
    if (length >= LONGEST || band->length != length || sampled < 2 ||
        sampled > LEAST(MOST_SAMPLED, band[1].first_row - band->first_row))
        return PyErr_Format(PyExc_ValueError, "the length cannot give such a sample");
    const Py_ssize_t count = PyTuple_GET_SIZE(weights);
    Division *divisions = calloc((size_t)count + 1, sizeof *divisions);
    if (!divisions)
        return PyErr_NoMemory();
    bool read = true;
    for (Py_ssize_t i = 0; read && i < count; i++)
        read = read_weights(PyTuple_GET_ITEM(weights, i), length, &divisions[i]);
    PyObject *list = read ? divide(&self->segment, band, sampled, divisions, count) : NULL;
    free(divisions);
    return list;
}
