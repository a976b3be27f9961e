/* Which rows a request's conditions leave, and the quickest list of them in each member. */
#ifndef EDLSH_SELECTION_H
#define EDLSH_SELECTION_H

#include "search.h"

/* Finding the rows of one length in a list costs as much as scanning this many of a part. */
#define ROWS_PER_LIST 64

/* A condition, in one part's terms. */
typedef struct {
    const Field *field;
    const uint32_t *codes; /* ascending */
    uint32_t count;
} Test;

typedef struct Selection {
    const Test *tests;     /* one for each condition */
    const Test *narrowest; /* the one to scan by; NULL if scanning every row costs less */
    uint32_t scanned;      /* the rows that a scan would look at */
} Selection;

/* The bytes that `select_rows` needs. */
size_t selections_size(const Request *request, const Ladder *ladder);

/* Resolves the conditions into `room`, once for all queries. Those that follow the query pass
 * every row. Returns a selection for each member. */
const Selection *select_rows(Search *search, void *room);

/* Narrows the ladder's selections to the rows that agree with a row where they must. */
void select_partners(Search *search, const Candidate *row);

/* Calls `visit` for each selected row among `rows` of a member, by its list if there is one. */
void visit_selected(Search *search, const Member *member, Slot rows,
                    void (*visit)(void *context, Candidate row), void *context);

/* The share of a route's rows that a scan would look at. */
double selection_density(const Search *search, const Route *route);

INLINE const Selection *selection_of(const Search *search, const Member *member) {
    return search->selections + member_number(search, member);
}

/* The test by whose lists a member is best scanned, or NULL. */
INLINE const Test *narrowest_test(const Search *search, const Member *member) {
    return search->request->condition_count ? selection_of(search, member)->narrowest : NULL;
}

/* Where a test's `number`-th list has `rows`. */
INLINE Slot listed_rows(const Test *test, uint32_t number, Slot rows) {
    Slot list;
    if (!field_list(test->field, test->codes[number], &list))
        return (Slot){0, 0};
    list.start = slot_bound(test->field->rows, list, rows.start);
    list.end = slot_bound(test->field->rows, list, rows.end);
    return list;
}

INLINE bool passes(const Test *test, uint32_t row) {
    if (!test->field)
        return true;
    if (!test->count)
        return false;
    const uint32_t code = load32(test->field->codes, row);
    const uint32_t *at = test->codes;
    for (uint32_t count = test->count; count > 1; count -= count / 2)
        at += at[count / 2] <= code ? count / 2 : 0;
    return *at == code;
}

/* Tells whether a row is live and meets the conditions. */
INLINE bool is_selected(const Search *search, const Member *member, uint32_t row) {
    if (member->dead && bit_at(member->dead, row))
        return false;
    for (uint32_t i = 0; i < search->request->condition_count; i++)
        if (!passes(&selection_of(search, member)->tests[i], row))
            return false;
    return true;
}

#endif
