/* A text as its spans are compared, with the places where they may start and end. */
#ifndef EDLSH_SPANS_H
#define EDLSH_SPANS_H

#include "../state/search.h"

/* A place in the compared text, and in the text that it was made from. */
typedef struct {
    uint32_t symbol, source;
} Edge;

/* It lasts until the next is read. */
typedef struct {
    Text text; /* decoded. Where words are folded, one space parts them. */
    const Edge *starts, *ends;
    uint32_t word_count;
} Spans;

Spans spans_read(Search *search, const Text *source);

/* The key of the symbols [start, end), which lasts until the next. */
Text spans_key(Search *search, const Spans *spans, uint32_t start, uint32_t end);

#endif
