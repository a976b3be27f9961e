#include "scratch.h"

Buffer *scratch_add(Scratch **list, const ScratchKind *kind) {
    Scratch *scratch = calloc(1, sizeof *scratch + kind->buffer_count * sizeof(Buffer));
    if (!scratch)
        return NULL;
    scratch->kind = kind;
    scratch->next = *list;
    *list = scratch;
    return scratch->buffers;
}

void scratch_trim(Scratch *list) {
    for (; list; list = list->next)
        for (size_t i = 0; i < list->kind->buffer_count; i++)
            trim(&list->buffers[i]);
}
