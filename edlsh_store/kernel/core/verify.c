#include "verify.h"

/* Points `codes` at each candidate: in place where it is ASCII, or else at a translation. */
INLINE Status locate_codes(Search *search, const Candidate *batch, uint32_t count,
                           const uint8_t **codes) {
    const Pattern *pattern = &search->pattern;
    size_t stride = (size_t)batch->run->length * (pattern->wide ? 4 : 1);
    for (uint32_t i = 0; i < count; i++) {
        Text text = text_in_run(&batch[i].member->part->strings, batch[i].run, batch[i].row);
        codes[i] = text.utf8;
        if (text.size == text.length && !pattern->wide)
            continue;
        if (!reserve(&search->translated, count * stride + SLACK))
            return OUT_OF_MEMORY;
        uint8_t *translation = (uint8_t *)search->translated.data + i * stride;
        codes[i] = translation;
        Status status = pattern_translate(pattern, &text, pattern->wide, translation);
        if (status != OK)
            return status;
    }
    return OK;
}

/* Measures up to `lanes` candidates of one length, by whichever method costs less. */
INLINE void measure(Search *search, const Candidate *batch, uint32_t count, int32_t bound,
                    int32_t *distances) {
    Pattern *pattern = &search->pattern;
    const uint64_t length = batch->run->length, blocks = pattern->length / 64 + 1;
    const uint64_t edits = pattern->metric == HAMMING ? 0 : (uint64_t)bound;
    const uint64_t one_by_one = count * (10 + 2 * edits * edits + length / 16);
    const uint64_t together = 20 + 4 * blocks * LEAST(length, 64 + edits);
    const bool singly = pattern->metric == HAMMING ||
                        (!pattern->wide && bound <= DIAGONALS_LIMIT && one_by_one < together);
    const uint8_t *codes[MOST_LANES];
    spend(search, singly ? one_by_one : together);
    fail(search, locate_codes(search, batch, count, codes));
    if (search->status != OK)
        return;
    if (singly) {
        for (uint32_t i = 0; i < count; i++)
            distances[i] = pattern->metric == HAMMING
                               ? pattern_mismatches(pattern, codes[i], bound)
                               : pattern_diagonals(pattern, codes[i], (int32_t)length, bound);
    } else {
        for (uint32_t i = count; i < search->isa->lanes; i++)
            codes[i] = codes[0];
        fail(search, search->isa->distances(pattern, codes, (int32_t)length, bound, distances));
    }
}

static void verify_batch(Search *search, const Candidate *batch, uint32_t count) {
    const uint32_t length = batch->run->length, own = search->query.length;
    const uint32_t greatest = search->pattern.metric == INDEL ? length + own : MOST(length, own);
    const int32_t bound = LEAST(accepted_at(search, length), (int32_t)greatest);
    if (bound < 0)
        return;
    int32_t distances[MOST_LANES];
    measure(search, batch, count, bound, distances);
    search->step.verified += count;
    if (search->status != OK)
        return;
    /* Which lanes match is unpredictable, so they are picked out without a branch for each. */
    uint32_t within = 0;
    for (uint32_t i = 0; i < count; i++)
        within |= (uint32_t)(distances[i] <= bound) << i;
    for (; within && search->status == OK; within &= within - 1) {
        int lane = trailing_zeros(within);
        search->status = hits_add(&search->hits, hit_of(search, &batch[lane], distances[lane]));
        if (search->request->goal == ANY)
            fail(search, SATISFIED);
    }
}

void verify_candidates(Search *search, Candidate *candidates, uint32_t count) {
    const Hits *hits = &search->hits;
    /* Once nothing closer than the last hit is left to find, most rows lose by their id alone. */
    const bool only_ties = hits->full && hits->last.distance <= search->least;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        const Candidate candidate = candidates[i];
        if (!is_selected(search, candidate.member, candidate.row))
            continue;
        if (only_ties) {
            const Hit at_best = hit_of(search, &candidate, search->least);
            if (!hits_admit(hits, &at_best))
                continue;
        }
        const Part *part = candidate.member->part;
        Text text = text_in_run(&part->strings, candidate.run, candidate.row);
        PREFETCH(text.utf8);
        PREFETCH(text.utf8 + LEAST(text.size, 64));
        PREFETCH(part->ids + 8 * (size_t)candidate.row);
        if (part->weights)
            PREFETCH(part->weights + 8 * (size_t)candidate.row);
        candidates[kept++] = candidate;
    }
    for (uint32_t start = 0, end; start < kept && search->status == OK; start = end) {
        const uint32_t full = LEAST(kept, start + search->isa->lanes);
        const uint32_t length = candidates[start].run->length;
        for (end = start + 1; end < full && candidates[end].run->length == length;)
            end++;
        verify_batch(search, candidates + start, end - start);
    }
}

void verify_rows(Search *search, const Member *member, const Run *start, const Run *end,
                 const uint32_t *rows, size_t count) {
    const Run *run = start;
    for (size_t first = 0; first < count && search->status == OK; first += HANDFUL) {
        Candidate candidates[HANDFUL];
        const uint32_t size = (uint32_t)LEAST(HANDFUL, count - first);
        for (uint32_t i = 0; i < size; i++) {
            const uint32_t row = rows[first + i];
            if (row < run->first_row || row >= run[1].first_row)
                run = run_of_row(start, end, row);
            candidates[i] = (Candidate){member, run, row};
        }
        verify_candidates(search, candidates, size);
    }
}
