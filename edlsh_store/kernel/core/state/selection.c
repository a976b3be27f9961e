#include "selection.h"

typedef struct {
    ARRAY(Selection) selections;
    ARRAY(Test) tests;
    ARRAY(uint32_t) codes;
} Memory;
OWN_SCRATCH(Memory, memory_of)

/* Returns what the code's rows add to the cost of a scan. */
static uint64_t add_code(Search *search, Test *test, uint32_t *codes, uint32_t code) {
    Slot list;
    if (!field_list(test->field, code, &list))
        fail(search, DAMAGED);
    codes[test->count++] = code;
    return list.end - list.start + (test->count > 1 ? ROWS_PER_LIST : 0);
}

static void narrow(Selection *selection, const Test *test, uint64_t cost) {
    if (cost < selection->scanned)
        *selection = (Selection){selection->tests, test, (uint32_t)cost};
}

/* Fills in a test, and takes it as the narrowest if it is. */
static void resolve(Search *search, Selection *selection, Test *test, const Field *field,
                    const uint8_t *digests, uint32_t count, uint32_t *codes) {
    *test = (Test){field, codes, 0};
    uint64_t cost = 0;
    for (uint32_t i = 0; i < count && test->count < field->values && search->status == OK; i++) {
        spend(search, 200);
        const uint32_t code = field_code(field, digests + (size_t)i * DIGEST_BYTES);
        if (code != NO_CODE)
            cost += add_code(search, test, codes, code);
    }
    narrow(selection, test, cost);
}

size_t selections_size(const Request *request, const Ladder *ladder) {
    size_t size =
        ladder->member_count * (sizeof(Selection) + request->condition_count * sizeof(Test));
    for (uint32_t member = 0; member < ladder->member_count; member++)
        for (uint32_t i = 0; i < request->condition_count; i++) {
            const Condition *condition = &request->conditions[i];
            const Field *field = &ladder->members[member].part->fields[condition->field];
            size += sizeof(uint32_t) * LEAST(condition->count, field->values);
        }
    return size;
}

const Selection *select_rows(Search *search, void *room) {
    const Request *request = search->request;
    const size_t members = search->ladder->member_count;
    Selection *selections = room;
    Test *test = (Test *)(selections + members);
    uint32_t *codes = (uint32_t *)(test + members * request->condition_count);
    for (size_t member = 0; member < members; member++) {
        const Part *part = search->ladder->members[member].part;
        selections[member] = (Selection){test, NULL, part->strings.count};
        for (uint32_t i = 0; i < request->condition_count; i++, codes += test++->count) {
            const Condition *condition = &request->conditions[i];
            *test = (Test){0};
            if (condition->digests)
                resolve(search, &selections[member], test, &part->fields[condition->field],
                        condition->digests, condition->count, codes);
        }
    }
    return selections;
}

void select_partners(Search *search, const Candidate *row) {
    const Request *request = search->request;
    const size_t members = search->ladder->member_count, width = request->condition_count;
    bool follows = false;
    for (size_t i = 0; i < width; i++)
        follows |= !request->conditions[i].digests;
    Memory *memory = follows ? memory_of(search) : NULL;
    if (!memory || !ROOM_FOR(search, memory->selections, members) ||
        !ROOM_FOR(search, memory->tests, members * width) ||
        !ROOM_FOR(search, memory->codes, members * width))
        return;
    search->selections = memory->selections.items;
    for (size_t member = 0; member < members; member++) {
        Selection *selection = &memory->selections.items[member];
        Test *tests = memory->tests.items + member * width;
        *selection = search->ladder->selections[member];
        selection->tests = memcpy(tests, selection->tests, width * sizeof *tests);
        for (size_t i = 0; i < width; i++) {
            if (request->conditions[i].digests)
                continue;
            uint32_t *codes = memory->codes.items + member * width + i;
            const uint32_t field = request->conditions[i].field;
            const uint8_t *digest = digest_of_row(&row->member->part->fields[field], row->row);
            if (digest && member == member_number(search, row->member)) {
                /* The row's own part has its code at hand, which spares a search of the digests. */
                tests[i] = (Test){&row->member->part->fields[field], codes, 0};
                const uint64_t cost =
                    add_code(search, &tests[i], codes, load32(tests[i].field->codes, row->row));
                narrow(selection, &tests[i], cost);
                continue;
            }
            resolve(search, selection, &tests[i],
                    &search->ladder->members[member].part->fields[field], digest, digest != NULL,
                    codes);
        }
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
            spend(search, 5);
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
