/* What all indexed rungs share: fingerprints to slots, slots to candidates.
 *
 * Each stage prefetches for the next, so that a query's cache misses overlap.
 */
#ifndef EDLSH_PROBE_H
#define EDLSH_PROBE_H

#include "rows.h"

typedef struct {
    const Slice *slice;
    uint32_t fingerprint;
    Slot slot;
} Probe;

/* Segment rows that wait to be verified. */
typedef struct {
    Buffer *rows; /* each once */
    size_t count;
    bool is_marked;   /* they have their bits in the search's `seen` */
    bool is_unsifted; /* some came without a signature */
    /* Rows without signatures wait here while they fit, repeats and all. Their signatures rule out
     * most, and it is quicker to look for repeats among the rest. */
    uint32_t loose_count, loose[BLOCK];
} Queue;

/* Writes in place. Copying a probe from the stack would wait for the prefetch's page walk, and so
 * keep the next probe's from overlapping it. */
INLINE void probe_start(Probe *probe, const TableSet *set, uint32_t table, uint32_t fingerprint) {
    const Shape *shape = &set->shape;
    const Slice *slice =
        &set->slices[((size_t)table << shape->slice_bits) + slice_number(shape, fingerprint)];
    PREFETCH(slice->data + 4 * slot_number(shape, fingerprint));
    probe->slice = slice;
    probe->fingerprint = fingerprint;
}

/* Reads the probes' directories. Returns the number of postings in their slots. */
uint64_t probes_locate(Search *search, const TableSet *set, Probe *probes, size_t count);

/* Starts fetching the postings of located probes. */
void probes_prefetch(const TableSet *set, const Probe *probes, size_t count);

/* Queues each row of `rows` that the probes lead to, unless its posting carries a signature that
 * differs in more than `limit` bits. */
void probes_collect(Search *search, const TableSet *set, const Probe *probes, size_t count,
                    const Rows *rows, int32_t limit, Queue *queue);

/* These bracket the use of probes_collect in one segment. The second verifies each row
 * once, and empties the queue. */
bool queue_begin(Search *search, Queue *queue);
void queue_verify(Search *search, Queue *queue, const Rows *window);

#endif
