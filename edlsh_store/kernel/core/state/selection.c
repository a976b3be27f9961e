#include "selection.h"

/* Finding the rows of one length in a list costs as much as scanning this many of a part. */
#define ROWS_PER_LIST 64

typedef struct {
    ARRAY(Selection) selections;
    ARRAY(Test) tests;
    ARRAY(uint32_t) codes;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* Fills in a test, and returns the number of rows that pass it. */
static uint64_t resolve(Search *search, const Condition *condition, const Part *part, Test *test,
                        uint32_t *codes) {
    const uint8_t *digests = condition->digests;
    uint32_t count = condition->count;
    *test = (Test){NULL, codes, 0};
    if (!digests) {
        const Origin *origin = search->origin;
        if (!origin)
            return part->strings.count;
        const Part *own = part_at(search->ladder->routes[origin->route].segment, &origin->place);
        digests = digest_of_row(&own->fields[condition->field], origin->place.row);
        count = digests != NULL;
    }
    test->field = &part->fields[condition->field];
    uint64_t rows = 0;
    spend(search, 100 * (uint64_t)count);
    for (uint32_t i = 0; i < count; i++) {
        Slot list;
        const uint32_t code = field_code(test->field, digests + (size_t)i * DIGEST_BYTES);
        if (code == NO_CODE)
            continue;
        if (!field_list(test->field, code, &list))
            fail(search, DAMAGED);
        codes[test->count++] = code;
        rows += list.end - list.start;
    }
    return rows;
}

void select_rows(Search *search) {
    const Request *request = search->request;
    const size_t members = search->ladder->member_count;
    size_t values = 0;
    for (uint32_t i = 0; i < request->condition_count; i++)
        values += request->conditions[i].count + 1;
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->selections, members) ||
        !ROOM_FOR(search, memory->tests, members * request->condition_count) ||
        !ROOM_FOR(search, memory->codes, members * values))
        return;
    search->selections = memory->selections.items;
    Test *test = memory->tests.items;
    uint32_t *codes = memory->codes.items;
    for (size_t member = 0; member < members; member++) {
        const Part *part = search->ladder->members[member].part;
        Selection selection = {test, NULL, part->strings.count};
        for (uint32_t i = 0; i < request->condition_count; i++, test++) {
            uint64_t cost = resolve(search, &request->conditions[i], part, test, codes);
            codes += test->count;
            cost += test->count ? ROWS_PER_LIST * (uint64_t)(test->count - 1) : 0;
            if (cost < selection.scanned)
                selection = (Selection){selection.tests, test, (uint32_t)cost};
        }
        memory->selections.items[member] = selection;
    }
}

double selection_density(const Search *search, const Route *route) {
    uint64_t scanned = 0;
    for (uint32_t part = 0; part < route->segment->part_count; part++)
        scanned += selection_of(search, &route->members[part])->scanned;
    return (double)scanned / MOST(route->segment->count, 1);
}

void visit_selected(Search *search, const Member *member, Slot rows,
                    void (*visit)(void *context, Candidate row), void *context) {
    const Strings *strings = &member->part->strings;
    const Test *test = narrowest_test(search, member);
    const Run *run = strings->runs;
    for (uint32_t list = 0; list < (test ? test->count : 1); list++) {
        const Slot positions = test ? listed_rows(test, list, rows) : rows;
        for (uint32_t at = positions.start; at < positions.end && search->status == OK; at++) {
            const uint32_t row = test ? load32(test->field->rows, at) : at;
            if (row >= strings->count) {
                fail(search, DAMAGED);
            } else if (is_selected(search, member, row)) {
                if (row < run->first_row || row >= run[1].first_row)
                    run = find_run(strings, row);
                visit(context, (Candidate){member, run, row});
            }
        }
    }
}
