#include "verify.h"

#define FEW_MATCHES 4

typedef struct {
    ARRAY(uint8_t) translated;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* Points `codes` at a translation of each candidate that is not its own codes already. */
static Status translate(Search *search, const Candidate *batch, uint32_t count,
                        const uint8_t **codes) {
    const Pattern *pattern = &search->pattern;
    const size_t stride = (size_t)batch->run->length * (pattern->wide ? 4 : 1);
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->translated, count * stride + SLACK))
        return search->status;
    for (uint32_t i = 0; i < count; i++) {
        const Text text = {codes[i], batch[i].run->size, batch[i].run->length, NULL, NULL};
        if (text.size == text.length && !pattern->wide)
            continue;
        uint8_t *translation = memory->translated.items + i * stride;
        codes[i] = translation;
        Status status = pattern_translate(pattern, &text, pattern->wide, translation);
        if (status != OK)
            return status;
    }
    return OK;
}

/* Measures up to `lanes` strings of one length, by whichever method costs less. */
INLINE void measure(Search *search, const uint8_t **codes, uint32_t count, uint64_t length,
                    int32_t bound, int32_t *distances) {
    Pattern *pattern = &search->pattern;
    const uint64_t blocks = pattern->length / 64 + 1;
    const uint64_t edits = pattern->metric == HAMMING ? 0 : (uint64_t)bound;
    const uint64_t one_by_one = count * (10 + 2 * edits * edits + length / 16);
    const uint64_t together = 20 + 4 * blocks * LEAST(length, 64 + edits);
    const bool singly = pattern->metric == HAMMING ||
                        (!pattern->wide && bound <= DIAGONALS_LIMIT && one_by_one < together);
    spend(search, singly ? one_by_one : together);
    if (search->status != OK)
        return;
    if (singly) {
        for (uint32_t i = 0; i < count; i++)
            distances[i] = pattern->metric == HAMMING
                               ? pattern_mismatches(pattern, codes[i], bound)
                               : pattern_diagonals(pattern, codes[i], (int32_t)length, bound);
    } else {
        const uint8_t *lanes[MOST_LANES];
        for (uint32_t i = 0; i < MOST_LANES; i++)
            lanes[i] = codes[i < count ? i : 0];
        fail(search, search->isa->distances(pattern, lanes, (int32_t)length, bound, distances));
    }
}

/* Tells whether strings of this length are measured a word each, and so any number at once. */
INLINE bool fits_word(const Search *search, uint32_t length) {
    return length - 1 < 8 && search->hits.bound <= WORD_EDITS && !search->pattern.wide;
}

static uint64_t verify_words(Search *search, const uint8_t **codes, uint32_t count, uint32_t length,
                             int32_t bound, int32_t *distances) {
    uint64_t words[HANDFUL + MOST_LANES];
    for (uint32_t i = 0; i < count; i++)
        words[i] = load64(codes[i], 0);
    memset(words + count, 0, MOST_LANES * sizeof *words);
    spend(search, 20 + 5 * count);
    return search->isa->word_distances(&search->pattern, words, count, (int32_t)length, bound,
                                       distances);
}

/* Measures up to `lanes` candidates of one length, or more if they fit words. Returns a bit for
 * each that is close enough. */
static uint64_t verify_batch(Search *search, const Candidate *batch, const uint8_t **codes,
                             uint32_t count, bool all_ascii, int32_t *distances) {
    const uint32_t length = batch->run->length, own = search->query.length;
    const uint32_t greatest = search->pattern.metric == INDEL ? length + own : MOST(length, own);
    const int32_t bound = LEAST(accepted_at(search, length), (int32_t)greatest);
    if (bound < 0)
        return 0;
    if (!all_ascii || search->pattern.wide)
        fail(search, translate(search, batch, count, codes));
    search->step.verified += count;
    if (fits_word(search, length))
        return verify_words(search, codes, count, length, bound, distances);
    measure(search, codes, count, length, bound, distances);
    /* Which lanes match is unpredictable, so they are picked out without a branch for each. */
    uint64_t within = 0;
    for (uint32_t i = 0; i < count && search->status == OK; i++)
        within |= (uint64_t)(distances[i] <= bound) << i;
    return within;
}

