/* A part's strings, read in place. Rows are sorted by length, then by size in bytes. */
#ifndef EDLSH_RUNS_H
#define EDLSH_RUNS_H

#include "text.h"

/* Rows of equal length and size. They lie at a fixed stride, so no row needs an offset. */
typedef struct {
    uint32_t first_row, length, size, offset, stride;
} Run;

typedef struct {
    Run *runs; /* a checked copy; one more run follows, whose first_row is `count` */
    uint32_t run_count, count;
    const uint8_t *bytes;
} Strings;

/* Once this has returned OK, every row lies within `bytes`, with SLACK behind it. */
Status strings_open(Strings *strings, const uint8_t *runs, size_t runs_size, const uint8_t *bytes,
                    size_t size);
void strings_close(Strings *strings);

/* The first run of at least this length, or the one past the end. */
INLINE const Run *run_of_length(const Strings *strings, uint32_t length) {
    const Run *run = strings->runs;
    for (uint32_t count = strings->run_count + 1; count > 1; count -= count / 2)
        run += run[count / 2 - 1].length < length ? count / 2 : 0;
    return run;
}

/* Moves the pointer `item` to the last one before `end` whose first_row is at most `row`. */
#define FIND_HOLDER(item, end, row)                                                                \
    for (size_t count = (size_t)((end) - (item)); count > 1; count -= count / 2)                   \
    (item) += (item)[count / 2].first_row <= (row) ? count / 2 : 0

/* The run that holds `row`, which must lie in the runs [run, end). */
INLINE const Run *run_of_row(const Run *run, const Run *end, uint32_t row) {
    FIND_HOLDER(run, end, row);
    return run;
}

INLINE Text text_in_run(const Strings *strings, const Run *run, uint32_t row) {
    const uint8_t *utf8 =
        strings->bytes + run->offset + (size_t)(row - run->first_row) * run->stride;
    return (Text){utf8, run->size, run->length, NULL, NULL};
}

INLINE const Run *find_run(const Strings *strings, uint32_t row) {
    return run_of_row(strings->runs, strings->runs + strings->run_count, row);
}

#endif
