#include "sieve.h"

static const uint32_t gram_lengths[TIER_COUNT] = {5, 8, 32};

/* A place costs the square of this in lookups. */
#define MOST_EDITS 8
/* With sorted words, a span is compared with the tally of every string of a length. */
#define MOST_TALLIES 256

/* A swap can destroy two adjacent grams, so under OSA they are kept one symbol apart. */
INLINE uint32_t gram_start(const Request *request, uint32_t tier, int32_t number) {
    return (uint32_t)number * (gram_lengths[tier] + (request->metric == OSA));
}

INLINE uint32_t gram_fingerprint(const uint8_t *bytes, uint32_t size, uint32_t tier,
                                 int32_t number) {
    return bytes_fingerprint(bytes, size, (uint32_t)number * TIER_COUNT + tier);
}

INLINE uint64_t *place_of(const Sieve *sieve, uint32_t fingerprint) {
    size_t at = fingerprint >> (32 - sieve->gram_bits);
    while (sieve->grams[at] && sieve->grams[at] >> 32 != fingerprint)
        at = (at + 1) & (((size_t)1 << sieve->gram_bits) - 1);
    return &sieve->grams[at];
}

static int compare_lengths(const void *left, const void *right) {
    const Length *a = left, *b = right;
    return (a->length > b->length) - (a->length < b->length);
}

/* Lists each stored length once. `tallies.end` receives its number of rows. */
static bool list_lengths(const Ladder *ladder, Sieve *sieve) {
    size_t count = 0;
    for (uint32_t route = 0; route < ladder->route_count; route++)
        count += ladder->routes[route].segment->band_count;
    Length *lengths = sieve->lengths = calloc(count + 1, sizeof *lengths), *next = lengths;
    if (!lengths)
        return false;
    for (uint32_t route = 0; route < ladder->route_count; route++) {
        const Segment *segment = ladder->routes[route].segment;
        for (const Band *band = segment->bands; band < segment->bands + segment->band_count; band++)
            *next++ = (Length){band->length, UNSIEVED,
                               .tallies = {0, band[1].first_row - band->first_row}};
    }
    qsort(lengths, count, sizeof *lengths, compare_lengths);
    for (const Length *each = lengths; each < lengths + count; each++) {
        Length *last = &lengths[sieve->length_count - (sieve->length_count > 0)];
        if (sieve->length_count && last->length == each->length)
            last->tallies.end =
                (uint32_t)LEAST((uint64_t)last->tallies.end + each->tallies.end, UINT32_MAX);
        else
            lengths[sieve->length_count++] = *each;
    }
    return true;
}

static uint32_t tier_of(const Request *request, uint32_t length, uint32_t rows, int32_t edits) {
    if (request->sorts_words)
        return rows <= MOST_TALLIES ? 0 : UNSIEVED;
    for (uint32_t tier = TIER_COUNT; edits <= MOST_EDITS && tier--;)
        if (gram_start(request, tier, edits) + gram_lengths[tier] <= length)
            return tier;
    return UNSIEVED;
}

/* Sieves the longest strings, as many as there is room for. Returns the number of their entries. */
static size_t plan_lengths(const Request *request, Sieve *sieve, size_t most) {
    size_t count = 0;
    uint32_t shortest = UINT32_MAX;
    for (uint32_t at = sieve->length_count; at--;) {
        Length *length = &sieve->lengths[at];
        const int32_t edits = edits_allowed(request, length->length);
        const uint32_t spread = request->metric == HAMMING ? 0 : (uint32_t)edits,
                       rows = length->tallies.end;
        length->shortest = shortest =
            LEAST(shortest, length->length - LEAST(length->length, spread));
        length->longest = length->length + spread;
        length->tallies = (Slot){(uint32_t)count, (uint32_t)count};
        const uint64_t entries = (uint64_t)rows * (request->sorts_words ? 1 : (uint32_t)edits + 1);
        if (entries <= most - count)
            length->tier = tier_of(request, length->length, rows, edits);
        if (length->tier == UNSIEVED) {
            sieve->unsieved_count = MOST(sieve->unsieved_count, at + 1);
        } else {
            count += entries;
            sieve->most_edits[length->tier] = MOST(sieve->most_edits[length->tier], edits);
        }
    }
    return count;
}