static void report(Search *search, const Candidate *candidates, const int32_t *distances,
                   uint64_t matches) {
    for (; matches && search->status == OK; matches &= matches - 1) {
        const int at = trailing_zeros(matches);
        add_hit(search, &candidates[at], hit_of(search, &candidates[at], distances[at]));
        if (search->request->goal == ANY)
            fail(search, SATISFIED);
    }
}

/* Keeps the candidates that are selected and could still be among the best, and counts them. */
static uint32_t screen(const Search *search, Candidate *candidates, uint32_t count) {
    const Hits *hits = &search->hits;
    /* Once nothing closer than the last hit is left to find, most rows lose by their id alone. */
    const bool only_ties = hits->full && hits->last.distance <= search->least;
    if (!only_ties && !search->request->condition_count && !search->ladder->has_dead)
        return count;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        const Candidate candidate = candidates[kept] = candidates[i];
        if (only_ties) {
            const Hit at_best = hit_of(search, &candidate, search->least);
            if (!hits_admit(hits, &at_best))
                continue;
        }
        kept += is_selected(search, candidate.member, candidate.row);
    }
    return kept;
}

/* Starts fetching what a hit needs; and if it is `likely` to be returned, what its match does. */
INLINE void prefetch_record(const Candidate *candidate, bool likely) {
    const Part *part = candidate->member->part;
    PREFETCH(head_of_row(part, candidate->row));
    if (part->weights)
        PREFETCH(part->weights + 8 * (size_t)candidate->row);
    if (likely && part->payload_offsets)
        PREFETCH(part->payload_offsets + 4 * (size_t)candidate->row);
}

/* Finds and prefetches each candidate's text. Returns a bit for each that begins another run. */
static uint64_t fetch(const Candidate *candidates, uint32_t count, const uint8_t **codes) {
    uint64_t firsts = 0;
    for (uint32_t i = 0; i < count;) {
        const Run *run = candidates[i].run;
        const uint8_t *start = candidates[i].member->part->strings.bytes + run->offset;
        const size_t first_row = run->first_row, stride = run->stride, last = LEAST(run->size, 128);
        firsts |= (uint64_t)1 << i;
        do {
            codes[i] = start + (candidates[i].row - first_row) * stride;
            PREFETCH(codes[i]);
            if (last > 8)
                PREFETCH(codes[i] + LEAST(last, 64));
            if (last > 64)
                PREFETCH(codes[i] + last);
        } while (++i < count && candidates[i].run == run);
    }
    /* Among few candidates most match, and nothing else would hide the wait for the id. */
    for (uint32_t i = 0; count <= MOST_LANES && i < count; i++)
        prefetch_record(&candidates[i], count <= FEW_MATCHES);
    return firsts;
}

void verify_candidates(Search *search, Candidate *candidates, uint32_t count) {
    const uint8_t *codes[HANDFUL];
    int32_t distances[HANDFUL + MOST_LANES];
    count = screen(search, candidates, count);
    uint64_t firsts = fetch(candidates, count, codes);
    /* A batch's matches are reported after the next is measured, by when their ids have arrived.
     * Long strings cannot wait, since each match may lower the bound on the rest. */
    uint64_t waiting = 0;
    for (uint32_t start = 0, end; start < count && search->status == OK; start = end) {
        const Run *run = candidates[start].run;
        bool all_ascii = run->size == run->length;
        end = fits_word(search, run->length) ? count : LEAST(count, start + search->isa->lanes);
        for (; firsts && (uint32_t)trailing_zeros(firsts) < end; firsts &= firsts - 1) {
            const Run *next = candidates[trailing_zeros(firsts)].run;
            if (next->length != run->length)
                end = (uint32_t)trailing_zeros(firsts);
            else
                all_ascii &= next->size == next->length;
        }
        const uint64_t matches = verify_batch(search, candidates + start, codes + start,
                                              end - start, all_ascii, distances + start)
                                 << start;
        for (uint64_t each = matches; each; each &= each - 1)
            prefetch_record(&candidates[trailing_zeros(each)], false);
        report(search, candidates, distances, run->length > 64 ? waiting | matches : waiting);
        waiting = run->length > 64 ? 0 : matches;
    }
    report(search, candidates, distances, waiting);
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
