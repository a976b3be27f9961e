#include "cuts.h"

Status cuts_open(Cuts *cuts, uint32_t pieces, const uint8_t *blob, size_t size) {
    *cuts = (Cuts){.pieces = pieces};
    if (!pieces || pieces > MOST_PIECES || size % (2 * pieces))
        return DAMAGED;
    if (!size)
        return OK;
    if (!(cuts->lines = malloc(size)))
        return OUT_OF_MEMORY;
    const uint16_t *end = (uint16_t *)memcpy(cuts->lines, blob, size) + size / 2;
    const uint32_t longest = *(end - pieces);
    if (!(cuts->numbers = calloc(longest + 1, sizeof *cuts->numbers)))
        return OUT_OF_MEMORY;
    uint32_t before = 0, number = 0;
    for (const uint16_t *line = cuts->lines; line < end; before = *line, line += pieces) {
        if (*line <= before || *line > longest)
            return DAMAGED;
        for (uint32_t piece = 1; piece < pieces; piece++)
            if (line[piece] <= (piece > 1 ? line[piece - 1] : 0) || line[piece] >= *line)
                return DAMAGED;
        cuts->numbers[*line] = (uint16_t)++number;
    }
    cuts->end_length = longest + 1;
    return OK;
}

void cuts_close(Cuts *cuts) {
    free(cuts->lines);
    free(cuts->numbers);
}
