#include "text.h"

uint32_t text_skip(const Text *text, uint32_t offset, uint32_t count) {
    if (text->size == text->length)
        return LEAST(offset + count, text->size);
    while (count && offset < text->size) {
        if (count >= 8 && !(load64(text->utf8 + offset, 0) & 0x8080808080808080u)) {
            offset += 8;
            count -= 8;
        } else {
            next_symbol(text->utf8, &offset);
            count--;
        }
    }
    return LEAST(offset, text->size);
}

Status text_decode(Text *text, Buffer *scratch) {
    text->symbols = text->offsets = NULL;
    if (text->size == text->length)
        return OK;
    size_t length = text->length;
    if (!reserve(scratch, (2 * length + 3) * sizeof(uint32_t)))
        return OUT_OF_MEMORY;
    uint32_t *symbols = scratch->data, *offsets = symbols + length + 2, offset = 0;
    for (size_t i = 0; i < length; i++) {
        if (offset >= text->size)
            return DAMAGED;
        offsets[i] = offset;
        symbols[i] = next_symbol(text->utf8, &offset);
    }
    offsets[length] = offset;
    symbols[length] = symbols[length + 1] = TERMINATOR;
    text->symbols = symbols;
    text->offsets = offsets;
    return offset == text->size ? OK : DAMAGED;
}

/* Both summaries flip one bit for each occurrence, chosen by its class and by how many of that
 * class came before. Unlike a set of symbols, that never saturates on long strings, and it still
 * spreads a four-letter alphabet over all the bits. */

uint64_t text_signature(const Text *text) {
    uint8_t moved[64] = {0};
    uint64_t signature = 0;
    for (uint32_t i = 0; i < text->length; i++) {
        uint32_t symbol = symbol_at(text, i), class = (symbol + (symbol >> 6) * 31) % 64;
        signature ^= (uint64_t)1 << (class + moved[class]) % 64;
        moved[class] += 27;
    }
    return signature;
}

void text_sketch(const Text *text, uint64_t sketch[SKETCH_WORDS]) {
    uint8_t moved[256] = {0};
    uint32_t before = 0, last = 0;
    memset(sketch, 0, SKETCH_WORDS * sizeof *sketch);
    for (uint32_t i = 0; i < text->length; i++) {
        uint32_t symbol = symbol_at(text, i);
        uint32_t class = ((before << 16) + (last << 8) + symbol) * 0x9E3779B1u >> 24;
        uint32_t bit = (class + moved[class]) % 256;
        sketch[bit / 64] ^= (uint64_t)1 << bit % 64;
        moved[class] += 97;
        before = last;
        last = symbol;
    }
}
