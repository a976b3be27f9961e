#include "sieve.h"

#define LONGEST_SIEVED_GRAM 8
#define LONGEST_OPENING 32
/* Even a few strings get so many slots that most grams of a text meet none of them. */
#define FEWEST_SLOT_BITS 12
/* With sorted words, a span is compared with the tally of every string of a length. */
#define MOST_TALLIES 256

static int compare_lengths(const void *left, const void *right) {
    const Length *a = left, *b = right;
    return (a->length > b->length) - (a->length < b->length);
}

/* Lists each stored length once. */
static bool list_lengths(const Search *search, Sieve *sieve) {
    const Ladder *ladder = search->ladder;
    size_t count = 0;
    for (uint32_t route = 0; route < ladder->route_count; route++)
        count += ladder->routes[route].segment->band_count;
    Length *lengths = sieve->lengths = calloc(count + 1, sizeof *lengths), *next = lengths;
    if (!lengths)
        return false;
    for (uint32_t route = 0; route < ladder->route_count; route++) {
        const Segment *segment = ladder->routes[route].segment;
        for (const Band *band = segment->bands; band < segment->bands + segment->band_count; band++)
            *next++ = (Length){band->length, band[1].first_row - band->first_row,
                               .edits = edits_allowed(search->request, band->length)};
    }
    qsort(lengths, count, sizeof *lengths, compare_lengths);
    for (const Length *each = lengths; each < lengths + count; each++) {
        Length *last = &lengths[sieve->length_count - (sieve->length_count > 0)];
        if (sieve->length_count && last->length == each->length)
            last->rows = (uint32_t)LEAST((uint64_t)last->rows + each->rows, UINT32_MAX);
        else
            lengths[sieve->length_count++] = *each;
    }
    return true;
}

/* Tells whether a length has grams that are rare enough, and if so makes its listing fit it. */
static bool fit_listing(const Request *request, Sieve *sieve, const Length *length) {
    if (length->edits > MOST_SIEVED_EDITS || length - sieve->lengths >= MOST_LISTED_LENGTHS)
        return false;
    /* A swap can destroy two adjacent grams, so under OSA they are kept one symbol apart. */
    const uint32_t gap = request->metric == OSA, grams = (uint32_t)length->edits + 1;
    const uint32_t spacing = LEAST((length->length + gap) / grams, LONGEST_SIEVED_GRAM + gap);
    /* Without edits one probe answers a span, so only a very rare gram is worth looking up. */
    if (spacing < (length->edits ? 4 : LONGEST_SIEVED_GRAM) + gap)
        return false;
    sieve->listings[length->edits] =
        (Listing){spacing - gap, spacing, LEAST(length->length, LONGEST_OPENING)};
    return true;
}

/* Chooses the lengths to sieve, from the longest. Returns the number of their entries. */
static size_t choose_lengths(const Request *request, Sieve *sieve, size_t most) {
    size_t count = 0;
    for (Length *length = sieve->lengths + sieve->length_count; length-- > sieve->lengths;) {
        const uint64_t entries =
            (uint64_t)length->rows * (request->sorts_words ? 1 : (uint32_t)length->edits + 1);
        length->tallies = (Slot){(uint32_t)count, (uint32_t)count};
        length->is_sieved =
            entries <= most - count && (request->sorts_words ? length->rows <= MOST_TALLIES
                                                             : fit_listing(request, sieve, length));
        count += length->is_sieved ? entries : 0;
    }
    return count;
}

static bool list_unsieved(Sieve *sieve) {
    const Length *end = sieve->lengths + sieve->length_count;
    for (const Length *each = sieve->lengths; each < end; each++)
        if (!each->is_sieved)
            sieve->unsieved_count = each->length + (uint32_t)each->edits + 1;
    if (!(sieve->unsieved = calloc((size_t)sieve->unsieved_count + 1, sizeof *sieve->unsieved)))
        return false;
    /* From the longest down, each takes the spans that it reaches and no longer one has taken. */
    for (uint32_t taken = UINT32_MAX; end-- > sieve->lengths;) {
        if (end->is_sieved)
            continue;
        const uint32_t shortest = end->length - LEAST(end->length, (uint32_t)end->edits);
        for (uint32_t span = shortest; span < taken && span <= end->length + (uint32_t)end->edits;
             span++)
            sieve->unsieved[span] = end->length;
        taken = LEAST(taken, shortest);
    }
    return true;
}

