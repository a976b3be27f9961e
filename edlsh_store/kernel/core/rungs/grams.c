#include "grams.h"

#include "absences.h"
#include "scan.h"

/* Under a limit, survivors are verified in this many rounds, the most promising first. */
#define ROUNDS 6

/* Tells whether a row comes after the origin of a join, in the order of the segment. */
static bool follows_origin(const Search *search, uint32_t part, Window window) {
    if (!search->first_row)
        return true;
    const Candidate *origin = &search->origin->own;
    const Member *member = &search->route->members[part];
    if (window.run->length != origin->run->length)
        return window.run->length > origin->run->length;
    return member != origin->member ? member > origin->member : window.row > origin->row;
}

/* Verifies the survivors whose bounds are in (above, most]. */
static void verify_survivors(Search *search, uint32_t part, Survivors survivors, int32_t above,
                             int32_t most) {
    Candidate candidates[HANDFUL];
    uint32_t size = 0;
    for (size_t i = 0; i < survivors.count && search->status == OK; i++) {
        const Survivor survivor = survivors.items[i];
        const Window window = survivor.window;
        if (survivor.least > above && survivor.least <= most &&
            survivor.least <= accepted_at(search, window.run->length) &&
            follows_origin(search, part, window))
            candidates[size++] = (Candidate){&search->route->members[part], window.run, window.row};
        if (size == HANDFUL || i + 1 == survivors.count) {
            verify_candidates(search, candidates, size);
            size = 0;
        }
    }
}

static void search_member(Search *search, uint32_t part, const Rows *window) {
    const int32_t radius = LEAST(search->radius, search->hits.bound);
    const Survivors survivors =
        grams_survivors(search, search->route->members[part].grams, window->start->length,
                        window->end[-1].length, radius, false);
    int32_t best = radius;
    for (size_t i = 0; i < survivors.count; i++)
        best = LEAST(best, survivors.items[i].least);
    /* The first round takes just the best, and each further one twice as wide a range. */
    int32_t above = -1;
    for (int round = search->request->limit == NO_LIMIT ? ROUNDS : 1; round <= ROUNDS; round++) {
        const int32_t most = best + (round > 1 ? (radius - best) >> (ROUNDS - round) : 0);
        verify_survivors(search, part, survivors, above, most);
        above = most;
    }
}

bool search_grams(Search *search, const Rows *window) {
    const Route *route = search->route;
    const int32_t radius = LEAST(search->radius, search->hits.bound);
    bool served = false;
    for (uint32_t part = 0; part < route->segment->part_count; part++) {
        const Member *member = &route->members[part];
        if (grams_serve(search, member, radius) &&
            window->end[-1].length >= member->grams->min_length) {
            search_member(search, part, window);
            served = true;
        }
    }
    for (const Stretch *stretch = window->start->stretches;
         served && stretch < window->end->stretches; stretch++) {
        const Member *member = &route->members[stretch->part];
        if (!grams_serve(search, member, radius) ||
            stretch->start->length < member->grams->min_length)
            scan_stretch(search, stretch);
    }
    return served;
}
