/* A part's prefix rung: its rows in lexicographic order, a trie over ranges of that order, and a
 * tree of minima that finds the best rows of a range without visiting the rest. */
#ifndef EDLSH_TRIE_H
#define EDLSH_TRIE_H

#include "runs.h"

#define DEEPEST_NODE 256
#define FAN_OUT 16
#define MOST_LEVELS 8

/* Nodes are numbered breadth first, so a node's children end where the next node's start. Its
 * range of ranks ends where its next sibling's starts, or else with its parent's. Strings that end
 * at a node come before its children's. A node without children leaves its range unsplit. */
typedef struct {
    uint32_t symbol, first_rank, first_child;
} Node;

typedef struct Trie {
    uint32_t count, node_count, level_count;
    const uint8_t *offsets; /* where each rank's word starts in its row; NULL unless of words */
    const uint8_t *nodes;   /* and one more */
    const uint8_t *order;   /* the row at each rank */
    /* The first level has each rank's place among all rows, heaviest first and then by id. Each
     * further level has the least of every FAN_OUT in the one before. */
    const uint8_t *levels[MOST_LEVELS];
    uint32_t level_sizes[MOST_LEVELS];
} Trie;

Status trie_open(Trie *trie, uint32_t rows, const uint8_t *blob, size_t size);

/* Its ranks are words, each with the rest of its row. There may be none. */
Status word_trie_open(Trie *trie, const uint8_t *blob, size_t size);

/* Makes the nodes, and the one more, for `ranks` rows in this order, each from its offset if
 * there are any. Sets `count` to all that it made. */
Status trie_build(const Strings *strings, const uint8_t *order, const uint8_t *offsets,
                  uint32_t ranks, Buffer *nodes, size_t *count);

INLINE Node trie_node(const Trie *trie, uint32_t number) {
    Node node;
    memcpy(&node, trie->nodes + (size_t)number * sizeof node, sizeof node);
    return node;
}

#endif
