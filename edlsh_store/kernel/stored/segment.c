#include "segment.h"

static int compare_stretches(const void *left, const void *right) {
    const Stretch *a = left, *b = right;
    if (a->start->length != b->start->length)
        return a->start->length < b->start->length ? -1 : 1;
    return a->part < b->part ? -1 : a->part > b->part;
}

/* Returns the number of stretches, and writes them too unless `out` is NULL. */
static size_t list_stretches(const Segment *segment, Stretch *out) {
    size_t count = 0;
    for (uint32_t part = 0; part < segment->part_count; part++) {
        const Strings *strings = &segment->parts[part]->strings;
        for (const Run *run = strings->runs, *end; run < strings->runs + strings->run_count;
             run = end, count++) {
            for (end = run; end->length == run->length;)
                end++;
            if (out)
                out[count] = (Stretch){0, part, run->first_row, false, run, end};
        }
    }
    return count;
}

Status segment_open(Segment *segment) {
    const size_t count = list_stretches(segment, NULL);
    Stretch *stretches = segment->stretches = calloc(count + 1, sizeof(Stretch));
    Band *bands = segment->bands = malloc((count + 1) * sizeof(Band));
    if (!stretches || !bands)
        return OUT_OF_MEMORY;
    list_stretches(segment, stretches);
    if (segment->part_count > 1)
        qsort(stretches, count, sizeof *stretches, compare_stretches);
    uint64_t rows = 0;
    uint32_t band_count = 0;
    for (Stretch *stretch = stretches; stretch < stretches + count; stretch++) {
        stretch->first_row = (uint32_t)rows;
        if (!band_count || bands[band_count - 1].length != stretch->start->length)
            bands[band_count++] = (Band){stretch->first_row, stretch->start->length, stretch};
        rows += stretch->end->first_row - stretch->start->first_row;
    }
    segment->count = stretches[count].first_row = (uint32_t)rows;
    segment->band_count = band_count;
    bands[band_count] = (Band){segment->count, UINT32_MAX, stretches + count};
    return rows > INT32_MAX ? DAMAGED : OK;
}

void segment_close(Segment *segment) {
    free(segment->parts);
    free(segment->bands);
    free(segment->stretches);
}
