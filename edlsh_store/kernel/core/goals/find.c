#include "find.h"

#include "../rungs/absences.h"
#include "locate.h"
#include "seeds.h"

/* The symbols of a window, where there are no grams to say. */
#define SCANNED_WINDOW 2048

/* Symbols [start, end) of a row. `byte` is where symbol `anchor`, at or before them, starts. */
typedef struct {
    Candidate row;
    uint32_t start, end, anchor, byte;
    uint32_t own; /* of a window: the symbols at which its occurrences start */
} Region;

typedef struct {
    ARRAY(uint8_t) windows;
    ARRAY(uint64_t) starts; /* a bit for each symbol of a window */
} Memory;
OWN_SCRATCH(Memory, memory_of)

typedef struct {
    Search *search;
    Memory *memory;
    int32_t radius;
    uint32_t block, overlap; /* the symbols of the first block, and the most that can match them */
    size_t stride;           /* of the lanes in `windows` */
    Region lanes[MOST_LANES];
    uint32_t lane_count;
    const Seeds *seeds; /* or NULL */
    Region pending;     /* grows while regions overlap. Empty if `end` is 0. */
} Finding;

static void examine_pending(Finding *finding) {
    const Region region = finding->pending;
    finding->pending.end = 0;
    if (!region.end || finding->search->status != OK)
        return;
    const Text row = text_of(&region.row);
    const uint32_t byte = text_skip(&row, region.byte, region.start - region.anchor);
    const Text text = text_slice(&row, byte, region.end - region.start);
    locate_occurrences(finding->search, &region.row, &text, region.start, finding->radius);
}

/* Notes that occurrences may lie in the symbols [start, end) of a window. */
static void add_region(Finding *finding, Region region, int64_t start, int64_t end) {
    region.start = region.anchor + (uint32_t)MOST(start, 0);
    region.end = (uint32_t)LEAST(region.anchor + MOST(end, 0), region.row.run->length);
    Region *pending = &finding->pending;
    if (region.start >= region.end)
        return;
    if (pending->end && pending->row.member == region.row.member &&
        pending->row.row == region.row.row && region.start <= pending->end) {
        pending->end = MOST(pending->end, region.end);
        return;
    }
    examine_pending(finding);
    *pending = region;
}

INLINE Text text_of_window(const Region *window) {
    const Text row = text_of(&window->row);
    return text_slice(&row, window->byte, window->end - window->start);
}

static void sift_by_seeds(Finding *finding, const Region *window) {
    Search *search = finding->search;
    const Text text = text_of_window(window);
    const uint8_t *codes = text.utf8;
    if (text.size != text.length) {
        spend(search, 2 * (uint64_t)text.length);
        codes = finding->memory->windows.items;
        fail(search,
             pattern_translate(&search->pattern, &text, false, finding->memory->windows.items));
    }
    /* A piece tells the start to within `radius`. Later starts are the next window's. */
    const uint32_t radius = (uint32_t)finding->radius, count = window->own + 2 * radius;
    if (!ROOM_FOR(search, finding->memory->starts, count / 64 + 1))
        return;
    uint64_t *starts = memset(finding->memory->starts.items, 0, 8 * (count / 64 + 1));
    spend(search, seeds_mark(finding->seeds, codes, text.length, radius, count, starts));
    for (uint32_t word = 0; word <= count / 64; word++)
        for (uint64_t bits = starts[word]; bits; bits &= bits - 1) {
            const int64_t start = 64 * (int64_t)word + trailing_zeros(bits) - radius;
            add_region(finding, *window, start - radius, start + search->query.length + radius);
        }
}

/* Each window's text is fetched while the one before is sifted. */
static void sift_each_by_seeds(Finding *finding, uint32_t count) {
    for (uint32_t lane = 0; lane < count && finding->search->status == OK; lane++) {
        const Region *next = &finding->lanes[LEAST(lane + 1, count - 1)];
        const uint8_t *text = text_of(&next->row).utf8 + next->byte;
        for (uint32_t at = 0; at < next->end - next->start; at += 64)
            PREFETCH(text + at);
        sift_by_seeds(finding, &finding->lanes[lane]);
    }
}

