#include "sifting.h"

#define BLOCK 256

typedef struct {
    ARRAY(uint64_t) summaries;
    ARRAY(uint32_t) next_ends, longest;
    ARRAY(Lookup) lookups;
} Memory;
OWN_SCRATCH(Memory, memory_of)

static void start_lookups(Sifting *sifting, uint32_t word) {
    const Sieve *sieve = sifting->sieve;
    const Text *text = &sifting->spans->text;
    Lookup *lookups = sifting->lookups[word % WORDS_IN_FLIGHT];
    uint32_t count = 0;
    const int32_t most =
        word < sifting->spans->word_count
            ? (int32_t)LEAST(sifting->search->request->edits_from_count, MOST_SIEVED_EDITS)
            : -1;
    for (int32_t edits = 0; edits <= most; edits++) {
        const Listing *listing = &sieve->listings[edits];
        for (int32_t number = 0; listing->gram_length && number <= edits; number++)
            for (int32_t shift = -number; shift <= number; shift++) {
                const uint32_t from = sifting->spans->starts[word].symbol +
                                      (uint32_t)number * listing->gram_spacing + (uint32_t)shift;
                if (from + listing->gram_length > text->length)
                    break;
                const uint32_t byte = byte_offset(text, from),
                               size = byte_offset(text, from + listing->gram_length) - byte;
                lookups[count] = (Lookup){gram_slot(sieve, text->utf8 + byte, size, edits, number),
                                          .edits = edits};
                PREFETCH(&sieve->directory[lookups[count++].slot]);
            }
    }
    sifting->lookup_counts[word % WORDS_IN_FLIGHT] = count;
}

static void locate_lookups(Sifting *sifting, uint32_t word) {
    const Sieve *sieve = sifting->sieve;
    Lookup *lookup = sifting->lookups[word % WORDS_IN_FLIGHT];
    for (uint32_t left = sifting->lookup_counts[word % WORDS_IN_FLIGHT]; left--; lookup++) {
        const Slot entries = lookup->entries =
            (Slot){sieve->directory[lookup->slot], sieve->directory[lookup->slot + 1]};
        for (uint32_t at = entries.start; at < LEAST(entries.end, entries.start + 64); at += 8)
            PREFETCH_FAR(&sieve->entries[at]);
        PREFETCH_FAR(&sieve->entries[entries.end]);
    }
}

bool sifting_begin(Sifting *sifting, Search *search, const Sieve *sieve, const Spans *spans) {
    const uint32_t length = spans->text.length;
    Memory *memory = memory_of(search);
    spend(search, 4 * (uint64_t)length);
    if (!memory || !ROOM_FOR(search, memory->summaries, length + 1) ||
        !ROOM_FOR(search, memory->next_ends, length + 1) ||
        !ROOM_FOR(search, memory->longest, spans->word_count + 1) ||
        !ROOM_FOR(search, memory->lookups, WORDS_IN_FLIGHT * MOST_LOOKUPS))
        return false;
    uint64_t *summaries = memory->summaries.items, summary = summaries[0] = 0;
    for (uint32_t at = 0; at < length; at++) {
        const uint32_t symbol = symbol_at(&spans->text, at);
        summaries[at + 1] = summary = search->request->sorts_words
                                          ? tally_step(summary, symbol)
                                          : parity_step((uint32_t)summary, symbol);
    }
    for (uint32_t at = 0, word = 0; at <= length; at++)
        memory->next_ends.items[at] = word +=
            word < spans->word_count && spans->ends[word].symbol < at;
    *sifting = (Sifting){
        search,
        sieve,
        spans,
        summaries,
        memory->next_ends.items,
        .longest = memset(memory->longest.items, 0, spans->word_count * sizeof(uint32_t))};
    for (uint32_t i = 0; i < WORDS_IN_FLIGHT; i++)
        sifting->lookups[i] = memory->lookups.items + i * MOST_LOOKUPS;
    start_lookups(sifting, 0);
    locate_lookups(sifting, 0);
    start_lookups(sifting, 1);
    return true;
}