static void add_string(Search *search, Sieve *sieve, Length *length, const Text *text) {
    const Request *request = search->request;
    if (request->sorts_words) {
        uint64_t tally = 0;
        spend(search, 2 * (uint64_t)text->size);
        for (uint32_t at = 0; at < text->size;)
            tally = tally_step(tally, next_symbol(text->utf8, &at));
        sieve->tallies[length->tallies.end++] = tally;
        return;
    }
    for (int32_t number = edits_allowed(request, length->length); number >= 0; number--) {
        const Text gram =
            text_slice(text, text_skip(text, 0, gram_start(request, length->tier, number)),
                       gram_lengths[length->tier]);
        const uint32_t fingerprint = gram_fingerprint(gram.utf8, gram.size, length->tier, number);
        *place_of(sieve, fingerprint) |= (uint64_t)fingerprint << 32 | 1u << length->length % 32;
        spend(search, 30);
    }
}

void sieve_open(Search *search, Sieve *sieve, size_t most_grams) {
    const Ladder *ladder = search->ladder;
    *sieve = (Sieve){.most_edits = {-1, -1, -1}};
    if (!list_lengths(ladder, sieve)) {
        fail(search, OUT_OF_MEMORY);
        return;
    }
    const size_t count = plan_lengths(search->request, sieve, most_grams);
    sieve->gram_bits = bit_length(count + count / 2 + 1);
    uint64_t **table = search->request->sorts_words ? &sieve->tallies : &sieve->grams;
    if (!(*table = calloc((size_t)1 << sieve->gram_bits, sizeof **table)))
        fail(search, OUT_OF_MEMORY);
    for (uint32_t member = 0; count && member < ladder->member_count; member++) {
        const Strings *strings = &ladder->members[member].part->strings;
        Length *length = sieve->lengths;
        for (const Run *run = strings->runs; run < strings->runs + strings->run_count; run++) {
            while (length->length < run->length)
                length++;
            for (uint32_t row = run->first_row;
                 length->tier != UNSIEVED && row < run[1].first_row && search->status == OK;
                 row++) {
                const Text text = text_in_run(strings, run, row);
                add_string(search, sieve, length, &text);
            }
        }
    }
}

void sieve_close(Sieve *sieve) {
    free(sieve->lengths);
    free(sieve->grams);
    free(sieve->tallies);
}

bool sieve_grams(const Sieve *sieve, const Request *request, const Text *text, uint32_t start,
                 uint32_t masks[TIER_COUNT]) {
    uint32_t fingerprints[TIER_COUNT * (MOST_EDITS + 1) * (MOST_EDITS + 1)], ends[TIER_COUNT],
        count = 0, any = 0;
    for (uint32_t tier = 0; tier < TIER_COUNT; ends[tier++] = count)
        for (int32_t number = 0; number <= sieve->most_edits[tier]; number++)
            for (int32_t shift = -number; shift <= number; shift++) {
                const uint32_t from = start + gram_start(request, tier, number) + (uint32_t)shift;
                if (from + gram_lengths[tier] > text->length)
                    break;
                const uint32_t byte = byte_offset(text, from);
                fingerprints[count] = gram_fingerprint(
                    text->utf8 + byte, byte_offset(text, from + gram_lengths[tier]) - byte, tier,
                    number);
                PREFETCH(&sieve->grams[fingerprints[count++] >> (32 - sieve->gram_bits)]);
            }
    for (uint32_t tier = 0, at = 0; tier < TIER_COUNT; any |= masks[tier++])
        for (masks[tier] = 0; at < ends[tier]; at++)
            masks[tier] |= (uint32_t)*place_of(sieve, fingerprints[at]);
    return any;
}

bool sieve_tally(const Sieve *sieve, const Length *length, int32_t edits, uint64_t before,
                 uint64_t after) {
    for (uint32_t at = length->tallies.start; at < length->tallies.end; at++) {
        const uint64_t expected = tally_sum(before, sieve->tallies[at]);
        int32_t difference = 0;
        for (int shift = 0; shift < 64; shift += 8)
            difference += abs((int8_t)(uint8_t)((expected >> shift) - (after >> shift)));
        if (difference <= 2 * edits)
            return true;
    }
    return false;
}
