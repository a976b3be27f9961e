/* Makes the checks of a part that is being written. */
#include "../stored/checks.h"
#include "gil.h"

/* Returns false if the offsets do not fit the values, which SLACK must follow. */
static bool end_values_in_checks(const uint8_t *ids, size_t count, const uint8_t *offsets,
                                 uint8_t *values, size_t size) {
    for (size_t row = 0; row < count; row++) {
        const size_t start = load32(offsets, row), end = load32(offsets, row + 1);
        if (start == end)
            continue;
        if (start + CHECK_BYTES > end || end + SLACK > size)
            return false;
        const size_t own = end - start - CHECK_BYTES;
        store32(values + start + own, 0, check_of(values + start, own, (int64_t)load64(ids, row)));
    }
    return true;
}

PyObject *check_values(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer ids, offsets, values;
    if (!PyArg_ParseTuple(args, "O&O&w*", integers, &ids, words, &offsets, &values))
        return NULL;
    Gil gil = gil_released_if(values.len > FEW_ROWS * FEW_ROWS);
    const bool fits = offsets.len == ids.len / 2 + 4 &&
                      end_values_in_checks(ids.buf, (size_t)ids.len / 8, offsets.buf, values.buf,
                                           (size_t)values.len);
    gil_take(&gil);
    PyBuffer_Release(&ids);
    PyBuffer_Release(&offsets);
    PyBuffer_Release(&values);
    return fits ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the values do not fit");
}

/* An empty column has no offsets. */
INLINE uint32_t has_value(const Py_buffer *offsets, uint32_t row) {
    return offsets->len && load32(offsets->buf, row) != load32(offsets->buf, row + 1);
}

static void write_heads(const Strings *strings, const uint8_t *ids, uint64_t least_id,
                        size_t id_bytes, const Py_buffer offsets[2], uint8_t *heads,
                        uint8_t *key_checks) {
    const Run *run = strings->runs;
    for (uint32_t row = 0; row < strings->count; row++, heads += id_bytes + CHECK_BYTES) {
        run += row == run[1].first_row;
        const Text key = text_in_run(strings, run, row);
        const int64_t id = (int64_t)load64(ids, row);
        const uint32_t columns =
            HAS_ORIGINAL * has_value(&offsets[0], row) | HAS_PAYLOAD * has_value(&offsets[1], row);
        const uint64_t above_least = (uint64_t)id - least_id;
        memcpy(heads, &above_least, id_bytes);
        store32(heads + id_bytes, 0, row_check(&key, id, columns));
        if (key.length >= LONG_KEY) {
            store32(key_checks, 0, check_of(key.utf8, key.size, id));
            key_checks += CHECK_BYTES;
        }
    }
}

PyObject *strings_heads(StringsObject *self, PyObject *args) {
    Py_buffer ids, offsets[2];
    unsigned long long least_id;
    unsigned char id_bytes;
    if (!PyArg_ParseTuple(args, "O&Kby*y*", integers, &ids, &least_id, &id_bytes, &offsets[0],
                          &offsets[1]))
        return NULL;
    const Strings *strings = &self->strings;
    const Py_ssize_t rows = strings->count;
    const Py_ssize_t long_rows = rows - run_of_length(strings, LONG_KEY)->first_row;
    bool fits = ids.len == 8 * rows && id_bytes <= 8;
    for (int column = 0; column < 2; column++)
        fits &= !offsets[column].len || offsets[column].len == 4 * (rows + 1);
    PyObject *heads = fits ? PyBytes_FromStringAndSize(NULL, rows * (id_bytes + CHECK_BYTES))
                           : PyErr_Format(PyExc_ValueError, "the columns do not fit");
    PyObject *key_checks = heads ? PyBytes_FromStringAndSize(NULL, long_rows * CHECK_BYTES) : NULL;
    if (key_checks) {
        Gil gil = gil_released_if(rows > FEW_ROWS);
        write_heads(strings, ids.buf, least_id, (size_t)id_bytes, offsets,
                    (uint8_t *)PyBytes_AS_STRING(heads), (uint8_t *)PyBytes_AS_STRING(key_checks));
        gil_take(&gil);
    }
    PyBuffer_Release(&ids);
    PyBuffer_Release(&offsets[0]);
    PyBuffer_Release(&offsets[1]);
    PyObject *both = key_checks ? PyTuple_Pack(2, heads, key_checks) : NULL;
    Py_XDECREF(heads);
    Py_XDECREF(key_checks);
    return both;
}
