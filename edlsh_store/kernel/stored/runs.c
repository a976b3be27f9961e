#include "runs.h"

static bool run_is_sound(const Run *run, size_t size) {
    const Run *next = run + 1;
    if (next->first_row <= run->first_row || next->length < run->length)
        return false;
    if (run->length >= LONGEST || run->size < run->length || run->size > 4 * run->length)
        return false;
    uint64_t rows = next->first_row - run->first_row;
    return run->stride >= run->size &&
           run->offset + (rows - 1) * run->stride + run->size + SLACK <= size;
}

Status strings_open(Strings *strings, const uint8_t *runs, size_t runs_size, const uint8_t *bytes,
                    size_t size) {
    if (runs_size % sizeof(Run) || runs_size < sizeof(Run) || runs_size > UINT32_MAX)
        return DAMAGED;
    if (!(strings->runs = malloc(runs_size)))
        return OUT_OF_MEMORY;
    memcpy(strings->runs, runs, runs_size);
    strings->run_count = (uint32_t)(runs_size / sizeof(Run)) - 1;
    strings->count = strings->runs[strings->run_count].first_row;
    strings->runs[strings->run_count].length = UINT32_MAX;
    strings->bytes = bytes;
    if (strings->runs[0].first_row != 0 || strings->count > INT32_MAX)
        return DAMAGED;
    for (uint32_t i = 0; i < strings->run_count; i++)
        if (!run_is_sound(&strings->runs[i], size))
            return DAMAGED;
    return OK;
}

void strings_close(Strings *strings) {
    free(strings->runs);
}
