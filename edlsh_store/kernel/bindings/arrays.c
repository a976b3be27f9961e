/* Loops over arrays that NumPy has no call for. */
#include "gil.h"

#include "../stored/paging.h"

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
    if (!PyArg_ParseTuple(args, "O&O&O&", writable_integers, &parents, integers, &left, integers,
                          &right))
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

/* `owners` is -1 for each node, and `stack` has room for them all. */
static bool absorb_in_order(uint8_t *owners, size_t nodes, const uint8_t *starts,
                            const uint8_t *targets, size_t edges, bool onward, uint64_t *stack) {
    for (size_t root = 0; root < nodes; root++) {
        if (load64(owners, root) != UINT64_MAX)
            continue;
        store64(owners, root, stack[0] = root);
        for (size_t depth = 1; depth;) {
            const uint64_t node = stack[--depth], end = load64(starts, node + 1);
            for (uint64_t edge = load64(starts, node); edge < end; edge++) {
                const uint64_t target = edge < edges ? load32(targets, edge) : nodes;
                if (target >= nodes)
                    return false;
                if (load64(owners, target) != UINT64_MAX)
                    continue;
                store64(owners, target, root);
                if (onward)
                    stack[depth++] = target;
            }
        }
    }
    return true;
}

PyObject *absorb(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer owners, starts, targets;
    int onward;
    if (!PyArg_ParseTuple(args, "O&O&O&p", writable_integers, &owners, integers, &starts, words,
                          &targets, &onward))
        return NULL;
    const size_t nodes = (size_t)owners.len / 8;
    uint64_t *stack = malloc((nodes + 1) * sizeof *stack);
    Status status = !stack ? OUT_OF_MEMORY : starts.len == owners.len + 8 ? OK : DAMAGED;
    Gil gil = gil_released_if(true);
    memset(owners.buf, 0xFF, (size_t)owners.len);
    if (status == OK && !absorb_in_order(owners.buf, nodes, starts.buf, targets.buf,
                                         (size_t)targets.len / 4, onward, stack))
        status = DAMAGED;
    gil_take(&gil);
    free(stack);
    PyBuffer_Release(&owners);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&targets);
    return status == OK ? Py_NewRef(Py_None) : raise_status(status);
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
    if (!PyArg_ParseTuple(args, "y*O&O&w*", &source, integers, &starts, integers, &sizes, &out))
        return NULL;
    size_t count = (size_t)LEAST(starts.len, sizes.len) / 8;
    Gil gil = gil_released_if(count > FEW_ROWS || out.len > FEW_ROWS * FEW_ROWS);
    bool copied = copy_spans((Bytes){source.buf, (size_t)source.len}, starts.buf, sizes.buf, count,
                             out.buf, (size_t)out.len);
    gil_take(&gil);
    PyBuffer_Release(&source);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&sizes);
    PyBuffer_Release(&out);
    return copied ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the spans do not fit");
}

#define WIDEST_LINE 4

/* Counts the lines by their first value in `places`; or, given `out`, moves each to the place
 * that is there. Without `keys`, they keep their order. */
INLINE bool deal_lines(PyObject *outputs, size_t width, size_t *places, size_t keys, uint8_t *out,
                       size_t total) {
    size_t seen = 0;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(outputs); i++) {
        PyObject *output = PyTuple_GET_ITEM(outputs, i);
        if (!PyBytes_Check(output))
            return false;
        const uint8_t *line = (const uint8_t *)PyBytes_AS_STRING(output);
        for (size_t left = (size_t)PyBytes_GET_SIZE(output) / 8 / width; left--;
             line += 8 * width, seen++) {
            if (seen == total || (keys && load64(line, 0) >= keys))
                return false;
            const size_t place = keys ? places[load64(line, 0)]++ : seen;
            UNROLL for (size_t column = 0; column < WIDEST_LINE; column++) {
                if (out && column < width)
                    store64(out, column * total + place, load64(line, column));
            }
        }
    }
    return seen == total;
}

PyObject *collate(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *outputs;
    Py_buffer out;
    unsigned char width;
    Py_ssize_t keys;
    if (!PyArg_ParseTuple(args, "O!bnO&", &PyTuple_Type, &outputs, &width, &keys, writable_integers,
                          &out))
        return NULL;
    const size_t total = (size_t)out.len / 8 / MOST(width, 1u);
    size_t *places = calloc((size_t)MOST(keys, 0) + 1, sizeof *places);
    Gil gil = gil_released_if(total > FEW_ROWS * FEW_ROWS);
    bool dealt = places && width && width <= WIDEST_LINE && keys >= 0 &&
                 (!keys || deal_lines(outputs, width, places + 1, (size_t)keys, NULL, total));
    for (Py_ssize_t key = 1; dealt && key < keys; key++)
        places[key] += places[key - 1];
    dealt = dealt && deal_lines(outputs, width, places, (size_t)keys, out.buf, total);
    gil_take(&gil);
    const bool had_room = places;
    free(places);
    PyBuffer_Release(&out);
    return dealt      ? Py_NewRef(Py_None)
           : had_room ? PyErr_Format(PyExc_ValueError, "the lines do not fit")
                      : PyErr_NoMemory();
}

PyObject *read_ahead(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer blob;
    if (!PyArg_ParseTuple(args, "y*", &blob))
        return NULL;
    Gil gil = gil_released_if(true);
    will_read(blob.buf, (size_t)blob.len);
    gil_take(&gil);
    PyBuffer_Release(&blob);
    Py_RETURN_NONE;
}
