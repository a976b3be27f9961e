#include "scan.h"

#include "../../stored/paging.h"

/* Fewer bytes of text are fetched as quickly page by page. */
#define LONG_STRETCH (256 << 10)

/* Verifies those of a stretch's rows that pass by their sketches. */
static void sift(Search *search, const Stretch *stretch, int32_t bound, uint32_t *rows,
                 uint32_t count) {
    const Member *member = &search->route->members[stretch->part];
    count = sift_by_sketch(search, member->part, stretch->start, bound, rows, count);
    verify_rows(search, member, stretch->start, stretch->end, rows, count);
}

/* Scans by the signatures at `positions`, which are those of the rows `listed`, or else of the
 * rows with the same numbers. */
static void scan_positions(Search *search, const Stretch *stretch, const uint8_t *signatures,
                           const uint8_t *listed, Slot positions) {
    const uint32_t length = stretch->start->length, lowest = stretch->start->first_row;
    for (uint32_t first = positions.start; first < positions.end; first += BLOCK) {
        uint32_t kept[BLOCK], size = LEAST(BLOCK, positions.end - first);
        const int32_t bound = sought_at(search, length);
        spend(search, size);
        if (search->status != OK || bound < 0)
            return;
        uint32_t count =
            search->isa->filter(signatures + 8 * (size_t)first, size, query_signature(search),
                                UINT64_MAX, signature_limit(search, bound, length), kept);
        for (uint32_t i = 0; i < count; i++)
            kept[i] += first;
        for (uint32_t i = 0; listed && i < count; i++) {
            kept[i] = load32(listed, kept[i]);
            if (kept[i] < lowest || kept[i] >= stretch->end->first_row)
                fail(search, DAMAGED);
        }
        search->step.candidates += size;
        search->step.sifted += count;
        if (count && search->status == OK)
            sift(search, stretch, bound, kept, count);
    }
}

static void read_stretch_ahead(Search *search, const Part *part, const Stretch *stretch) {
    const size_t first = stretch->part_row, rows = stretch->end->first_row - first;
    const Text last = text_in_run(&part->strings, stretch->end - 1, (uint32_t)(first + rows - 1));
    const uint8_t *text = part->strings.bytes + stretch->start->offset;
    if (last.utf8 - text < LONG_STRETCH)
        return;
    search->route->segment->stretches[stretch - search->route->segment->stretches].read_ahead =
        true;
    spend(search, (uint64_t)(last.utf8 - text) / 16);
    will_read(part->signatures + 8 * first, 8 * rows);
    if (first >= part->first_sketched)
        will_read(sketch_of_row(part, stretch->part_row), 8 * SKETCH_WORDS * rows);
    will_read(text, (size_t)(last.utf8 - text));
}

void scan_stretch(Search *search, const Stretch *stretch) {
    const Member *member = &search->route->members[stretch->part];
    const uint32_t ignored = MOST(search->first_row, stretch->first_row) - stretch->first_row;
    const Slot rows = {stretch->start->first_row + ignored, stretch->end->first_row};
    const Test *test = narrowest_test(search, member);
    /* A part's lists may pay on the whole, and yet be more than this length has rows. */
    if (!test || (test->count > 1 &&
                  (uint64_t)test->count * ROWS_PER_LIST > 8 * (uint64_t)(rows.end - rows.start))) {
        if (!stretch->read_ahead)
            read_stretch_ahead(search, member->part, stretch);
        scan_positions(search, stretch, member->part->signatures, NULL, rows);
        return;
    }
    for (uint32_t list = 0; list < test->count && search->status == OK; list++) {
        spend(search, ROWS_PER_LIST);
        scan_positions(search, stretch, test->field->signatures, test->field->rows,
                       listed_rows(test, list, rows));
    }
}

void scan_band(Search *search, const Band *band) {
    if (sought_at(search, band->length) < 0)
        return;
    for (const Stretch *stretch = band->stretches; stretch < band[1].stretches; stretch++)
        scan_stretch(search, stretch);
}

/* Lengths are taken from the query's outward, so that the bound shrinks early. */
void search_scan(Search *search, const Rows *window) {
    const Band *longer = band_of_length(search->route->segment, search->query.length);
    longer = LEAST(MOST(longer, window->start), window->end);
    const Band *shorter = longer;
    while (search->status == OK && (shorter > window->start || longer < window->end)) {
        const bool upward = shorter == window->start ||
                            (longer < window->end && length_gap(search, longer->length) <
                                                         length_gap(search, shorter[-1].length));
        const Band *band = upward ? longer++ : --shorter;
        if (length_gap(search, band->length) > search->hits.bound)
            return;
        scan_band(search, band);
    }
}
