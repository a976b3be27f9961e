/* The two sides of a link by words. linking/words/ makes these arrays in memory, and has a NumPy
 * type for each struct. They are never stored, so their offsets are trusted. */
#ifndef EDLSH_WORD_TABLES_H
#define EDLSH_WORD_TABLES_H

#include "../stored/common.h"

#define NO_WORD UINT32_MAX

/* Words are numbered in lexicographic order, so those with one prefix are a range. */
typedef struct {
    double weight;
    uint32_t length, is_number;
} RightWord;

/* A distinct right text. */
typedef struct {
    double weight; /* of all its words */
    uint64_t bag;  /* equal for texts that have the same words in any order */
    int64_t rank;  /* of equal scores, the least rank comes first */
} RightText;

/* Neighbouring right words share a bucket. A text's outline has 16 bits for each of its words: the
 * bucket, and below it the word's share of the text's weight in eighths, rounded up, less one. The
 * rest is FILLING, whose bucket has no word. A text that does not fit starts with NO_OUTLINE. */
#define BUCKET_BITS 13
#define SHARE_BITS 3
#define FILLING (8190 << SHARE_BITS)
#define NO_OUTLINE UINT16_MAX

typedef struct {
    const RightWord *words;
    const RightText *texts;
    const uint32_t *text_starts, *text_words;  /* each text's words, in its own order */
    const uint32_t *posting_starts, *postings; /* each word's texts, ascending */
    const uint16_t *outlines; /* beside each posting, so that most texts are never fetched */
    size_t text_count;
    uint32_t outline_length; /* a multiple of 4 */
    uint32_t shift;          /* from a word to its bucket */
} RightSide;

/* A right word that a left one earns credit from. With `next`, it must be followed by that word,
 * and the two spell the left one. */
typedef struct {
    double credit;
    uint32_t word, next;
} Relative;

typedef struct {
    double weight;
    double postings; /* of all the right words that it is related to */
    uint32_t length, is_number;
    Slot relatives;
    Slot extensions; /* the longer right words that it is a prefix of; they are not listed */
} LeftWord;

/* One word of a left text. `joined` is the right word that it spells with the next, if any. */
typedef struct {
    uint32_t word, joined;
} LeftPlace;

typedef struct {
    Slot places;
    Slot ranges; /* of the right texts that it may match */
} LeftText;

typedef struct {
    const LeftWord *words;
    const Relative *relatives;
    const LeftText *texts;
    const LeftPlace *places;
    const Slot *ranges;
    size_t text_count;
} LeftSide;

#endif
