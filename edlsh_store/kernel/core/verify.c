#include "verify.h"

#define PREFETCHED 64

typedef struct {
    uint32_t row;
    const Run *run;
} Candidate;

INLINE void report(Search *search, Candidate match, int32_t distance) {
    const Segment *segment = search->route->segment;
    Hit hit = {(int64_t)load64(segment->ids, match.row), distance, search->route_number,
               (uint32_t)(match.run - segment->strings.runs), match.row};
    search->status = hits_add(&search->hits, hit);
    if (search->request.any)
        fail(search, SATISFIED);
}

/* Points `codes` at each candidate: in place where it is ASCII, or else at a translation. */
INLINE Status locate_codes(Search *search, const Candidate *batch, uint32_t count,
                           const uint8_t **codes) {
    const Pattern *pattern = &search->pattern;
    size_t stride = (size_t)batch->run->length * (pattern->wide ? 4 : 1);
    for (uint32_t i = 0; i < count; i++) {
        Text text = text_in_run(&search->route->segment->strings, batch[i].run, batch[i].row);
        codes[i] = text.utf8;
        if (text.size == text.length && !pattern->wide)
            continue;
        if (!reserve(&search->translated, count * stride + SLACK))
            return OUT_OF_MEMORY;
        uint8_t *translation = (uint8_t *)search->translated.data + i * stride;
        codes[i] = translation;
        Status status = pattern_translate(pattern, &text, translation);
        if (status != OK)
            return status;
    }
    return OK;
}

/* Measures up to `lanes` candidates of one length, by whichever method costs less. */
static void verify_batch(Search *search, const Candidate *batch, uint32_t count) {
    Pattern *pattern = &search->pattern;
    const int32_t length = (int32_t)batch->run->length, rows = (int32_t)pattern->length;
    const int32_t bound = LEAST(search->hits.bound, MOST(length, rows));
    if (abs(length - rows) > bound)
        return;
    const uint8_t *codes[MOST_LANES];
    int32_t distances[MOST_LANES];
    fail(search, locate_codes(search, batch, count, codes));
    if (search->status != OK)
        return;
    uint64_t by_diagonals = count * (10 + 2 * (uint64_t)bound * (uint64_t)bound + length / 16);
    uint64_t by_bits = 20 + 4 * (uint64_t)(rows / 64 + 1) * (uint64_t)LEAST(length, 64 + bound);
    if (!pattern->wide && bound <= DIAGONALS_LIMIT && by_diagonals < by_bits) {
        for (uint32_t i = 0; i < count; i++)
            distances[i] = pattern_diagonals(pattern, codes[i], length, bound);
        spend(search, by_diagonals);
    } else {
        for (uint32_t i = count; i < search->isa->lanes; i++)
            codes[i] = codes[0];
        fail(search, search->isa->distances(pattern, codes, length, bound, distances));
        spend(search, by_bits);
    }
    search->step.verified += count;
    if (search->status != OK)
        return;
    /* Which lanes match is unpredictable, so they are picked out without a branch for each. */
    uint32_t within = 0;
    for (uint32_t i = 0; i < count; i++)
        within |= (uint32_t)(distances[i] <= bound) << i;
    for (; within && search->status == OK; within &= within - 1) {
        int lane = trailing_zeros(within);
        if (distances[lane] <= search->hits.bound)
            report(search, batch[lane], distances[lane]);
    }
}

void verify_rows(Search *search, const Rows *rows, const uint32_t *candidates, size_t count) {
    const Segment *segment = search->route->segment;
    const uint8_t *dead = search->route->dead;
    const Run *run = rows->start;
    for (size_t next = 0; next < count && search->status == OK;) {
        Candidate live[PREFETCHED];
        uint32_t live_count = 0;
        for (; next < count && live_count < PREFETCHED; next++) {
            uint32_t row = candidates[next];
            if (dead && bit_at(dead, row))
                continue;
            if (row < run->first_row || row >= run[1].first_row)
                run = run_of_row(rows->start, rows->end, row);
            Text text = text_in_run(&segment->strings, run, row);
            PREFETCH(text.utf8);
            PREFETCH(text.utf8 + LEAST(text.size, 64));
            PREFETCH(segment->ids + 8 * (size_t)row);
            live[live_count++] = (Candidate){row, run};
        }
        for (uint32_t start = 0, end; start < live_count; start = end) {
            uint32_t full = LEAST(live_count, start + search->isa->lanes);
            for (end = start + 1; end < full && live[end].run->length == live[start].run->length;)
                end++;
            verify_batch(search, live + start, end - start);
        }
    }
}
