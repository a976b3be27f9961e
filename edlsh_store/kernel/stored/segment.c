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

/* A piece lies far from the one before, so the processor would not fetch it ahead by itself. */
#define LOOKAHEAD 16

void segment_cut_rows(const Segment *segment, const Cuts *cuts, uint32_t piece, Slot rows,
                      uint8_t *out) {
    Place place = place_at(segment->bands);
    for (uint32_t row = rows.start; row < rows.end;) {
        Text text = segment_text(segment, &place, row);
        const uint32_t end = LEAST(rows.end, row + place.run[1].first_row - place.row);
        uint32_t bounds[MOST_PIECES + 1];
        cuts_of(cuts, text.length, bounds);
        const uint32_t start = bounds[piece], symbols = bounds[piece + 1] - start;
        for (const size_t stride = place.run->stride; row < end; row++, text.utf8 += stride) {
            Text cut = {.utf8 = text.utf8 + start, .size = symbols};
            PREFETCH(cut.utf8 + LEAST(LOOKAHEAD, end - 1 - row) * stride);
            if (text.size != text.length)
                cut = text_slice(&text, text_skip(&text, 0, start), symbols);
            store32(out, row - rows.start, bytes_fingerprint(cut.utf8, cut.size, text.length));
        }
    }
}
