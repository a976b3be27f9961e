/* The edit distances of listed pairs of keys, with no index. */
#include "call.h"

/* Up to this many edits, following diagonals is quicker than filling the whole table. */
#define FEW_EDITS 8

typedef struct {
    Bytes utf8;
    const int64_t *starts, *lengths;
    size_t count;
} Keys;

typedef struct {
    Pattern pattern;
    Buffer decoded, codes;
} Meter;

static bool key_at(const Keys *keys, int64_t number, Text *text) {
    if ((uint64_t)number >= keys->count)
        return false;
    const int64_t start = keys->starts[number], end = keys->starts[number + 1];
    const int64_t length = keys->lengths[number];
    if (start < 0 || end < start || (uint64_t)end + SLACK > keys->utf8.size || length < 0 ||
        length >= LONGEST || length > end - start)
        return false;
    *text = (Text){keys->utf8.data + start, (uint32_t)(end - start), (uint32_t)length, NULL, NULL};
    return true;
}

/* Writes the distance from the loaded pattern, or anything above `bound` if it is above that. */
static Status measure_pair(Meter *meter, const Text *text, int64_t bound, int64_t *out) {
    Pattern *pattern = &meter->pattern;
    const int32_t length = (int32_t)text->length, own = (int32_t)pattern->length;
    const int32_t gap = abs(length - own), most = (int32_t)LEAST(bound, length + own);
    const bool is_hamming = pattern->metric == HAMMING;
    if (gap > most || (is_hamming && gap) || !length || !own) {
        *out = is_hamming && gap ? INT64_MAX : gap;
        return budget_spend(pattern->budget, 10);
    }
    if (!reserve(&meter->codes, 4 * (size_t)length + SLACK))
        return OUT_OF_MEMORY;
    const uint8_t *lanes[MOST_LANES];
    int32_t distances[MOST_LANES];
    for (int lane = 0; lane < MOST_LANES; lane++)
        lanes[lane] = meter->codes.data;
    Status status =
        budget_spend(pattern->budget, 50 + 5 * (uint64_t)length * (uint64_t)(1 + own / 64));
    if (status == OK)
        status = pattern_translate(pattern, text, pattern->wide, meter->codes.data);
    if (status != OK)
        return status;
    if (is_hamming)
        distances[0] = pattern_mismatches(pattern, lanes[0], most);
    else if (most <= FEW_EDITS && !pattern->wide)
        distances[0] = pattern_diagonals(pattern, lanes[0], length, most);
    else if ((status = selected_isa->distances(pattern, lanes, length, most, distances)) != OK)
        return status;
    *out = distances[0];
    return OK;
}

static Status measure_pairs(Meter *meter, const Keys *keys, Metric metric, const int64_t *left,
                            const int64_t *right, int64_t *bounds, size_t count) {
    Status status = OK;
    for (size_t at = 0; at < count && status == OK;) {
        const int64_t loaded = left[at];
        Text query, text;
        if (!key_at(keys, loaded, &query))
            return DAMAGED;
        if ((status = text_decode(&query, &meter->decoded)) != OK ||
            (status = pattern_load(&meter->pattern, &query, metric)) != OK)
            return status;
        for (; at < count && left[at] == loaded && status == OK; at++)
            status = key_at(keys, right[at], &text)
                         ? measure_pair(meter, &text, bounds[at], &bounds[at])
                         : DAMAGED;
        pattern_unload(&meter->pattern);
    }
    return status;
}

PyObject *pair_distances(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer utf8, starts, lengths, left, right, bounds;
    unsigned char metric;
    if (!PyArg_ParseTuple(args, "y*O&O&bO&O&O&", &utf8, integers, &starts, integers, &lengths,
                          &metric, integers, &left, integers, &right, writable_integers, &bounds))
        return NULL;
    const Keys keys = {
        {utf8.buf, (size_t)utf8.len}, starts.buf, lengths.buf, (size_t)lengths.len / 8};
    Call call;
    Meter meter = {.pattern.budget = call_begin_plain(&call, NULL)};
    Status status = DAMAGED;
    if (starts.len == lengths.len + 8 && left.len == bounds.len && right.len == bounds.len &&
        metric <= HAMMING)
        status = measure_pairs(&meter, &keys, (Metric)metric, left.buf, right.buf, bounds.buf,
                               (size_t)bounds.len / 8);
    const bool done = call_end_plain(&call, status);
    const Pattern *pattern = &meter.pattern;
    const Buffer used[] = {meter.decoded,    meter.codes,    pattern->code_buffer,
                           pattern->renamed, pattern->masks, pattern->scores};
    for (size_t at = 0; at < sizeof used / sizeof *used; at++)
        free(used[at].data);
    Py_buffer *borrowed[] = {&utf8, &starts, &lengths, &left, &right, &bounds};
    for (size_t at = 0; at < sizeof borrowed / sizeof *borrowed; at++)
        PyBuffer_Release(borrowed[at]);
    return done ? Py_NewRef(Py_None) : NULL;
}
