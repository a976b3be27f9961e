#include "suggest.h"

#include <math.h>

#include "../state/slips.h"

typedef struct {
    double score;
    size_t place; /* among the nearest, which settles a tie */
    Hit hit;
} Ranked;

typedef struct {
    ARRAY(uint32_t) typed, meant;
    ARRAY(double) rows;
    ARRAY(Ranked) ranked;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* The text must have room in `out`. Damage gives other symbols, but never more. */
static Symbols symbols_of(const Text *text, uint32_t *out) {
    for (uint32_t i = 0, at = 0; i < text->length; i++)
        out[i] = at < text->size ? next_symbol(text->utf8, &at) : 0;
    return (Symbols){out, text->length};
}

static int compare_ranked(const void *left, const void *right) {
    const Ranked *a = left, *b = right;
    if (a->score != b->score)
        return a->score < b->score ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

/* A weight that has no logarithm counts as half of the lightest that has one. */
static double least_weight(const Search *search) {
    const Hit *hits = search->hits.items.data;
    double least = HUGE_VAL;
    for (size_t i = 0; i < search->hits.count; i++) {
        const double weight =
            weight_of_row(search->ladder->members[hits[i].member].part, hits[i].row);
        least = weight > 0 && weight < least ? weight : least;
    }
    return least < HUGE_VAL ? least / 2 : 1;
}

void rank_suggestions(Search *search) {
    const Slips *slips = search->request->slips;
    const size_t count = search->hits.count;
    Memory *memory = count > 1 ? memory_of(search) : NULL;
    if (!memory || !ROOM_FOR(search, memory->typed, search->query.length + 1) ||
        !ROOM_FOR(search, memory->ranked, count))
        return;
    const Symbols typed = symbols_of(&search->query, memory->typed.items);
    const double lightest = least_weight(search);
    Hit *hits = search->hits.items.data;
    Ranked *ranked = memory->ranked.items;
    for (size_t i = 0; i < count; i++) {
        const Part *part = search->ladder->members[hits[i].member].part;
        const Text text = text_in_run(&part->strings, hits[i].run, hits[i].row);
        if (!ROOM_FOR(search, memory->meant, text.length + 1) ||
            !ROOM_FOR(search, memory->rows, 3 * ((size_t)text.length + 1)))
            return;
        double cost = 0;
        if (hits[i].distance)
            fail(search,
                 slips_cost(slips, typed, symbols_of(&text, memory->meant.items),
                            (uint32_t)hits[i].distance, memory->rows.items, search->budget, &cost));
        const double weight = weight_of_row(part, hits[i].row);
        const double bonus =
            slips->prices.weight * log(weight > 0 && weight < HUGE_VAL ? weight : lightest);
        ranked[i] = (Ranked){hits[i].distance ? cost - bonus : -HUGE_VAL, i, hits[i]};
    }
    qsort(ranked, count, sizeof *ranked, compare_ranked);
    search->hits.count = LEAST(count, search->request->suggested);
    for (size_t i = 0; i < search->hits.count; i++)
        hits[i] = ranked[i].hit;
}
