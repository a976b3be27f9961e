/* Linking by words. */
#include "call.h"

#include "../words/walk.h"

typedef struct {
    int64_t left, right;
    double score, rival;
} Line;

/* Lends a tuple's arrays, each of which must be whole items of its own size. */
static bool hold_arrays(PyObject *held, PyObject *arrays, const size_t *item_sizes,
                        Py_ssize_t count, Bytes *out) {
    bool fits = PyTuple_GET_SIZE(arrays) == count;
    for (Py_ssize_t at = 0; fits && at < count; at++) {
        if (!hold(held, PyTuple_GET_ITEM(arrays, at), &out[at]))
            return false;
        fits = out[at].size % item_sizes[at] == 0;
        out[at].size /= item_sizes[at];
    }
    return fits || PyErr_Format(PyExc_ValueError, "the arrays do not fit");
}

static bool hold_right(PyObject *held, PyObject *arrays, uint32_t shift, RightSide *side) {
    static const size_t sizes[] = {sizeof(RightWord), sizeof(RightText), 4, 4, 4, 4, 2};
    Bytes each[7];
    if (!hold_arrays(held, arrays, sizes, 7, each))
        return false;
    *side = (RightSide){.words = (const void *)each[0].data,
                        .texts = (const void *)each[1].data,
                        .text_starts = (const void *)each[2].data,
                        .text_words = (const void *)each[3].data,
                        .posting_starts = (const void *)each[4].data,
                        .postings = (const void *)each[5].data,
                        .outlines = (const void *)each[6].data,
                        .text_count = each[1].size,
                        .outline_length = (uint32_t)(each[6].size / MOST(each[5].size, 1)),
                        .shift = shift};
    return true;
}

static bool hold_left(PyObject *held, PyObject *arrays, LeftSide *side) {
    static const size_t sizes[] = {sizeof(LeftWord), sizeof(Relative), sizeof(LeftText),
                                   sizeof(LeftPlace), sizeof(Slot)};
    Bytes each[5];
    if (!hold_arrays(held, arrays, sizes, 5, each))
        return false;
    *side = (LeftSide){(const void *)each[0].data, (const void *)each[1].data,
                       (const void *)each[2].data, (const void *)each[3].data,
                       (const void *)each[4].data, each[2].size};
    return true;
}

static Status match_each(Walk *walk, size_t start, size_t stop, Buffer *lines, size_t *count) {
    for (size_t left = start; left < stop; left++) {
        const Status status = walk_run(walk, &walk->scorer.left->texts[left]);
        if (status != OK)
            return status;
        if (!reserve(lines, (*count + walk->hit_count) * sizeof(Line)))
            return OUT_OF_MEMORY;
        for (size_t at = 0; at < walk->hit_count; at++) {
            const WordHit *hit = &walk->hits.items[at];
            ((Line *)lines->data)[(*count)++] =
                (Line){(int64_t)left, hit->text, hit->score, walk->rival};
        }
    }
    return OK;
}

/* `walk` lacks only its budget. */
static PyObject *matched(Walk *walk, size_t start, size_t stop, PyObject *cancelled) {
    Call call;
    Buffer lines = {0};
    size_t count = 0;
    walk->budget = call_begin_plain(&call, cancelled);
    const bool done = call_end_plain(&call, match_each(walk, start, stop, &lines, &count));
    PyObject *result =
        done ? PyBytes_FromStringAndSize(lines.data, (Py_ssize_t)(count * sizeof(Line))) : NULL;
    free(lines.data);
    walk_free(walk);
    return result;
}

PyObject *match_words(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *right_arrays, *left_arrays, *taken, *cancelled, *result = NULL;
    Py_ssize_t limit, enough, start, stop;
    double least, margin, other_numbers;
    int ties;
    unsigned char shift;
    if (!PyArg_ParseTuple(args, "(O!b)O!d(dnpndO)O!nn", &PyTuple_Type, &right_arrays, &shift,
                          &PyTuple_Type, &left_arrays, &other_numbers, &least, &limit, &ties,
                          &enough, &margin, &taken, &PyList_Type, &cancelled, &start, &stop))
        return NULL;
    RightSide right;
    LeftSide left;
    Bytes flags = {0};
    PyObject *held = PyList_New(0);
    Walk *walk = held ? hold_memory(held, sizeof *walk) : NULL;
    if (walk && hold_right(held, right_arrays, shift, &right) &&
        hold_left(held, left_arrays, &left) && (taken == Py_None || hold(held, taken, &flags))) {
        walk->scorer.right = &right;
        walk->scorer.left = &left;
        walk->scorer.other_numbers = other_numbers;
        walk->wanted = (Wanted){least, (size_t)limit, ties, (size_t)enough, margin, flags.data};
        if (start < 0 || (size_t)stop > left.text_count ||
            (flags.data && flags.size != right.text_count))
            PyErr_SetString(PyExc_ValueError, "the arrays do not fit");
        else
            result = matched(walk, (size_t)start, (size_t)stop, cancelled);
    }
    Py_XDECREF(held);
    return result;
}
