#include "absences.h"

/* Rejecting a string by its distance costs as much as rejecting this many by their grams. */
#define SLOTS_PER_DISTANCE 128
/* With the other limits on a window, this keeps a test's shifts within a word. */
#define MOST_WINDOWS_OF_DRIFT 16

typedef struct {
    ARRAY(GramTest) tests;
    ARRAY(Survivor) survivors;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* A swap can destroy two adjacent grams, so under OSA they are kept one symbol apart. */
INLINE uint32_t gram_spacing(const Search *search, const Grams *grams) {
    return grams->length + (search->request->metric == OSA);
}

bool grams_serve(const Search *search, const Member *member, int32_t radius) {
    const Grams *grams = member->grams;
    if (!grams || search->query.length / gram_spacing(search, grams) <= (uint32_t)radius ||
        (uint32_t)radius > MOST_WINDOWS_OF_DRIFT * grams->window)
        return false;
    return !narrowest_test(search, member) ||
           selection_of(search, member)->scanned > member->part->strings.count / SLOTS_PER_DISTANCE;
}

/* Makes a test for each gram of the query. An intact gram lies within `radius` of its place in the
 * query, counted from a match that starts up to `leeway` symbols into a slot. Rows have at most
 * `row_slots` slots. */
static uint32_t make_tests(Search *search, Memory *memory, const Grams *grams, uint32_t row_slots,
                           uint32_t radius, uint32_t leeway) {
    const uint32_t count = search->query.length - grams->length + 1;
    spend(search, 5 * (uint64_t)count);
    if (!ROOM_FOR(search, memory->tests, count))
        return 0;
    GramTest *tests = memory->tests.items;
    uint64_t gram = 0;
    for (uint32_t end = 1; end <= search->query.length; end++) {
        gram = gram_roll(grams, gram, symbol_at(&search->query, end - 1));
        if (end < grams->length)
            continue;
        const uint32_t at = end - grams->length;
        uint32_t first = 0, last = 0;
        if (row_slots > 1) {
            last = LEAST((at + radius + leeway) / grams->window, row_slots - 1);
            first = LEAST((at - LEAST(at, radius)) / grams->window, last);
        }
        const uint8_t *column = grams->columns + (size_t)gram_column(grams, gram) * grams->stride;
        tests[at] = (GramTest){column + first / 8, first % 8, first % 8 + last - first + 1};
    }
    return count;
}

static void admit_slots(Tally *tally, uint32_t tile, Slot slots) {
    for (uint32_t word = 0; word < TILE_BYTES / 8; word++) {
        const int64_t base = (int64_t)tile * TILE_SLOTS + 64 * word;
        const int64_t low = MOST(slots.start - base, 0), high = LEAST(slots.end - base, 64);
        tally->alive[word] = low < high ? UINT64_MAX >> (64 - (high - low)) << low : 0;
    }
}

static int32_t counted(const Tally *tally, uint32_t bit) {
    uint32_t count = 0;
    for (uint32_t plane = 0; plane < tally->plane_count; plane++)
        count |= (uint32_t)(tally->planes[plane][bit / 64] >> bit % 64 & 1) << plane;
    return (int32_t)(count - tally->start);
}

/* Appends the survivors of the runs [start, end) to the `count` that there are. */
static size_t filter_runs(Search *search, Memory *memory, const Grams *grams, const Run *start,
                          const Run *end, int32_t radius, bool anywhere, size_t count) {
    if (start >= end)
        return count;
    const Slot slots = {first_slot(grams, start), first_slot(grams, end)};
    const uint32_t test_count = make_tests(search, memory, grams, slots_per_row(grams, end - 1),
                                           (uint32_t)radius, anywhere ? grams->window - 1 : 0);
    search->step.probes += test_count;
    search->step.candidates += slots.end - slots.start;
    Window window = {start, 0, 0};
    for (uint32_t tile = slots.start / TILE_SLOTS; tile <= (slots.end - 1) / TILE_SLOTS; tile++) {
        spend(search, 2 * (uint64_t)test_count);
        if (!ROOM_FOR(search, memory->survivors, count + TILE_SLOTS))
            return 0;
        Tally tally;
        admit_slots(&tally, tile, slots);
        if (!search->isa->count_absent(memory->tests.items, test_count, gram_spacing(search, grams),
                                       (size_t)tile * TILE_BYTES, radius, &tally))
            continue;
        for (uint32_t word = 0; word < TILE_BYTES / 8; word++)
            for (uint64_t alive = tally.alive[word]; alive; alive &= alive - 1) {
                const uint32_t bit = 64 * word + (uint32_t)trailing_zeros(alive);
                window = window_of_slot(grams, window.run, tile * TILE_SLOTS + bit);
                if (anywhere || window.number == 0)
                    memory->survivors.items[count++] = (Survivor){window, counted(&tally, bit)};
            }
    }
    return count;
}

Survivors grams_survivors(Search *search, const Grams *grams, uint32_t shortest, uint32_t longest,
                          int32_t radius, bool anywhere) {
    const Run *start = run_of_length(grams->strings, MOST(shortest, grams->min_length));
    const Run *end = MOST(start, run_of_length(grams->strings, longest + 1));
    /* Rows of one slot go apart, since their tests need not take in a neighbour. */
    const Run *middle = run_of_length(grams->strings, grams->window + 1);
    middle = LEAST(MOST(middle, start), end);
    Memory *memory = memory_of(search);
    if (!memory)
        return (Survivors){0};
    size_t count = filter_runs(search, memory, grams, start, middle, radius, anywhere, 0);
    count = filter_runs(search, memory, grams, middle, end, radius, anywhere, count);
    return (Survivors){memory->survivors.items, count};
}
