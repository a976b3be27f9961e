/* One string, and the summaries of it that are stored. */
#ifndef EDLSH_TEXT_H
#define EDLSH_TEXT_H

#include "common.h"

#define TERMINATOR 0x110000u
#define SKETCH_WORDS 4
#define MOST_PIECES 65

typedef struct {
    const uint8_t *utf8; /* followed by SLACK bytes */
    uint32_t size;       /* in bytes */
    uint32_t length;     /* in code points; equal to `size` just if the text is ASCII */
    /* These two are set by text_decode, unless the text is ASCII. */
    const uint32_t *symbols; /* the code points, then TERMINATOR twice */
    const uint32_t *offsets; /* where each code point starts, then `size` */
} Text;

/* Reads the code point at `*offset` and moves past it. Never reads more than four bytes. */
INLINE uint32_t next_symbol(const uint8_t *utf8, uint32_t *offset) {
    const uint8_t *at = utf8 + *offset;
    if (at[0] < 0x80) {
        *offset += 1;
        return at[0];
    }
    if (at[0] < 0xE0) {
        *offset += 2;
        return (at[0] & 0x1Fu) << 6 | (at[1] & 0x3Fu);
    }
    if (at[0] < 0xF0) {
        *offset += 3;
        return (at[0] & 0x0Fu) << 12 | (at[1] & 0x3Fu) << 6 | (at[2] & 0x3Fu);
    }
    *offset += 4;
    return (at[0] & 0x07u) << 18 | (at[1] & 0x3Fu) << 12 | (at[2] & 0x3Fu) << 6 | (at[3] & 0x3Fu);
}

/* Where the symbol starts that is `count` after the one at byte `offset`. It needs no decoding. */
uint32_t text_skip(const Text *text, uint32_t offset, uint32_t count);

/* The `count` symbols from byte `offset`, undecoded. If the text is too short, that shows as
 * damage when they are decoded. */
INLINE Text text_slice(const Text *text, uint32_t offset, uint32_t count) {
    return (Text){text->utf8 + offset, text_skip(text, offset, count) - offset, count, NULL, NULL};
}

/* Fills in `symbols` and `offsets`, which point into `scratch`. All below need it done. */
Status text_decode(Text *text, Buffer *scratch);

/* Symbol counts. A substitution flips at most 2 bits; an insertion or deletion 1; a swap 0. */
uint64_t text_signature(const Text *text);

/* Trigram counts. A substitution flips at most 6 bits; an insertion or deletion 5; a swap 8. */
void text_sketch(const Text *text, uint64_t sketch[SKETCH_WORDS]);

/* Where a code point starts in the UTF-8. `index` may be the length. */
INLINE uint32_t byte_offset(const Text *text, uint32_t index) {
    return text->offsets ? text->offsets[index] : index;
}

INLINE uint32_t symbol_at(const Text *text, uint32_t index) {
    return text->symbols ? text->symbols[index] : text->utf8[index];
}

/* Stirs in bytes that SLACK follows: each whole word, and then the 0 to 7 bytes that are left. */
INLINE uint64_t stir_bytes(uint64_t state, const uint8_t *bytes, size_t size) {
    for (; size >= 8; size -= 8, bytes += 8)
        state = stir(state, load64(bytes, 0));
    return stir(state, load64(bytes, 0) & (((uint64_t)1 << 8 * size) - 1));
}

/* Hashes bytes that SLACK follows, as a piece of a stored string of `whole_length`. */
INLINE uint32_t bytes_fingerprint(const uint8_t *bytes, uint32_t size, uint32_t whole_length) {
    return (uint32_t)(stir_bytes((whole_length + 1) * GOLDEN, bytes, size) * GOLDEN >> 32);
}

/* The same, for code points [start, end). */
INLINE uint32_t piece_fingerprint(const Text *text, uint32_t start, uint32_t end,
                                  uint32_t whole_length) {
    start = byte_offset(text, start);
    return bytes_fingerprint(text->utf8 + start, byte_offset(text, end) - start, whole_length);
}

#endif
