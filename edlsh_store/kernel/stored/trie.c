#include "trie.h"

/* A range of no more rows is compared string by string. The first levels are always split, since
 * a query that may start with an edit visits all of them. */
#define UNSPLIT_ROWS 8
#define ALWAYS_SPLIT_LEVELS 2

Status trie_open(Trie *trie, uint32_t rows, const uint8_t *blob, size_t size) {
    if (size < 4 || !rows)
        return DAMAGED;
    *trie = (Trie){.count = rows, .node_count = load32(blob, 0), .nodes = blob + 4};
    const uint64_t order_at = 4 + ((uint64_t)trie->node_count + 1) * sizeof(Node);
    uint64_t at = order_at + 4 * (uint64_t)rows;
    for (uint32_t count = rows; at <= size; count = (count + FAN_OUT - 1) / FAN_OUT) {
        trie->order = blob + order_at;
        trie->levels[trie->level_count] = blob + at;
        trie->level_sizes[trie->level_count++] = count;
        at += 4 * (uint64_t)count;
        if (count <= FAN_OUT)
            return at == size && trie->node_count ? OK : DAMAGED;
    }
    return DAMAGED;
}

Status word_trie_open(Trie *trie, const uint8_t *blob, size_t size) {
    if (size < 4 || (size - 4) / 4 < load32(blob, 0))
        return DAMAGED;
    const size_t count = load32(blob, 0), head = 4 + 4 * count;
    *trie = (Trie){0};
    const Status status = count ? trie_open(trie, (uint32_t)count, blob + head, size - head) : OK;
    trie->offsets = blob + 4;
    return status;
}

/* What a build knows of a node besides what is stored. Its strings share `bytes` bytes. */
typedef struct {
    uint32_t end_rank, depth, bytes;
} Extent;

typedef struct {
    const Strings *strings;
    const uint8_t *order, *offsets;
} Sorted;

/* The symbol of a rank's string that starts at `*bytes`, plus one; or 0 at the string's end. */
static uint32_t symbol_after(const Sorted *sorted, uint32_t rank, uint32_t *bytes) {
    const uint32_t row = load32(sorted->order, rank);
    const Text text = text_in_run(sorted->strings, find_run(sorted->strings, row), row);
    const uint32_t start = sorted->offsets ? LEAST(load32(sorted->offsets, rank), text.size) : 0;
    return *bytes < text.size - start ? next_symbol(text.utf8 + start, bytes) + 1 : 0;
}

/* The end of the ranks from `first` that have its symbol, by galloping. */
static uint32_t end_of_symbol(const Sorted *sorted, uint32_t first, uint32_t end, uint32_t bytes,
                              uint32_t symbol) {
    for (uint32_t step = 1; first + 1 < end;) {
        const uint32_t tried = first + LEAST(step, (end - first) / 2);
        uint32_t offset = bytes;
        if (symbol_after(sorted, tried, &offset) == symbol) {
            first = tried;
            step = LEAST(2 * step, 1u << 30);
        } else {
            end = tried;
        }
    }
    return end;
}

static bool append(Buffer *nodes, Buffer *extents, size_t *count, Node node, Extent extent) {
    if (!reserve(nodes, (*count + 1) * sizeof node) ||
        !reserve(extents, (*count + 1) * sizeof extent))
        return false;
    ((Node *)nodes->data)[*count] = node;
    ((Extent *)extents->data)[(*count)++] = extent;
    return true;
}

Status trie_build(const Strings *strings, const uint8_t *order, const uint8_t *offsets,
                  uint32_t ranks, Buffer *nodes, size_t *count) {
    for (uint32_t rank = 0; rank < ranks; rank++)
        if (load32(order, rank) >= strings->count)
            return DAMAGED;
    const Sorted sorted = {strings, order, offsets};
    Buffer extents = {0};
    *count = 0;
    bool room = append(nodes, &extents, count, (Node){0}, (Extent){ranks, 0, 0});
    for (size_t number = 0; room && number < *count; number++) {
        const Extent extent = ((Extent *)extents.data)[number];
        uint32_t rank = ((Node *)nodes->data)[number].first_rank;
        ((Node *)nodes->data)[number].first_child = (uint32_t)*count;
        if (extent.depth >= DEEPEST_NODE ||
            (extent.depth >= ALWAYS_SPLIT_LEVELS && extent.end_rank - rank <= UNSPLIT_ROWS))
            continue;
        for (uint32_t end; room && rank < extent.end_rank; rank = end) {
            uint32_t bytes = extent.bytes, symbol = symbol_after(&sorted, rank, &bytes);
            end = end_of_symbol(&sorted, rank, extent.end_rank, extent.bytes, symbol);
            if (symbol)
                room = append(nodes, &extents, count, (Node){symbol - 1, rank, 0},
                              (Extent){end, extent.depth + 1, bytes});
        }
    }
    room = room && append(nodes, &extents, count, (Node){0, ranks, (uint32_t)*count}, (Extent){0});
    free(extents.data);
    return room ? OK : OUT_OF_MEMORY;
}