static void sift_in_lanes(Finding *finding, uint32_t count) {
    Search *search = finding->search;
    uint8_t *windows = finding->memory->windows.items;
    uint32_t longest = 0;
    for (uint32_t lane = 0; lane < count; lane++)
        longest = MOST(longest, finding->lanes[lane].end - finding->lanes[lane].start);
    spend(search, 2 * (uint64_t)count * longest);
    for (uint32_t lane = 0; lane < count && search->status == OK; lane++) {
        const Text text = text_of_window(&finding->lanes[lane]);
        uint8_t *codes = windows + lane * finding->stride;
        if (text.size == text.length)
            memcpy(codes, text.utf8, text.size);
        else
            fail(search, pattern_translate(&search->pattern, &text, false, codes));
        memset(codes + text.length, FOREIGN, longest - text.length + FIND_STEP);
    }
    if (!count || search->status != OK)
        return;
    Slot ends[MOST_LANES];
    search->isa->find_ends(pattern_masks(&search->pattern, 0), finding->block, windows,
                           finding->stride, longest, finding->radius, ends);
    const int64_t before = (int64_t)finding->block + finding->radius;
    const int64_t after = (int64_t)search->query.length - finding->block + finding->radius;
    for (uint32_t lane = 0; lane < count; lane++)
        if (ends[lane].end)
            add_region(finding, finding->lanes[lane], ends[lane].start - before,
                       ends[lane].end + after);
}

static void sift_lanes(Finding *finding) {
    const uint32_t count = finding->lane_count;
    finding->lane_count = 0;
    if (finding->seeds)
        sift_each_by_seeds(finding, count);
    else
        sift_in_lanes(finding, count);
}

/* Queues the occurrences that start in `count` symbols of a row, in order of row and position. */
static void add_window(Finding *finding, Candidate row, uint32_t start, uint32_t byte,
                       uint32_t count) {
    const Text text = text_of(&row);
    if (byte > text.size) {
        fail(finding->search, DAMAGED);
        return;
    }
    PREFETCH(text.utf8 + byte);
    const uint32_t end = LEAST(start + count + finding->overlap, text.length);
    finding->lanes[finding->lane_count++] = (Region){row, start, end, start, byte, count};
    if (finding->lane_count == finding->search->isa->lanes)
        sift_lanes(finding);
}

static void scan_row(void *context, Candidate row) {
    Finding *finding = context;
    const Text text = text_of(&row);
    for (uint32_t start = 0, byte = 0; start < text.length && finding->search->status == OK;
         start += SCANNED_WINDOW) {
        byte = start ? text_skip(&text, byte, SCANNED_WINDOW) : 0;
        add_window(finding, row, start, byte, SCANNED_WINDOW);
    }
}

static void find_by_grams(Finding *finding, const Member *member, uint32_t shortest) {
    Search *search = finding->search;
    const Grams *grams = member->grams;
    const Survivors survivors =
        grams_survivors(search, grams, shortest, LONGEST, finding->radius, true);
    for (size_t i = 0; i < survivors.count && search->status == OK; i++) {
        const Window window = survivors.items[i].window;
        const uint32_t slot =
            first_slot(grams, window.run) + window.number +
            (window.row - window.run->first_row) * slots_per_row(grams, window.run);
        if (is_selected(search, member, window.row))
            add_window(finding, (Candidate){member, window.run, window.row},
                       window.number * grams->window, load32(grams->offsets, slot), grams->window);
    }
}

void search_occurrences(Search *search) {
    const uint32_t length = search->query.length;
    Memory *memory = memory_of(search);
    if (!length || !memory)
        return;
    /* An occurrence keeps at least one symbol of the query. Otherwise it would be everywhere. */
    Finding finding = {search, memory, LEAST(search->request->radius, (int32_t)length - 1),
                       .block = LEAST(length, 64)};
    Seeds seeds;
    const uint32_t seeded = seeds_make(&seeds, &search->pattern, (uint32_t)finding.radius);
    if (seeded) {
        finding.seeds = &seeds;
        finding.block = seeded;
    }
    finding.overlap = finding.block + LEAST((uint32_t)finding.radius, finding.block);
    const uint32_t shortest = length - (uint32_t)finding.radius;
    for (uint32_t i = 0; i < search->ladder->member_count; i++) {
        const Member *member = &search->ladder->members[i];
        const Strings *strings = &member->part->strings;
        const bool served = grams_serve(search, member, finding.radius);
        const uint32_t window = MOST(served ? member->grams->window : 0, SCANNED_WINDOW);
        finding.stride = MOST(finding.stride, (size_t)window + finding.overlap + 2 * FIND_STEP);
        if (!ROOM_FOR(search, memory->windows, MOST_LANES * finding.stride))
            return;
        const Run *end = run_of_length(strings, served ? member->grams->min_length : LONGEST);
        visit_selected(search, member,
                       (Slot){run_of_length(strings, shortest)->first_row, end->first_row},
                       scan_row, &finding);
        if (served)
            find_by_grams(&finding, member, shortest);
    }
    sift_lanes(&finding);
    examine_pending(&finding);
}
