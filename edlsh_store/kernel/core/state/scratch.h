/* Working memory that outlasts a query, so that the next one allocates nothing.
 *
 * A file that needs some declares a struct of nothing but arrays, and names it with OWN_SCRATCH.
 * No other file can reach it, and none needs to know of it.
 */
#ifndef EDLSH_SCRATCH_H
#define EDLSH_SCRATCH_H

#include "../../stored/common.h"

/* Its address tells one file's scratch from another's. */
typedef struct {
    size_t buffer_count;
} ScratchKind;

typedef struct Scratch {
    const ScratchKind *kind;
    struct Scratch *next;
    Buffer buffers[];
} Scratch;

/* Adds zeroed buffers to a list, and returns them; or NULL if there is no room. */
Buffer *scratch_add(Scratch **list, const ScratchKind *kind);

void scratch_trim(Scratch *list);

INLINE Buffer *scratch_find(Scratch **list, const ScratchKind *kind) {
    for (Scratch *scratch = *list; scratch; scratch = scratch->next)
        if (scratch->kind == kind)
            return scratch->buffers;
    return scratch_add(list, kind);
}

#endif
