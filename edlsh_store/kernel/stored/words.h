/* Where words start and end, given the kind of each code point by support/characters.py. */
#ifndef EDLSH_WORDS_H
#define EDLSH_WORDS_H

#include "text.h"

#define KIND_COUNT 0x110000

typedef enum { SEPARATOR, SPACE, MARK, LETTER, UNSPACED } Kind;

/* Reads a text a symbol at a time. Starts zeroed, but for `kinds`. */
typedef struct {
    const uint8_t *kinds;
    Kind base; /* of the last symbol that is no mark. A mark belongs to what it follows. */
} WordReader;

typedef struct {
    bool ends_word, starts_word; /* just before the symbol */
    bool is_in_word, is_space;
} Boundary;

INLINE Boundary word_step(WordReader *reader, uint32_t symbol) {
    const Kind before = reader->base,
               kind = symbol < KIND_COUNT ? (Kind)reader->kinds[symbol] : SEPARATOR;
    if (kind == MARK)
        return (Boundary){.is_in_word = before > MARK};
    reader->base = kind;
    const bool goes_on = before == LETTER && kind == LETTER;
    return (Boundary){before > MARK && !goes_on, kind > MARK && !goes_on, kind > MARK,
                      kind == SPACE};
}

/* The starts of a text's words, but for one at the very start. Begins zeroed, but for the first
 * two. */
typedef struct {
    WordReader reader;
    const Text *text;
    uint32_t next_byte, next_symbol;
    uint32_t byte, symbol; /* of the word at hand */
} LaterWords;

INLINE bool next_word(LaterWords *words) {
    while (words->next_byte < words->text->size) {
        words->byte = words->next_byte;
        words->symbol = words->next_symbol++;
        if (word_step(&words->reader, next_symbol(words->text->utf8, &words->next_byte))
                .starts_word &&
            words->byte)
            return true;
    }
    return false;
}

#endif