/* By how much a span's symbols differ from a stored string's, at least. */
INLINE int32_t difference(bool by_tally, uint64_t stored, uint64_t before, uint64_t after) {
    if (!by_tally)
        return count_ones(stored ^ before ^ after);
    const uint64_t expected = tally_sum(before, stored);
    int32_t sum = 0;
    for (int shift = 0; shift < 64; shift += 8)
        sum += abs((int8_t)(uint8_t)((expected >> shift) - (after >> shift)));
    return sum;
}

/* Notes the spans from a word that could match a string with this summary. */
INLINE void note_spans(Sifting *sifting, uint32_t word, const Length *length, bool by_tally,
                       uint64_t summary, uint32_t *after_last) {
    const Spans *spans = sifting->spans;
    const uint32_t start = spans->starts[word].symbol, edits = (uint32_t)length->edits;
    const uint32_t earliest = start + MOST(length->length - LEAST(length->length, edits), 1);
    if (earliest > spans->text.length)
        return;
    for (uint32_t last = sifting->next_ends[earliest];
         last < spans->word_count && spans->ends[last].symbol <= start + length->length + edits;
         last++) {
        const uint32_t end = spans->ends[last].symbol;
        const int32_t gap = abs((int32_t)(end - start) - (int32_t)length->length);
        if (difference(by_tally, summary, sifting->summaries[start], sifting->summaries[end]) <=
            2 * length->edits - gap) {
            sifting->longest[last] = MOST(sifting->longest[last], length->length);
            *after_last = MOST(*after_last, last + 1);
        }
    }
}

static uint32_t sift_by_tallies(Sifting *sifting, uint32_t word) {
    const Sieve *sieve = sifting->sieve;
    uint32_t after_last = word;
    for (const Length *length = sieve->lengths; length < sieve->lengths + sieve->length_count;
         length++) {
        spend(sifting->search, 2 + (uint64_t)(length->tallies.end - length->tallies.start) *
                                       (4 + (uint32_t)length->edits));
        for (uint32_t at = length->tallies.start; at < length->tallies.end; at++)
            note_spans(sifting, word, length, true, sieve->entries[at], &after_last);
    }
    return after_last;
}

uint32_t sift_word(Sifting *sifting, uint32_t word) {
    Search *search = sifting->search;
    if (search->request->sorts_words)
        return sift_by_tallies(sifting, word);
    start_lookups(sifting, word + 2);
    locate_lookups(sifting, word + 1);
    const Sieve *sieve = sifting->sieve;
    const uint32_t start = sifting->spans->starts[word].symbol,
                   text_length = sifting->spans->text.length;
    const Lookup *lookup = sifting->lookups[word % WORDS_IN_FLIGHT];
    uint32_t after_last = word;
    for (uint32_t left = sifting->lookup_counts[word % WORDS_IN_FLIGHT]; left--; lookup++) {
        /* An edit in an opening flips a class there, and may move one more symbol in or out. */
        const uint32_t end = LEAST(start + sieve->listings[lookup->edits].opening, text_length);
        const uint64_t opening = sifting->summaries[start] ^ sifting->summaries[end];
        for (uint32_t first = lookup->entries.start; first < lookup->entries.end; first += BLOCK) {
            uint32_t kept[BLOCK], size = LEAST(BLOCK, lookup->entries.end - first);
            const uint32_t count =
                search->isa->filter((const uint8_t *)(sieve->entries + first), size, opening,
                                    PARITY_MASK, 2 * lookup->edits, kept);
            spend(search, 20 + size + 10 * count);
            for (uint32_t i = 0; i < count; i++) {
                const uint64_t entry = sieve->entries[first + kept[i]] >> PARITY_BITS;
                note_spans(sifting, word, &sieve->lengths[entry >> PARITY_BITS], false,
                           entry & PARITY_MASK, &after_last);
            }
        }
    }
    return after_last;
}
