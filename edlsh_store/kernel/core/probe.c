#include "probe.h"

/* Slots longer than this are worth a binary search for the rows that count. */
#define LONG_SLOT 128
/* Beyond these, the processor follows a slot by itself. */
#define PREFETCHED_POSTINGS 64

uint64_t probes_locate(Search *search, const TableSet *set, Probe *probes, size_t count) {
    const Shape *shape = &set->shape;
    uint64_t postings = 0;
    for (Probe *probe = probes; probe < probes + count; probe++) {
        if (!slice_slot(shape, probe->slice, probe->fingerprint, &probe->slot)) {
            fail(search, DAMAGED);
            return 0;
        }
        size_t start = probe->slot.start, end = probe->slot.end;
        PREFETCH(probe->slice->data + shape->entries_at + 4 * start);
        if (set->shape.with_signatures) {
            for (size_t at = start; at < LEAST(end + 7, start + PREFETCHED_POSTINGS); at += 8)
                PREFETCH(slice_signatures(shape, probe->slice) + 8 * at);
        } else {
            PREFETCH(probe->slice->data + shape->entries_at + 4 * end);
        }
        postings += end - start;
    }
    search->step.probes += count;
    spend(search, 50 * count);
    return postings;
}

/* Lists the positions of the entries from `lowest` to `lowest + span`. */
INLINE uint32_t filter_entries(const uint8_t *entries, uint32_t count, uint32_t lowest,
                               uint32_t span, uint32_t *out) {
    uint32_t kept = 0;
    for (uint32_t at = 0; at < count; at++) {
        out[kept] = at;
        kept += load32(entries, at) - lowest <= span;
    }
    return kept;
}

static void collect_slot(Search *search, const TableSet *set, const Probe *probe, const Rows *rows,
                         int32_t limit) {
    const uint8_t *entries = probe->slice->data + set->shape.entries_at;
    const uint8_t *signatures = slice_signatures(&set->shape, probe->slice);
    /* Rows are sorted by length, so one range of entries tests both fingerprint and length. */
    const uint32_t lowest =
        entry_tag(&set->shape, probe->fingerprint) | (rows->first_row - set->shape.first_row);
    const uint32_t span = rows->end_row - rows->first_row - 1;
    Slot slot = probe->slot;
    /* A piece's fingerprint includes the length, so its slot has little to cut outside a join. */
    if (slot.end - slot.start > LONG_SLOT) {
        if (!set->shape.with_signatures || rows->first_row > rows->start->first_row)
            slot.start = slot_bound(entries, slot, lowest);
        if (!set->shape.with_signatures)
            slot.end = slot_bound(entries, slot, (uint64_t)lowest + span + 1);
    }
    for (uint32_t first = slot.start; first < slot.end && search->status == OK; first += BLOCK) {
        uint32_t kept[BLOCK], count, size = LEAST(BLOCK, slot.end - first);
        if (set->shape.with_signatures) {
            count = search->isa->filter(signatures + 8 * (size_t)first, size, search->signature,
                                        limit, kept);
            search->step.candidates += size;
            search->step.sifted += count;
        } else {
            count = filter_entries(entries + 4 * (size_t)first, size, lowest, span, kept);
            search->step.candidates += count;
        }
        if (!reserve(&search->candidates, 4 * (search->candidate_count + count + 1))) {
            fail(search, OUT_OF_MEMORY);
            return;
        }
        uint32_t *candidates = search->candidates.data;
        uint8_t *seen = search->seen.data;
        size_t queued = search->candidate_count;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t offset = load32(entries, first + kept[i]) - lowest;
            if (offset > span)
                continue;
            uint32_t row = rows->first_row + offset;
            candidates[queued] = row;
            queued += !bit_at(seen, row);
            seen[row / 8] |= (uint8_t)(1 << row % 8);
        }
        search->candidate_count = queued;
        spend(search, size + 2 * count);
    }
}

void probes_collect(Search *search, const TableSet *set, const Probe *probes, size_t count,
                    const Rows *rows, int32_t limit) {
    for (size_t i = 0; i < count && search->status == OK; i++)
        collect_slot(search, set, &probes[i], rows, limit);
}

bool candidates_begin(Search *search) {
    search->candidate_count = 0;
    return make_room(search, &search->seen, search->route->segment->count / 8 + 1);
}

/* Keeps the candidates whose signatures are close enough, and counts them. */
static uint32_t sift_by_signature(const Search *search, Candidate *candidates, uint32_t count) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        const Candidate candidate = candidates[kept] = candidates[i];
        const uint64_t signature = load64(candidate.member->part->signatures, candidate.row);
        kept += count_ones(signature ^ search->signature) <=
                signature_limit(search, search->hits.bound, candidate.run->length);
    }
    return kept;
}

/* Leaves `seen` zeroed for the next query, whatever the status. */
void candidates_verify(Search *search, const Rows *window) {
    const uint32_t *rows = search->candidates.data;
    const size_t count = search->candidate_count;
    for (size_t i = 0; i < count; i++)
        ((uint8_t *)search->seen.data)[rows[i] / 8] = 0;
    Place place = place_at(window->start);
    for (size_t first = 0; first < count && search->status == OK; first += HANDFUL) {
        Candidate candidates[HANDFUL];
        uint32_t size = (uint32_t)LEAST(HANDFUL, count - first);
        for (uint32_t i = 0; i < size; i++) {
            place_move(&place, window->start, window->end, rows[first + i]);
            candidates[i] =
                (Candidate){&search->route->members[place.stretch->part], place.run, place.row};
        }
        /* Postings of the hash carry no signatures. For many candidates, fetching those pays. */
        if (search->step.kind == LSH && count > 16)
            size = sift_by_signature(search, candidates, size);
        verify_candidates(search, candidates, size);
    }
}
