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

INLINE uint32_t class_of(uint32_t symbol) {
    return (symbol + (symbol >> 6) * 31) % 64;
}

/* The bits that `n` symbols of class 0 flip, for `n` below 128. The first 64 flip them all. */
#define FLIP(n, k) ((uint64_t)(((k) < (n)) != ((k) + 64 < (n))) << 27 * (k) % 64)
#define FLIP4(n, k) (FLIP(n, k) | FLIP(n, k + 1) | FLIP(n, k + 2) | FLIP(n, k + 3))
#define FLIP16(n, k) (FLIP4(n, k) | FLIP4(n, k + 4) | FLIP4(n, k + 8) | FLIP4(n, k + 12))
#define FLIPS(n) (FLIP16(n, 0) | FLIP16(n, 16) | FLIP16(n, 32) | FLIP16(n, 48))
#define FLIPS4(n) FLIPS(n), FLIPS(n + 1), FLIPS(n + 2), FLIPS(n + 3)
#define FLIPS16(n) FLIPS4(n), FLIPS4(n + 4), FLIPS4(n + 8), FLIPS4(n + 12)
#define FLIPS64(n) FLIPS16(n), FLIPS16(n + 16), FLIPS16(n + 32), FLIPS16(n + 48)
static const uint64_t flips[128] = {FLIPS64(0), FLIPS64(64)};

/* From this length it is quicker to count the symbols of an ASCII text, and then flip for each
 * class at once. Every 128 symbols of a class cancel out, so a count may wrap. */
#define COUNTED_LENGTH 40

static uint64_t signature_by_counts(const Text *text) {
    uint8_t counts[256] = {0}, by_class[64];
    const uint8_t *const utf8 = text->utf8;
    UNROLL_BY(4) for (uint32_t i = 0, size = text->size; i < size; i++) counts[utf8[i]]++;
    /* Symbols from 64 have their classes in order too, but for one turn of the circle. */
    memcpy(counts + 128, counts + 64, 64);
    for (uint32_t class = 0; class < 64; ++class)
        by_class[class] = (uint8_t)(counts[class] + counts[128 - class_of(64) + class]) % 128;
    uint64_t signature = 0;
    UNROLL_BY(64) for (uint32_t class = 0; class < 64; ++class) {
        const uint64_t bits = flips[by_class[class]];
        signature ^= bits << class | bits >> (64 - class) % 64;
    }
    return signature;
}

uint64_t text_signature(const Text *text) {
    if (!text->symbols && text->length >= COUNTED_LENGTH)
        return signature_by_counts(text);
    uint8_t moved[64] = {0};
    uint64_t signature = 0;
    for (uint32_t i = 0; i < text->length; i++) {
        const uint32_t class = class_of(symbol_at(text, i));
        signature ^= (uint64_t)1 << (class + moved[class]) % 64;
        moved[class] += 27;
    }
    return signature;
}

/* A byte stands for each bit at first, so that a flip seldom waits for the one before. */
INLINE void flip_trigrams(const Text text, uint8_t flipped[256]) {
    uint8_t moved[256] = {0};
    uint32_t before = 0, last = 0;
    UNROLL_BY(4) for (uint32_t i = 0; i < text.length; i++) {
        const uint32_t symbol = symbol_at(&text, i);
        const uint32_t class = ((before << 16) + (last << 8) + symbol) * 0x9E3779B1u >> 24;
        flipped[(uint8_t)(class + moved[class])] ^= 1;
        moved[class] += 97;
        before = last;
        last = symbol;
    }
}

void text_sketch(const Text *text, uint64_t sketch[SKETCH_WORDS]) {
    uint8_t flipped[256] = {0}, bits[8 * SKETCH_WORDS];
    flip_trigrams(*text, flipped);
    /* The product has the lowest bits of eight bytes side by side in its top byte. */
    for (size_t i = 0; i < sizeof bits; i++)
        bits[i] = (uint8_t)(load64(flipped, i) * 0x0102040810204080u >> 56);
    memcpy(sketch, bits, sizeof bits);
}
