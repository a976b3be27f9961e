#include "pieces.h"

#include "probe.h"
#include "scan.h"

/* A band, and the probes that cover it. With no probes, it is scanned. */
typedef struct {
    Rows rows;
    size_t first_probe, probe_count;
} Plan;

typedef struct {
    ARRAY(Plan) plans;
    ARRAY(Probe) probes;
    ARRAY(uint8_t) swapped;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* Exact for Levenshtein, unless the pieces are so short that some would start outside the query. */
INLINE size_t most_probes(Metric metric, int32_t radius, int32_t gap) {
    if (metric == HAMMING)
        return (size_t)radius + 1;
    return (size_t)((radius * radius - gap * gap) / 2 + radius + 1) * (metric == OSA ? 2 : 1);
}

/* The fingerprint of the query's symbols [start, end), had the last been swapped with the next. */
static uint32_t swapped_fingerprint(const Search *search, uint8_t *piece, uint32_t start,
                                    uint32_t end, uint32_t length) {
    const Text *query = &search->query;
    const uint32_t from = byte_offset(query, start), kept = byte_offset(query, end - 1) - from;
    const uint32_t next = byte_offset(query, end), moved = byte_offset(query, end + 1) - next;
    for (uint32_t at = 0; at < kept; at += 8)
        memcpy(piece + at, query->utf8 + from + at, 8);
    memcpy(piece + kept, query->utf8 + next, 8);
    return bytes_fingerprint(piece, kept + moved, length);
}

INLINE size_t start_probes(const Search *search, Metric metric, const TableSet *set,
                           uint32_t length, int32_t radius, uint8_t *swapped, Probe *probes) {
    const Text *query = &search->query;
    const int32_t surplus = (int32_t)query->length - (int32_t)length;
    size_t count = 0;
    for (int32_t piece = 0, start = 0, end; piece <= radius; piece++, start = end) {
        end = (int32_t)piece_start(length, (uint32_t)piece + 1, set->count);
        const int32_t before = metric == HAMMING ? 0 : piece, after = radius - piece;
        int32_t lowest = MOST(MOST(-before, surplus - after), -start);
        int32_t highest = LEAST(LEAST(before, surplus + after), (int32_t)query->length - end);
        /* Without substitutions, every edit before the piece moves it by one. */
        if (metric == INDEL)
            lowest += (lowest ^ piece) & 1;
        for (int32_t shift = lowest; shift <= highest; shift += metric == INDEL ? 2 : 1) {
            const uint32_t from = (uint32_t)(start + shift), to = (uint32_t)(end + shift);
            probes[count++] =
                probe_start(set, (uint32_t)piece, piece_fingerprint(query, from, to, length));
            if (metric == OSA && abs(surplus - shift) < after && from < to && to < query->length &&
                symbol_at(query, to - 1) != symbol_at(query, to))
                probes[count++] = probe_start(
                    set, (uint32_t)piece, swapped_fingerprint(search, swapped, from, to, length));
        }
    }
    return count;
}

/* Makes the plans and their probes, and counts the plans. */
static size_t plan_bands(Search *search, const TableSet *set, const Rows *window, Memory *memory) {
    const Metric metric = search->request->metric;
    size_t plan_count = 0, probe_count = 0;
    if (!ROOM_FOR(search, memory->plans, window->end - window->start) ||
        (metric == OSA && !ROOM_FOR(search, memory->swapped, search->query.size + 2 * SLACK)))
        return 0;
    for (const Band *band = window->start; band < window->end; band++) {
        Plan plan = {rows_of_bands(search, band, band + 1), probe_count, 0};
        const int32_t radius = sought_at(search, band->length);
        if (plan.rows.first_row >= plan.rows.end_row || radius < 0)
            continue;
        const size_t most = most_probes(metric, radius, length_gap(search, band->length));
        if (!ROOM_FOR(search, memory->probes, probe_count + most))
            return 0;
        /* A probe costs about as much as this many rows. Signatures reject little at large radii.
         */
        const size_t rows_per_probe = radius <= 4 ? 32 : 2;
        if (band->first_row >= set->shape.first_row &&
            scan_cost(search, &plan.rows) > most * rows_per_probe) {
            Probe *probes = memory->probes.items + probe_count;
            plan.probe_count = metric == LEVENSHTEIN
                                   ? start_probes(search, LEVENSHTEIN, set, band->length, radius,
                                                  memory->swapped.items, probes)
                                   : start_probes(search, metric, set, band->length, radius,
                                                  memory->swapped.items, probes);
        }
        probe_count += plan.probe_count;
        memory->plans.items[plan_count++] = plan;
    }
    return plan_count;
}

bool search_pieces(Search *search, const TableSet *set, const Rows *window,
                   uint64_t most_postings) {
    Memory *memory = memory_of(search);
    if (!memory)
        return true;
    const size_t plan_count = plan_bands(search, set, window, memory);
    Plan *plans = memory->plans.items;
    Probe *probes = memory->probes.items;
    uint64_t cost = 0;
    for (size_t i = 0; i < plan_count; i++) {
        Plan *plan = &plans[i];
        uint64_t rows = scan_cost(search, &plan->rows);
        uint64_t postings =
            probes_locate(search, set, probes + plan->first_probe, plan->probe_count);
        if (postings >= rows)
            plan->probe_count = 0;
        cost += plan->probe_count ? postings : rows;
    }
    if (cost > most_postings)
        return false;
    Queue queue;
    if (!queue_begin(search, &queue))
        return true;
    for (size_t i = 0; i < plan_count; i++) {
        const Plan *plan = &plans[i];
        const uint32_t length = plan->rows.start->length;
        if (plan->probe_count)
            probes_collect(search, set, probes + plan->first_probe, plan->probe_count, &plan->rows,
                           signature_limit(search, accepted_at(search, length), length), &queue);
        else
            scan_band(search, plan->rows.start);
    }
    queue_verify(search, &queue, window);
    return true;
}
