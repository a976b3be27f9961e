#include "spans.h"

#include "../../stored/words.h"

typedef struct {
    const uint8_t *bytes;
    uint32_t size;
} Token;

typedef struct {
    ARRAY(uint8_t) text, sorted;
    Buffer decoded;
    ARRAY(Edge) starts, ends;
    ARRAY(Token) tokens;
} Memory;
OWN_SCRATCH(Memory, memory_of)

Spans spans_read(Search *search, const Text *source) {
    const Request *request = search->request;
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->text, (size_t)source->size + SLACK))
        return (Spans){0};
    uint8_t *out = memory->text.items;
    WordReader reader = {.kinds = request->kinds};
    uint32_t size = 0, length = 0, count = 0;
    bool owes_space = false;
    for (uint32_t at = 0, symbol = 0; at < source->size; symbol++) {
        const uint32_t from = at;
        const Boundary boundary = word_step(&reader, next_symbol(source->utf8, &at));
        if (boundary.ends_word)
            memory->ends.items[count - 1] = (Edge){length, symbol};
        if (request->drops_punctuation ? !boundary.is_in_word
                                       : request->sorts_words && boundary.is_space) {
            owes_space = true;
            continue;
        }
        out[size] = ' ';
        size += owes_space;
        length += owes_space;
        owes_space = false;
        if (boundary.starts_word) {
            spend(search, 40);
            if (!ROOM_FOR(search, memory->starts, count + 1) ||
                !ROOM_FOR(search, memory->ends, count + 1))
                return (Spans){0};
            memory->starts.items[count++] = (Edge){length, symbol};
        }
        for (uint32_t byte = from; byte < at; byte++)
            out[size++] = source->utf8[byte];
        length++;
    }
    if (reader.base > MARK)
        memory->ends.items[count - 1] = (Edge){length, source->length};
    Spans spans = {
        {out, size, length, NULL, NULL}, memory->starts.items, memory->ends.items, count};
    fail(search, text_decode(&spans.text, &memory->decoded));
    return search->status == OK ? spans : (Spans){0};
}

/* UTF-8 is ordered by byte as its code points are. */
static int compare_tokens(const void *left, const void *right) {
    const Token *a = left, *b = right;
    const int order = memcmp(a->bytes, b->bytes, LEAST(a->size, b->size));
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

Text spans_key(Search *search, const Spans *spans, uint32_t start, uint32_t end) {
    const uint32_t from = byte_offset(&spans->text, start);
    Text key = {spans->text.utf8 + from, byte_offset(&spans->text, end) - from, end - start, NULL,
                NULL};
    Memory *memory = search->request->sorts_words ? memory_of(search) : NULL;
    if (!memory || !ROOM_FOR(search, memory->tokens, key.size / 2 + 1) ||
        !ROOM_FOR(search, memory->sorted, (size_t)key.size + SLACK))
        return key;
    spend(search, 20 * (uint64_t)key.size);
    Token *tokens = memory->tokens.items;
    size_t count = 0;
    for (uint32_t first = 0, at = 0; at <= key.size; at++)
        if (at == key.size || key.utf8[at] == ' ') {
            tokens[count++] = (Token){key.utf8 + first, at - first};
            first = at + 1;
        }
    qsort(tokens, count, sizeof *tokens, compare_tokens);
    uint8_t *out = memory->sorted.items;
    for (const Token *token = tokens; token < tokens + count; token++) {
        memcpy(out, token->bytes, token->size);
        out += token->size;
        *out++ = ' ';
    }
    key.utf8 = memory->sorted.items;
    return key;
}
