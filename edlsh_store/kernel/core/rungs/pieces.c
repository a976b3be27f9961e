#include "pieces.h"

#include "probe.h"
#include "scan.h"

/* The postings of other pieces that a slot usually holds. */
#define STRANGERS_PER_SLOT 8
/* Reading one more directory costs as much as this many postings with signatures. */
#define POSTINGS_PER_PROBE 48
/* A posting without a signature costs as much as this many with one, or as so many scanned rows. */
#define UNSIFTED_PRICE 8

/* A band, and the probes that cover it. With no probes, it is scanned. */
typedef struct {
    Rows rows;
    const TableSet *set;
    int32_t radius;
    size_t first_probe, probe_count;
} Plan;

/* The cheapest of the first pieces that a turn may take, with the postings of all turns so far. */
typedef struct {
    uint64_t postings;
    int32_t way;
    Slot probes;
} Choice;

typedef struct {
    ARRAY(Plan) plans;
    ARRAY(Probe) probes;
    ARRAY(uint8_t) swapped;
    ARRAY(Probe) trials;
    ARRAY(Choice) choices;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* How the strings of one band are probed. A piece's turn is its number among those chosen. */
typedef struct {
    Search *search;
    Memory *memory;
    const TableSet *set;
    uint32_t length, bounds[MOST_PIECES + 1];
    int32_t radius, surplus;
} Cutting;

typedef struct {
    int32_t lowest, highest;
} Shifts;

/* Exact for Levenshtein, unless the pieces are so short that some would start outside the query. */
INLINE size_t most_probes(Metric metric, int32_t radius, int32_t gap) {
    if (metric == HAMMING)
        return (size_t)radius + 1;
    return (size_t)((radius * radius - gap * gap) / 2 + radius + 1) * (metric == OSA ? 2 : 1);
}

INLINE void start_cutting(Cutting *cutting, Search *search, Memory *memory, const Plan *plan) {
    cutting->search = search;
    cutting->memory = memory;
    cutting->set = plan->set;
    cutting->length = plan->rows.start->length;
    cutting->radius = plan->radius;
    cutting->surplus = (int32_t)search->query.length - (int32_t)cutting->length;
    cuts_of(&plan->set->cuts, cutting->length, cutting->bounds);
}

/* How far from its own place a piece may lie in the query, in a turn. */
INLINE Shifts shifts_of(const Cutting *cutting, Metric metric, int32_t piece, int32_t turn) {
    const int32_t before = metric == HAMMING ? 0 : turn, after = cutting->radius - turn;
    const int32_t start = (int32_t)cutting->bounds[piece],
                  end = (int32_t)cutting->bounds[piece + 1];
    int32_t lowest = MOST(MOST(-before, cutting->surplus - after), -start);
    /* Without substitutions, every edit before the piece moves it by one. */
    if (metric == INDEL)
        lowest += (lowest ^ turn) & 1;
    return (Shifts){lowest, LEAST(LEAST(before, cutting->surplus + after),
                                  (int32_t)cutting->search->query.length - end)};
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

/* Starts the probes of a piece in a turn, and counts them. */
INLINE size_t probe_piece(const Cutting *cutting, Metric metric, int32_t piece, int32_t turn,
                          Probe *probes) {
    const Text *query = &cutting->search->query;
    const Shifts shifts = shifts_of(cutting, metric, piece, turn);
    size_t count = 0;
    for (int32_t shift = shifts.lowest; shift <= shifts.highest; shift += metric == INDEL ? 2 : 1) {
        const uint32_t from = cutting->bounds[piece] + (uint32_t)shift,
                       to = cutting->bounds[piece + 1] + (uint32_t)shift;
        probe_start(&probes[count++], cutting->set, (uint32_t)piece,
                    piece_fingerprint(query, from, to, cutting->length));
        if (metric == OSA && abs(cutting->surplus - shift) < cutting->radius - turn && from < to &&
            to < query->length && symbol_at(query, to - 1) != symbol_at(query, to))
            probe_start(&probes[count++], cutting->set, (uint32_t)piece,
                        swapped_fingerprint(cutting->search, cutting->memory->swapped.items, from,
                                            to, cutting->length));
    }
    return count;
}

/* Before any directory is read, the first pieces are as good a choice as any. */
INLINE size_t probe_first_pieces(const Cutting *cutting, Metric metric, Probe *probes) {
    size_t count = 0;
    for (int32_t turn = 0; turn <= cutting->radius; turn++)
        count += probe_piece(cutting, metric, turn, turn, probes + count);
    return count;
}

/* Reads the directories of every piece in every turn that it could take, and probes the cheapest
 * pieces instead. Returns the number of their postings. */
static uint64_t choose_pieces(Search *search, Memory *memory, Plan *plan) {
    Cutting cutting;
    start_cutting(&cutting, search, memory, plan);
    const Metric metric = search->request->metric;
    /* The piece of a turn is its own, or up to `ways - 1` later. */
    const int32_t turns = plan->radius + 1, ways = (int32_t)plan->set->count - plan->radius;
    if (!ROOM_FOR(search, memory->trials,
                  (size_t)ways * most_probes(metric, plan->radius, abs(cutting.surplus))) ||
        !ROOM_FOR(search, memory->choices, turns * ways))
        return 0;
    Probe *trials = memory->trials.items;
    Choice *choices = memory->choices.items;
    size_t count = 0;
    for (int32_t turn = 0, at = 0; turn < turns; turn++)
        for (int32_t way = 0; way < ways; way++, at++) {
            choices[at].probes.start = (uint32_t)count;
            count += probe_piece(&cutting, metric, turn + way, turn, trials + count);
            choices[at].probes.end = (uint32_t)count;
        }
    for (int32_t turn = 0, at = 0; turn < turns; turn++)
        for (int32_t way = 0; way < ways; way++, at++) {
            Choice *choice = &choices[at];
            choice->postings = probes_locate(search, plan->set, trials + choice->probes.start,
                                             choice->probes.end - choice->probes.start) +
                               (turn ? choices[at - ways].postings : 0);
            choice->way = way;
            if (way && choice[-1].postings <= choice->postings)
                *choice = choice[-1];
        }
    Probe *probes = memory->probes.items + plan->first_probe;
    plan->probe_count = 0;
    for (int32_t turn = turns, way = ways - 1; turn--;) {
        const Choice *choice = &choices[turn * ways + way];
        for (uint32_t at = choice->probes.start; at < choice->probes.end; at++)
            probes[plan->probe_count++] = trials[at];
        way = choice->way;
    }
    return choices[turns * ways - 1].postings;
}

INLINE const TableSet *set_covering(const Rungs *rungs, const Band *band) {
    for (uint32_t i = 0; i < rungs->piece_sets; i++) {
        const Shape *shape = &rungs->pieces[i]->shape;
        if (band->first_row >= shape->first_row &&
            band[1].first_row - shape->first_row <= shape->count)
            return rungs->pieces[i];
    }
    return NULL;
}

/* Makes the plans and starts their probes. Returns the number of plans. */
static size_t plan_bands(Search *search, Memory *memory, const Rungs *rungs, const Rows *window) {
    const Metric metric = search->request->metric;
    size_t plan_count = 0, probe_count = 0;
    if (!ROOM_FOR(search, memory->plans, window->end - window->start) ||
        (metric == OSA && !ROOM_FOR(search, memory->swapped, search->query.size + 2 * SLACK)))
        return 0;
    for (const Band *band = window->start; band < window->end; band++) {
        Plan plan = {rows_of_bands(search, band, band + 1), set_covering(rungs, band),
                     sought_at(search, band->length), probe_count, 0};
        if (plan.rows.first_row >= plan.rows.end_row || plan.radius < 0)
            continue;
        const size_t most = most_probes(metric, plan.radius, length_gap(search, band->length));
        if (!ROOM_FOR(search, memory->probes, probe_count + most))
            return 0;
        /* What a probe costs in scanned rows. Signatures reject few of those at large radii. */
        const size_t rows_per_probe = plan.radius <= 4 ? 32 : 2;
        if (plan.set && scan_cost(search, &plan.rows) > most * rows_per_probe) {
            Cutting cutting;
            start_cutting(&cutting, search, memory, &plan);
            Probe *probes = memory->probes.items + probe_count;
            plan.probe_count = metric == LEVENSHTEIN
                                   ? probe_first_pieces(&cutting, LEVENSHTEIN, probes)
                                   : probe_first_pieces(&cutting, metric, probes);
            /* Other pieces may need probes that the first ones could not fit in the query. */
            probe_count += most;
        }
        memory->plans.items[plan_count++] = plan;
    }
    return plan_count;
}

/* Reads a plan's directories, and settles on its pieces or on a scan. Returns what that will cost,
 * in postings with signatures. */
static uint64_t settle(Search *search, Memory *memory, Plan *plan) {
    const uint64_t rows = scan_cost(search, &plan->rows);
    if (!plan->probe_count)
        return rows;
    Probe *probes = memory->probes.items + plan->first_probe;
    const uint64_t price = plan->set->shape.signatures == NO_SIGNATURES ? UNSIFTED_PRICE : 1;
    const uint64_t spare = plan->set->count - (uint32_t)plan->radius - 1;
    uint64_t postings = probes_locate(search, plan->set, probes, plan->probe_count);
    if (spare && postings * price >
                     plan->probe_count * (STRANGERS_PER_SLOT * price + spare * POSTINGS_PER_PROBE))
        postings = choose_pieces(search, memory, plan);
    if (postings * price >= rows + plan->probe_count * STRANGERS_PER_SLOT * (price - 1))
        plan->probe_count = 0;
    probes_prefetch(plan->set, probes, plan->probe_count);
    return plan->probe_count ? postings * price : rows;
}

bool search_pieces(Search *search, const Rungs *rungs, const Rows *window, uint64_t most_postings) {
    Memory *memory = memory_of(search);
    if (!memory)
        return true;
    const size_t plan_count = plan_bands(search, memory, rungs, window);
    Plan *plans = memory->plans.items;
    uint64_t cost = 0;
    for (size_t i = 0; i < plan_count; i++)
        cost += settle(search, memory, &plans[i]);
    search->step.weighed = cost;
    if (cost > most_postings)
        return false;
    Queue queue;
    if (!queue_begin(search, &queue))
        return true;
    for (const Plan *plan = plans; plan < plans + plan_count; plan++) {
        const uint32_t length = plan->rows.start->length;
        /* One set's postings may have had signatures and another's not, so each has its queue. */
        if (plan > plans && plan->set != plan[-1].set)
            queue_verify(search, &queue, window);
        if (plan->probe_count)
            probes_collect(search, plan->set, memory->probes.items + plan->first_probe,
                           plan->probe_count, &plan->rows,
                           signature_limit(search, accepted_at(search, length), length), &queue);
        else
            scan_band(search, plan->rows.start);
    }
    queue_verify(search, &queue, window);
    return true;
}
