#include "complete.h"

#include "../../stored/trie.h"
#include "../../stored/words.h"
#include "../state/verify.h"
#include "prefix_rows.h"

/* Beyond this distance a walk would visit most of the trie, and rows are scanned instead. */
#define FARTHEST_WALK 6
/* Passing over a row in the heap costs as much as scanning this many. */
#define ROWS_PER_POP 16

/* A cell of the tree of minima, waiting in the heap. */
typedef struct {
    uint32_t standing, level, index;
} Cell;

typedef struct {
    ARRAY(int32_t) text_rows; /* the last three rows of one text's table */
    ARRAY(int32_t) path_rows; /* a row for each node from the root to the one at hand */
    ARRAY(Cell) heap;
} Memory;
OWN_SCRATCH(Memory, memory_of)

typedef struct {
    Search *search;
    Memory *memory;
    const Member *member;
    const Trie *trie;
    uint32_t offered; /* the row that the heap gave last, plus one */
    Table table;      /* its bound is the distance at hand */
    size_t heap_size;
    uint64_t queued; /* the rows under all the cells that the walk has queued */
} Walk;

/* The least distance from the query to a prefix of the text, or to all of it if the request goes to
 * the end; if that is within the bound, or else more. */
static int32_t prefix_distance(Search *search, const Text *text, int32_t bound) {
    const Table table = {&search->query, bound, search->request->metric == OSA};
    const size_t cells = row_cells(&table);
    Memory *memory = memory_of(search);
    if (!memory || !ROOM_FOR(search, memory->text_rows, 3 * cells))
        return bound + 1;
    int32_t *two_above = memory->text_rows.items, *above = two_above + cells, *row = above + cells;
    spend(search, cells);
    first_row_of(&table, above);
    const bool to_end = search->request->to_end;
    int32_t best = to_end && text->size ? bound + 1 : whole_query_in(&table, 0, above), least = 0;
    for (uint32_t at = 0, depth = 1, previous = 0;
         at < text->size && least < best && least <= bound && search->status == OK; depth++) {
        const uint32_t symbol = next_symbol(text->utf8, &at);
        spend(search, 2 * cells);
        least = next_row_of(&table, (int32_t)depth, previous, symbol, two_above, above, row);
        if (!to_end || at >= text->size)
            best = LEAST(best, whole_query_in(&table, (int32_t)depth, row));
        int32_t *spare = two_above;
        two_above = above;
        above = row;
        row = spare;
        previous = symbol;
    }
    return best;
}

/* The rest of a text from one of its bytes. Its length is not known. */
INLINE Text rest_of(const Text *text, uint32_t byte) {
    byte = LEAST(byte, text->size);
    return (Text){text->utf8 + byte, text->size - byte,
                  text->size == text->length ? text->size - byte : UINT32_MAX, NULL, NULL};
}

/* Adds a row if it is from `search->least` to `bound` away. Earlier passes took the closer. */
static void try_row(Search *search, Candidate row, int32_t bound) {
    const Text text = text_in_run(&row.member->part->strings, row.run, row.row);
    int32_t distance = prefix_distance(search, &text, bound);
    LaterWords later = {.reader = {.kinds = search->request->kinds}, .text = &text};
    while (later.reader.kinds && distance && distance >= search->least && search->status == OK &&
           next_word(&later)) {
        const Text rest = rest_of(&text, later.byte);
        const int32_t own = prefix_distance(search, &rest, LEAST(bound, distance - 1));
        distance = LEAST(distance, own);
    }
    if (distance >= search->least && distance <= bound)
        add_hit(search, &row, hit_of(search, &row, distance));
}

static void scan_row(void *context, Candidate row) {
    Search *search = context;
    const Hit at_best = hit_of(search, &row, search->least);
    if (hits_admit(&search->hits, &at_best))
        try_row(search, row, search->hits.bound);
}

static void scan_member(Search *search, const Member *member) {
    const Strings *strings = &member->part->strings;
    const uint32_t shortest = search->query.length - (uint32_t)search->hits.bound;
    visit_selected(search, member,
                   (Slot){run_of_length(strings, shortest)->first_row, strings->count}, scan_row,
                   search);
}

/* Finds the row at a rank. Returns false for damage. */
static bool row_at_rank(const Walk *walk, uint32_t rank, Candidate *row) {
    const Strings *strings = &walk->member->part->strings;
    *row = (Candidate){walk->member, NULL, load32(walk->trie->order, rank)};
    if (row->row >= strings->count) {
        fail(walk->search, DAMAGED);
        return false;
    }
    row->run = find_run(strings, row->row);
    return true;
}

