/* Finds the right texts that score best against a left one, while scoring few of them.
 *
 * It is Turtle and Flood's MaxScore. The left text's words are taken in turn, the cheapest first,
 * each with the texts that have a relative of it. A text that has not been met by then can cover
 * only the later words, so the walk ends once those weigh too little.
 */
#ifndef EDLSH_WORD_WALK_H
#define EDLSH_WORD_WALK_H

#include "scorer.h"

typedef struct {
    double least; /* score */
    size_t limit; /* 0 for none */
    bool ties;
    size_t enough; /* if not 0, any so many hits will do */
    /* A rival is the best text whose words are not the best one's. It is looked for only as far as
     * this below the best, and not at all if this is 0. */
    double margin;
    const uint8_t *taken; /* a flag for each right text to leave out, or NULL */
} Wanted;

typedef struct {
    double score;
    int64_t rank;
    uint32_t text;
} WordHit;

#define QUEUE_SIZE 128

/* A right text, and how much of the present term it covers. */
typedef struct {
    uint32_t text;
    double covered;
} Waiting;

typedef struct {
    Scorer scorer;
    Wanted wanted;
    Budget *budget;
    Status status;

    ARRAY(WordHit) hits;
    size_t hit_count, crowded_at;
    double bar; /* no lower score can be a hit */
    double best, rival;
    uint64_t best_bag;
    double floor;         /* no lower score is looked for */
    double highest_floor; /* since the walk last began */

    /* Texts lie all over memory, so a queue of them is fetched at once. */
    Waiting queue[QUEUE_SIZE];
    uint32_t queued;

    ARRAY(uint64_t) is_scored; /* a bit for each right text */
    ARRAY(uint32_t) scored;
    size_t scored_count;
} Walk;

/* `walk` starts zeroed but for `scorer`, `wanted` and `budget`, and cannot go on after a failure.
 * This leaves the hits, best first. `rival` is exact if it is within the margin and a hit's score
 * is below 1, and otherwise may be too low. */
Status walk_run(Walk *walk, const LeftText *text);
void walk_free(Walk *walk);

#endif
