#include "extract.h"

#include "../stored/checks.h"
#include "mentions/rivals.h"

#define REMEMBERED_BITS 14
#define REMEMBERED_BYTES 16

/* Texts repeat their words, so the answer to a short span is kept if it is one hit or none. */
typedef struct {
    uint64_t key[REMEMBERED_BYTES / 8];
    uint64_t serial; /* of the ladder that answered */
    uint32_t size, count;
    Hit hit;
} Answer;

typedef struct {
    ARRAY(Answer) answers;
    ARRAY(uint64_t) tallies; /* of the text up to each symbol */
} Memory;
OWN_SCRATCH(Memory, memory_of)

typedef struct {
    Search *search;
    Memory *memory;
    const Sieve *sieve;
    Request span_request;
    Spans spans;
    Mentions mentions;
} Extraction;

INLINE Mention mention_of(Hit hit, const Edge *start, const Edge *end) {
    const int32_t merit = (int32_t)hit.run->length - 2 * hit.distance;
    hit.start = start->source;
    hit.end = end->source;
    return (Mention){hit, merit};
}

/* Searches for a span. Without overlaps only its best hit can win, so only that is kept. */
static void search_span(Extraction *extraction, const Text *key, uint32_t longest,
                        const Edge *start, const Edge *end) {
    Search *search = extraction->search;
    Request *request = &extraction->span_request;
    request->radius = edits_allowed(request, longest);
    while (request->radius > edits_allowed(request, key->length + (uint32_t)request->radius))
        request->radius--;
    search->hits.longest = longest;
    search_run(search, key, NULL);
    Hit *hits = search->hits.items.data;
    for (; !request->overlaps && search->hits.count > 1; search->hits.count--) {
        const Hit last = hits[search->hits.count - 1];
        const Mention one = mention_of(last, start, end), other = mention_of(*hits, start, end);
        if (mention_wins(search, &one, &other))
            *hits = last;
    }
}

/* No string longer than `longest` can match the span. */
static void try_span(Extraction *extraction, uint32_t longest, const Edge *start, const Edge *end) {
    Search *search = extraction->search;
    const Text key = spans_key(search, &extraction->spans, start->symbol, end->symbol);
    Answer asked = {.serial = search->ladder->serial, .size = key.size}, *known = NULL;
    if (key.size <= REMEMBERED_BYTES) {
        memcpy(asked.key, key.utf8, key.size);
        known = &extraction->memory->answers
                     .items[stir(stir(0, asked.key[0]), asked.key[1]) >> (64 - REMEMBERED_BITS)];
        if (!memcmp(known, &asked, offsetof(Answer, count))) {
            if (known->count)
                mentions_add(search, &extraction->mentions, mention_of(known->hit, start, end));
            return;
        }
    }
    search_span(extraction, &key, longest, start, end);
    const Hit *hits = search->hits.items.data;
    for (size_t i = 0; i < search->hits.count && search->status == OK; i++)
        mentions_add(search, &extraction->mentions, mention_of(asked.hit = hits[i], start, end));
    asked.count = (uint32_t)search->hits.count;
    if (known && search->hits.count <= 1 && search->status == OK)
        *known = asked;
}

/* The first of the ends from `end` that is not before a symbol, by galloping. */
INLINE const Edge *end_from(const Edge *end, const Edge *last, uint32_t symbol) {
    for (size_t step = 1; end < last && end->symbol < symbol;) {
        const bool fits = step < (size_t)(last - end) && end[step].symbol < symbol;
        end += fits || step == 1 ? step : 0;
        step = fits ? 2 * step : MOST(step / 2, 1);
    }
    return end;
}

/* Sorted words are sieved span by span, since their grams tell nothing. */
static bool could_match(const Extraction *extraction, const Length *length, const Length *last,
                        uint32_t start, uint32_t end) {
    const uint64_t *tallies = extraction->memory->tallies.items;
    for (; length < last && length->shortest <= end - start; length++)
        if (length->tier == UNSIEVED ||
            sieve_tally(extraction->sieve, length,
                        edits_allowed(&extraction->span_request, length->length), tallies[start],
                        tallies[end]))
            return true;
    return false;
}

static void try_word(Extraction *extraction, uint32_t word) {
    Search *search = extraction->search;
    const Sieve *sieve = extraction->sieve;
    const Spans *spans = &extraction->spans;
    const Edge *start = &spans->starts[word], *end = &spans->ends[word],
               *last_end = spans->ends + spans->word_count;
    const bool sorts = search->request->sorts_words;
    uint32_t masks[TIER_COUNT + 1] = {[0] = UINT32_MAX, [UNSIEVED] = UINT32_MAX};
    const bool any_sieved =
        sorts || sieve_grams(sieve, search->request, &spans->text, start->symbol, masks);
    const Length *last =
        sieve->lengths + (any_sieved ? sieve->length_count : sieve->unsieved_count);
    while (last > sieve->lengths && !(masks[last[-1].tier] >> last[-1].length % 32 & 1))
        last--;
    spend(search, 100 + 2 * (uint64_t)(any_sieved ? sieve->length_count : sieve->unsieved_count));
    for (const Length *length = sieve->lengths; length < last && end < last_end; length++) {
        if (!(masks[length->tier] >> length->length % 32 & 1))
            continue;
        for (end = end_from(end, last_end, start->symbol + length->shortest);
             end < last_end && end->symbol - start->symbol <= length->longest &&
             search->status == OK;
             end++) {
            spend(search, 50);
            if (!sorts || could_match(extraction, length, last, start->symbol, end->symbol))
                try_span(extraction, last[-1].length, start, end);
        }
    }
}

static void sum_tallies(Search *search, Memory *memory, const Text *text) {
    spend(search, 2 * (uint64_t)text->length);
    if (!ROOM_FOR(search, memory->tallies, (size_t)text->length + 1))
        return;
    uint64_t *tallies = memory->tallies.items;
    tallies[0] = 0;
    for (uint32_t at = 0; at < text->length; at++)
        tallies[at + 1] = tally_step(tallies[at], symbol_at(text, at));
}

void extract_mentions(Search *search, const Sieve *sieve, const Text *text) {
    const Request *request = search->request;
    Extraction extraction = {search, memory_of(search), sieve, *request,
                             .spans = spans_read(search, text)};
    search->hits.count = 0;
    if (!extraction.memory || !ROOM_FOR(search, extraction.memory->answers, 1 << REMEMBERED_BITS))
        return;
    if (request->sorts_words)
        sum_tallies(search, extraction.memory, &extraction.spans.text);
    extraction.span_request.goal = WITHIN;
    search->request = search->hits.request = &extraction.span_request;
    for (uint32_t word = 0; word < extraction.spans.word_count && search->status == OK; word++)
        try_word(&extraction, word);
    search->request = search->hits.request = request;
    Mentions *mentions = &extraction.mentions;
    mentions_settle(search, mentions);
    const bool has_room = make_room(search, &search->hits.items, mentions->count * sizeof(Hit));
    search->hits.count = has_room ? mentions->count : 0;
    for (size_t at = 0; at < search->hits.count; at++)
        ((Hit *)search->hits.items.data)[at] = mentions->items[at].hit;
}