static void add_tally(Sieve *sieve, Length *length, const Text *text) {
    uint64_t tally = 0;
    for (uint32_t at = 0; at < text->size;)
        tally = tally_step(tally, next_symbol(text->utf8, &at));
    sieve->entries[length->tallies.end++] = tally;
}

/* Writes a string's entry once for each of its grams, and their slots. */
static void add_grams(const Sieve *sieve, const Length *length, const Text *text, uint64_t *entries,
                      uint32_t *slots) {
    const Listing *listing = &sieve->listings[length->edits];
    uint32_t parity = 0, of_opening = 0;
    for (uint32_t at = 0, count = 1; at < text->size; count++) {
        parity = parity_step(parity, next_symbol(text->utf8, &at));
        of_opening = count == listing->opening ? parity : of_opening;
    }
    for (int32_t number = 0; number <= length->edits; number++) {
        const Text gram =
            text_slice(text, text_skip(text, 0, (uint32_t)number * listing->gram_spacing),
                       listing->gram_length);
        entries[number] = ((uint64_t)(length - sieve->lengths) << PARITY_BITS | parity)
                              << PARITY_BITS |
                          of_opening;
        slots[number] = gram_slot(sieve, gram.utf8, gram.size, length->edits, number);
    }
}

static void add_strings(Search *search, Sieve *sieve, uint64_t *entries, uint32_t *slots) {
    size_t count = 0;
    for (uint32_t member = 0; member < search->ladder->member_count; member++) {
        const Strings *strings = &search->ladder->members[member].part->strings;
        Length *length = sieve->lengths;
        for (const Run *run = strings->runs; run < strings->runs + strings->run_count; run++) {
            while (length->length < run->length)
                length++;
            for (uint32_t row = run->first_row;
                 length->is_sieved && row < run[1].first_row && search->status == OK; row++) {
                const Text text = text_in_run(strings, run, row);
                spend(search, 20 + 2 * (uint64_t)text.size);
                if (search->request->sorts_words) {
                    add_tally(sieve, length, &text);
                } else {
                    add_grams(sieve, length, &text, entries + count, slots + count);
                    count += (uint32_t)length->edits + 1;
                }
            }
        }
    }
}

static void sort_by_slot(Sieve *sieve, const uint64_t *entries, const uint32_t *slots,
                         size_t count) {
    uint32_t *ends = sieve->directory + 1;
    for (size_t at = 0; at < count; at++)
        ends[slots[at]]++;
    for (uint32_t slot = 0, start = 0; slot < 1u << sieve->slot_bits; slot++) {
        start += ends[slot];
        ends[slot] = start - ends[slot];
    }
    for (size_t at = 0; at < count; at++)
        sieve->entries[ends[slots[at]]++] = entries[at];
}

void sieve_open(Search *search, Sieve *sieve, size_t most_entries) {
    *sieve = (Sieve){0};
    if (!list_lengths(search, sieve)) {
        fail(search, OUT_OF_MEMORY);
        return;
    }
    const size_t count = choose_lengths(search->request, sieve, most_entries);
    sieve->slot_bits = MOST(bit_length(count / 8), FEWEST_SLOT_BITS);
    sieve->directory = calloc(((size_t)1 << sieve->slot_bits) + 1, sizeof *sieve->directory);
    sieve->entries = calloc(count + 1, sizeof *sieve->entries);
    uint64_t *entries = calloc(count + 1, sizeof *entries);
    uint32_t *slots = calloc(count + 1, sizeof *slots);
    if (!list_unsieved(sieve) || !sieve->directory || !sieve->entries || !entries || !slots)
        fail(search, OUT_OF_MEMORY);
    add_strings(search, sieve, entries, slots);
    if (search->status == OK && !search->request->sorts_words)
        sort_by_slot(sieve, entries, slots, count);
    free(entries);
    free(slots);
}

void sieve_close(Sieve *sieve) {
    free(sieve->lengths);
    free(sieve->unsieved);
    free(sieve->directory);
    free(sieve->entries);
}