static void push(Walk *walk, uint32_t level, uint32_t first, uint32_t end) {
    if (!ROOM_FOR(walk->search, walk->memory->heap, walk->heap_size + end - first))
        return;
    Cell *heap = walk->memory->heap.items;
    for (uint32_t index = first; index < end; index++) {
        const Cell cell = {load32(walk->trie->levels[level], index), level, index};
        size_t at = walk->heap_size++;
        for (; at && heap[(at - 1) / 2].standing > cell.standing; at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
        heap[at] = cell;
    }
}

static Cell pop(Walk *walk) {
    Cell *heap = walk->memory->heap.items;
    const Cell best = heap[0], last = heap[--walk->heap_size];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < walk->heap_size; at = child) {
        child += child + 1 < walk->heap_size && heap[child + 1].standing < heap[child].standing;
        if (heap[child].standing >= last.standing)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

/* Queues the fewest cells that make up a range of ranks. */
static void push_range(Walk *walk, Slot ranks) {
    walk->queued += ranks.end - LEAST(ranks.start, ranks.end);
    for (uint32_t level = 0; ranks.start < ranks.end; level++) {
        const Slot whole = {(ranks.start + FAN_OUT - 1) / FAN_OUT, ranks.end / FAN_OUT};
        if (whole.start >= whole.end || level + 1 == walk->trie->level_count) {
            push(walk, level, ranks.start, ranks.end);
            return;
        }
        push(walk, level, ranks.start, whole.start * FAN_OUT);
        push(walk, level, whole.end * FAN_OUT, ranks.end);
        ranks = whole;
    }
}

/* Tries a row at the distance at hand. Returns false if it is too poor for the hits. */
static bool offer(Walk *walk, Candidate row) {
    const Hit hit = hit_of(walk->search, &row, walk->table.bound);
    if (!hits_admit(&walk->search->hits, &hit))
        return false;
    try_row(walk->search, row, walk->table.bound);
    return true;
}

static void offer_scanned(void *walk, Candidate row) {
    offer(walk, row);
}

/* Offers the rows under the heap's cells as they lie, in no order of merit. */
static void offer_queued(Walk *walk) {
    Search *search = walk->search;
    const uint64_t count = walk->trie->count;
    for (size_t i = 0; i < walk->heap_size; i++) {
        const Cell cell = walk->memory->heap.items[i];
        uint64_t width = 1;
        for (uint32_t level = 0; level < cell.level; level++)
            width *= FAN_OUT;
        const uint64_t end = LEAST((cell.index + 1) * width, count);
        for (uint64_t rank = cell.index * width; rank < end && search->status == OK; rank++) {
            Candidate row;
            spend(search, 20);
            if (row_at_rank(walk, (uint32_t)rank, &row) && is_selected(search, row.member, row.row))
                offer(walk, row);
        }
    }
}

/* Tries the queued rows from the best, until one is too poor for the hits. If the best keep turning
 * out to be deleted or unselected, it goes through the fewer of the queued and the selected. */
static void take_best(Walk *walk) {
    Search *search = walk->search;
    const uint32_t count = walk->member->part->strings.count;
    const uint64_t selected =
        narrowest_test(search, walk->member) ? selection_of(search, walk->member)->scanned : count;
    uint64_t patience = 1 + LEAST(selected, walk->queued) / (8 * ROWS_PER_POP);
    while (walk->heap_size && search->status == OK) {
        if (!patience) {
            if (walk->queued < selected && !walk->trie->offsets)
                offer_queued(walk);
            else
                visit_selected(search, walk->member, (Slot){0, count}, offer_scanned, walk);
            return;
        }
        const Cell cell = pop(walk);
        Candidate row;
        spend(search, 200);
        if (cell.level) {
            const uint32_t size = walk->trie->level_sizes[cell.level - 1];
            push(walk, cell.level - 1, cell.index * FAN_OUT,
                 LEAST((cell.index + 1) * FAN_OUT, size));
        } else if (!row_at_rank(walk, cell.index, &row) ||
                   !is_selected(search, row.member, row.row)) {
            patience--;
        } else if (row.row + 1 != walk->offered) {
            /* A row's words have one standing, so they come one after another. */
            walk->offered = row.row + 1;
            if (!offer(walk, row))
                return;
        }
    }
}

/* Tries the strings of a range that the trie does not split. The longer ones come last. */
static void try_range(Walk *walk, Slot ranks, uint32_t depth) {
    Candidate row;
    for (uint32_t rank = ranks.end; rank-- > ranks.start && walk->search->status == OK;) {
        if (!row_at_rank(walk, rank, &row))
            return;
        const Text text = text_of(&row);
        const Text rest =
            rest_of(&text, walk->trie->offsets ? load32(walk->trie->offsets, rank) : 0);
        if (text_skip(&rest, 0, depth) == rest.size)
            return;
        /* A row's other words are read only if this one is close, since it may have millions. */
        if (is_selected(walk->search, row.member, row.row) &&
            (!walk->trie->offsets ||
             prefix_distance(walk->search, &rest, walk->table.bound) <= walk->table.bound))
            try_row(walk->search, row, walk->table.bound);
    }
}

/* A filter of the symbols that can follow at `depth` without an edit, or end a swap. */
static uint64_t matching_symbols(const Walk *walk, int32_t depth) {
    const Text *query = walk->table.query;
    const int32_t end = LEAST(depth + walk->table.bound + 1, (int32_t)query->length);
    uint64_t symbols = 0;
    for (int32_t at = MOST(depth - walk->table.bound - 1, 0); at < end; at++)
        symbols |= (uint64_t)1 << symbol_at(query, (uint32_t)at) % 64;
    return symbols;
}

/* Visits a node whose row of the table, with `least` as its least cell, is in `path_rows`. */
static void visit(Walk *walk, uint32_t number, Slot ranks, int32_t depth, int32_t least) {
    const Trie *trie = walk->trie;
    const Table *table = &walk->table;
    const size_t cells = row_cells(table);
    int32_t *row = walk->memory->path_rows.items + (size_t)(depth + 1) * cells;
    const Node node = trie_node(trie, number);
    const Slot children = {node.first_child, trie_node(trie, number + 1).first_child};
    const bool is_leaf = children.start >= children.end || depth == DEEPEST_NODE;
    if (!is_leaf && children.end > trie->node_count) {
        fail(walk->search, DAMAGED);
        return;
    }
    if (whole_query_in(table, depth, row) <= table->bound) {
        /* To the end, only the strings that stop here are known to be close. */
        const bool goes_on = walk->search->request->to_end && !is_leaf;
        push_range(walk,
                   (Slot){ranks.start,
                          goes_on ? LEAST(ranks.end, trie_node(trie, children.start).first_rank)
                                  : ranks.end});
        if (!goes_on)
            return;
    } else if (is_leaf) {
        try_range(walk, ranks, (uint32_t)depth);
        return;
    }
    spend(walk->search, 10 * (uint64_t)(children.end - children.start));
    const uint64_t viable = least < table->bound ? UINT64_MAX : matching_symbols(walk, depth);
    for (uint32_t i = children.start; i < children.end && walk->search->status == OK; i++) {
        const Node child = trie_node(trie, i);
        if (!(viable >> child.symbol % 64 & 1))
            continue;
        least =
            next_row_of(table, depth + 1, node.symbol, child.symbol, row - cells, row, row + cells);
        if (least > table->bound)
            continue;
        const Slot own = {child.first_rank,
                          i + 1 < children.end ? trie_node(trie, i + 1).first_rank : ranks.end};
        /* Ranges that nest and never overlap bound the work, whatever the stored bytes. */
        if (own.start < ranks.start || own.start >= own.end || own.end > ranks.end)
            fail(walk->search, DAMAGED);
        else
            visit(walk, i, own, depth + 1, least);
        ranks.start = own.end;
    }
}

static void walk_trie(Search *search, const Member *member, const Trie *trie, int32_t distance) {
    Memory *memory = memory_of(search);
    Walk walk = {search, memory, member, trie,
                 .table = {&search->query, distance, search->request->metric == OSA}};
    const size_t cells = row_cells(&walk.table);
    if (!memory || !trie->count || !ROOM_FOR(search, memory->path_rows, (DEEPEST_NODE + 2) * cells))
        return;
    first_row_of(&walk.table, memory->path_rows.items + cells);
    visit(&walk, 0, (Slot){0, trie->count}, 0, 0);
    take_best(&walk);
}

/* Under a narrow condition, the heap would pass over more rows than there are to scan. */
static bool is_walked(const Search *search, const Member *member) {
    const bool has_tries = member->trie && (member->word_trie || !search->request->kinds);
    if (!has_tries || !narrowest_test(search, member))
        return has_tries;
    const double selected = selection_of(search, member)->scanned;
    return selected * selected >
           ROWS_PER_POP * (double)search->request->limit * member->part->strings.count;
}

void search_completions(Search *search) {
    const Member *members = search->ladder->members, *end = members + search->ladder->member_count;
    Hits *hits = &search->hits;
    /* The empty prefix of any string is as far as the query is long. */
    hits_allow(hits, LEAST(hits->bound, (int32_t)search->query.length));
    for (const Member *member = members; member < end; member++)
        if (!is_walked(search, member))
            scan_member(search, member);
    for (; search->least <= hits->bound && search->status == OK; search->least++) {
        for (const Member *member = members; member < end; member++) {
            if (!is_walked(search, member))
                continue;
            if (search->least > FARTHEST_WALK) {
                scan_member(search, member);
                continue;
            }
            walk_trie(search, member, member->trie, search->least);
            if (search->request->kinds)
                walk_trie(search, member, member->word_trie, search->least);
        }
        fail(search, hits_settle(hits));
        if (search->least > FARTHEST_WALK)
            return;
    }
}
