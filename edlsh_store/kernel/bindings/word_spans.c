/* Loops over words that are spans of an array of code points. */
#include "call.h"

typedef struct {
    const uint32_t *symbols;
    size_t length;
} Word;

typedef struct {
    Py_buffer symbols, starts, ends;
} Spans;

#define SPANS_FORMAT "(O&O&O&)"
#define SPANS_OF(spans) words, &(spans).symbols, integers, &(spans).starts, integers, &(spans).ends

INLINE size_t span_count(const Spans *spans) {
    return (size_t)spans->starts.len / 8;
}

INLINE Word word_at(const Spans *spans, size_t at) {
    const uint64_t start = load64(spans->starts.buf, at);
    return (Word){(const uint32_t *)spans->symbols.buf + start,
                  load64(spans->ends.buf, at) - start};
}

static bool are_sound(const Spans *spans) {
    bool sound = spans->starts.len == spans->ends.len;
    for (size_t at = 0; sound && at < span_count(spans); at++)
        sound = load64(spans->starts.buf, at) <= load64(spans->ends.buf, at) &&
                load64(spans->ends.buf, at) <= (uint64_t)spans->symbols.len / 4;
    return sound;
}

typedef Status Loop(const Spans *spans, uint64_t *out, Budget *budget);

/* Runs a loop that writes `each` int64 for every span, and releases all the buffers. */
static PyObject *run(Loop *loop, Spans *spans, int count, Py_buffer *out, Py_ssize_t each) {
    Call call;
    Budget *budget = call_begin_plain(&call, NULL);
    bool sound = out->len == each * spans->starts.len;
    for (int at = 0; at < count; at++)
        sound = sound && are_sound(&spans[at]);
    const bool done = call_end_plain(&call, sound ? loop(spans, out->buf, budget) : DAMAGED);
    for (int at = 0; at < count; at++) {
        PyBuffer_Release(&spans[at].symbols);
        PyBuffer_Release(&spans[at].starts);
        PyBuffer_Release(&spans[at].ends);
    }
    PyBuffer_Release(out);
    return done ? Py_NewRef(Py_None) : NULL;
}

/* The same, given Python's arguments: the spans, and room for one int64 each. */
static PyObject *run_on_arguments(Loop *loop, PyObject *args) {
    Spans spans;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, SPANS_FORMAT "O&", SPANS_OF(spans), writable_integers, &out))
        return NULL;
    return run(loop, &spans, 1, &out, 1);
}

static Status digest_each(const Spans *spans, uint64_t *out, Budget *budget) {
    Status status = OK;
    for (size_t at = 0; at < span_count(spans) && status == OK; at++) {
        const Word word = word_at(spans, at);
        uint64_t state = 0x243F6A8885A308D3u;
        for (size_t symbol = 0; symbol < word.length; symbol++) {
            state = (state ^ word.symbols[symbol]) * GOLDEN;
            state ^= state >> 29;
        }
        out[at] = state;
        status = budget_spend(budget, 5 + 2 * word.length);
    }
    return status;
}

PyObject *digest_words(PyObject *Py_UNUSED(module), PyObject *args) {
    return run_on_arguments(digest_each, args);
}

/* Compares as much as both words have. */
INLINE int compare_starts(Word one, Word other) {
    for (size_t at = 0; at < LEAST(one.length, other.length); at++)
        if (one.symbols[at] != other.symbols[at])
            return one.symbols[at] < other.symbols[at] ? -1 : 1;
    return 0;
}

INLINE int compare_words(Word one, Word other) {
    const int order = compare_starts(one, other);
    return order ? order : (one.length > other.length) - (one.length < other.length);
}

typedef struct {
    uint64_t start; /* the word's first bytes, which mostly decide without a look at the word */
    uint64_t number;
} Entry;

/* Spells ASCII in one byte and the rest in three, which keeps the order of code points. */
INLINE uint64_t first_bytes(Word word) {
    uint64_t bytes = 0;
    int room = 64;
    for (size_t at = 0; at < word.length && room > 0; at++) {
        const bool is_ascii = word.symbols[at] < 128;
        const uint64_t spelt = is_ascii ? word.symbols[at] : word.symbols[at] | 1u << 23;
        room -= is_ascii ? 8 : 24;
        bytes |= room >= 0 ? spelt << room : spelt >> -room;
    }
    return bytes;
}

static void merge(const Spans *spans, const Entry *from, size_t middle, size_t end, Entry *to) {
    for (size_t one = 0, other = middle; one < middle || other < end;) {
        bool takes_other = one == middle;
        if (one < middle && other < end)
            takes_other = from[other].start != from[one].start
                              ? from[other].start < from[one].start
                              : compare_words(word_at(spans, from[other].number),
                                              word_at(spans, from[one].number)) < 0;
        *to++ = from[takes_other ? other : one];
        other += takes_other;
        one += !takes_other;
    }
}

static Status order_all(const Spans *spans, uint64_t *out, Budget *budget) {
    const size_t count = span_count(spans);
    Entry *const memory = malloc((2 * count + 1) * sizeof *memory);
    if (!memory)
        return OUT_OF_MEMORY;
    Entry *from = memory, *to = memory + count;
    Status status = budget_spend(budget, 20 * count);
    for (size_t at = 0; at < count; at++)
        from[at] = (Entry){first_bytes(word_at(spans, at)), at};
    for (size_t width = 1; width < count && status == OK; width *= 2) {
        for (size_t at = 0; at < count && status == OK; at += 2 * width) {
            const size_t end = LEAST(2 * width, count - at);
            status = budget_spend(budget, 10 * end);
            merge(spans, from + at, LEAST(width, end), end, to + at);
        }
        Entry *const merged = to;
        to = from;
        from = merged;
    }
    for (size_t at = 0; at < count && status == OK; at++)
        out[at] = from[at].number;
    free(memory);
    return status;
}

PyObject *order_words(PyObject *Py_UNUSED(module), PyObject *args) {
    return run_on_arguments(order_all, args);
}

/* The first of the sorted words, from `low`, that `compare` puts after `word`. */
INLINE size_t first_after(const Spans *sorted, size_t low, Word word, int (*compare)(Word, Word)) {
    size_t high = span_count(sorted);
    /* Most words have no extension, so the answer is often the first one. */
    if (low < high && compare(word_at(sorted, low), word) > 0)
        return low;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (compare(word_at(sorted, middle), word) > 0)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static Status extend_each(const Spans *spans, uint64_t *out, Budget *budget) {
    Status status = OK;
    for (size_t at = 0; at < span_count(spans) && status == OK; at++) {
        const Word word = word_at(spans, at);
        out[2 * at] = first_after(&spans[1], 0, word, compare_words);
        out[2 * at + 1] = first_after(&spans[1], out[2 * at], word, compare_starts);
        status = budget_spend(budget, 500 + word.length);
    }
    return status;
}

PyObject *find_extensions(PyObject *Py_UNUSED(module), PyObject *args) {
    Spans spans[2];
    Py_buffer out;
    if (!PyArg_ParseTuple(args, SPANS_FORMAT SPANS_FORMAT "O&", SPANS_OF(spans[0]),
                          SPANS_OF(spans[1]), writable_integers, &out))
        return NULL;
    return run(extend_each, spans, 2, &out, 2);
}
