/* The top rung: every row of a plausible length, through two filters. */
#include "rungs.h"

void scan_length(Search *search, const Rows *rows) {
    const Segment *segment = search->route->segment;
    const int32_t gap = length_gap(search, rows->start);
    for (uint32_t first = rows->first_row; first < rows->end_row; first += BLOCK) {
        const int32_t bound = LEAST(search->hits.bound, search->request.radius);
        if (search->status != OK || gap > bound)
            return;
        uint32_t kept[BLOCK], size = LEAST(BLOCK, rows->end_row - first);
        uint32_t count = search->isa->filter(segment->signatures + 8 * (size_t)first, size,
                                             search->signature, 2 * bound - gap, kept);
        /* Unrelated sketches differ in half of their bits, so a higher limit rejects nothing. */
        if (count && first >= segment->first_sketched && 6 * bound - gap < 32 * SKETCH_WORDS) {
            if (!search->sketched)
                text_sketch(&search->query, search->sketch);
            search->sketched = true;
            size_t offset = (size_t)(first - segment->first_sketched) * SKETCH_WORDS * 8;
            count = search->isa->refilter(segment->sketches + offset, search->sketch,
                                          6 * bound - gap, kept, count);
        }
        for (uint32_t i = 0; i < count; i++)
            kept[i] += first;
        search->step.candidates += size;
        spend(search, size);
        verify_rows(search, rows, kept, count);
    }
}

/* Lengths are taken from the query's outward, so that the bound shrinks early. */
void search_scan(Search *search, const Rows *window) {
    const Run *longer = run_of_length(&search->route->segment->strings, search->query.length);
    const Run *shorter = longer;
    while (search->status == OK && (shorter > window->start || longer < window->end)) {
        const Run *start, *end;
        if (shorter == window->start ||
            (longer < window->end &&
             length_gap(search, longer) < length_gap(search, shorter - 1))) {
            start = longer;
            end = longer = length_end(start);
        } else {
            end = shorter;
            while (shorter > window->start && shorter[-1].length == end[-1].length)
                shorter--;
            start = shorter;
        }
        if (length_gap(search, start) > search->hits.bound)
            return;
        Rows rows = rows_of_runs(search, start, end);
        scan_length(search, &rows);
    }
}
