#include "extract.h"

#include "mentions/rivals.h"
#include "mentions/sifting.h"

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
} Memory;
OWN_SCRATCH(Memory, memory_of)

typedef struct {
    Search *search;
    Memory *memory;
    Request span_request;
    Spans spans;
    Sifting sifting;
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

static void try_word(Extraction *extraction, uint32_t word) {
    const Spans *spans = &extraction->spans;
    Sifting *sifting = &extraction->sifting;
    const Sieve *sieve = sifting->sieve;
    const uint32_t after_last = sift_word(sifting, word);
    for (uint32_t last = word; last < spans->word_count && extraction->search->status == OK;
         last++) {
        const uint32_t length = spans->ends[last].symbol - spans->starts[word].symbol;
        spend(extraction->search, 10);
        if (length >= sieve->unsieved_count && last >= after_last)
            return;
        const uint32_t longest =
            MOST(sifting->longest[last], sieve->unsieved[LEAST(length, sieve->unsieved_count)]);
        sifting->longest[last] = 0;
        if (longest)
            try_span(extraction, longest, &spans->starts[word], &spans->ends[last]);
    }
}

void extract_mentions(Search *search, const Sieve *sieve, const Text *text) {
    const Request *request = search->request;
    Extraction extraction = {search, memory_of(search), *request,
                             .spans = spans_read(search, text)};
    search->hits.count = 0;
    if (!extraction.memory || !ROOM_FOR(search, extraction.memory->answers, 1 << REMEMBERED_BITS))
        return;
    if (!sifting_begin(&extraction.sifting, search, sieve, &extraction.spans))
        return;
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
