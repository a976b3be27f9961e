#include "equals.h"

#include "../state/selection.h"

/* A place in an open-addressing table. It is free while `run` is NULL. */
typedef struct {
    const Run *run;
    uint32_t hash, member, row;
    int64_t number;
} Known;

/* Hashes a row's text and shared fields. Returns false if it lacks one, and so equals nothing. */
static bool hash_row(const Request *request, const Part *part, const Text *text, uint32_t row,
                     uint32_t *hash) {
    *hash = bytes_fingerprint(text->utf8, text->size, text->length);
    for (uint32_t i = 0; i < request->condition_count; i++) {
        if (request->conditions[i].digests)
            continue;
        const uint8_t *digest = digest_of_row(&part->fields[request->conditions[i].field], row);
        if (!digest)
            return false;
        *hash = *hash * 0x9E3779B1u + load32(digest, 0);
    }
    return true;
}

static bool are_equal(const Search *search, const Known *a, const Known *b) {
    const Part *ours = search->ladder->members[a->member].part;
    const Part *theirs = search->ladder->members[b->member].part;
    if (a->hash != b->hash || a->run->size != b->run->size ||
        memcmp(text_in_run(&ours->strings, a->run, a->row).utf8,
               text_in_run(&theirs->strings, b->run, b->row).utf8, a->run->size))
        return false;
    for (uint32_t i = 0; i < search->request->condition_count; i++) {
        const Condition *condition = &search->request->conditions[i];
        if (!condition->digests &&
            memcmp(digest_of_row(&ours->fields[condition->field], a->row),
                   digest_of_row(&theirs->fields[condition->field], b->row), DIGEST_BYTES))
            return false;
    }
    return true;
}

typedef struct {
    Known *places;
    size_t mask, count;
} Table;

static Known *place_of(const Search *search, const Table *table, const Known *row) {
    size_t at = row->hash & table->mask;
    while (table->places[at].run && !are_equal(search, &table->places[at], row))
        at = (at + 1) & table->mask;
    return &table->places[at];
}

/* Keeps the table at most half full. It grows with the distinct strings, not with the rows. */
static bool make_way(Search *search, Table *table) {
    if (2 * table->count < table->mask)
        return true;
    Table larger = {NULL, MOST(2 * table->mask + 1, 1023), table->count};
    if (!(larger.places = calloc(larger.mask + 1, sizeof(Known)))) {
        fail(search, OUT_OF_MEMORY);
        return false;
    }
    for (size_t at = 0; table->places && at <= table->mask; at++)
        if (table->places[at].run)
            *place_of(search, &larger, &table->places[at]) = table->places[at];
    free(table->places);
    *table = larger;
    return true;
}

static int64_t first_equal(Search *search, Table *table, Known row) {
    const Member *member = &search->ladder->members[row.member];
    const Text text = text_in_run(&member->part->strings, row.run, row.row);
    spend(search, 50 + text.size / 4);
    if (!is_selected(search, member, row.row))
        return -1;
    if (!hash_row(search->request, member->part, &text, row.row, &row.hash) ||
        !make_way(search, table))
        return row.number;
    Known *place = place_of(search, table, &row);
    if (!place->run) {
        *place = row;
        table->count++;
    }
    return place->number;
}

void find_equals(Search *search, uint8_t *firsts, size_t rows) {
    Table table = {0};
    size_t number = 0;
    for (uint32_t member = 0; member < search->ladder->member_count; member++) {
        const Strings *strings = &search->ladder->members[member].part->strings;
        const Run *run = strings->runs;
        for (uint32_t row = 0; row < strings->count && number < rows && search->status == OK;
             row++, number++) {
            run += row == run[1].first_row;
            Known known = {run, 0, member, row, (int64_t)number};
            store64(firsts, number, (uint64_t)first_equal(search, &table, known));
        }
    }
    free(table.places);
}
