/* Runs every loop of an instruction set on fixed inputs, so that its results can be compared. */
#include "isa.h"

#define NOISE_BYTES 4096
#define SYMBOLS 150

typedef struct {
    const Isa *isa;
    uint64_t digest;
    uint8_t noise[NOISE_BYTES];
    /* Strings of four letters, each a few edits from the one before. */
    uint8_t strings[MOST_LANES][SYMBOLS + FIND_STEP + SLACK];
    uint8_t wide_strings[MOST_LANES][4 * SYMBOLS];
} Exercise;

static void note(Exercise *exercise, uint64_t result) {
    exercise->digest = (exercise->digest ^ result) * 0x9E3779B97F4A7C15u;
    exercise->digest ^= exercise->digest >> 32;
}

static void note_all(Exercise *exercise, const uint32_t *results, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        note(exercise, results[i]);
}

static void make_inputs(Exercise *exercise) {
    for (size_t word = 0; word < NOISE_BYTES / 8; word++) {
        note(exercise, word + 1);
        store64(exercise->noise, word, exercise->digest);
    }
    for (size_t at = 0; at < sizeof exercise->strings[0]; at++)
        exercise->strings[0][at] = 'a' + exercise->noise[at] % 4;
    for (size_t lane = 1; lane < MOST_LANES; lane++) {
        uint8_t *string = exercise->strings[lane];
        const size_t at = exercise->noise[lane] % (SYMBOLS - 4);
        memcpy(string, exercise->strings[lane - 1], sizeof exercise->strings[0]);
        memcpy(string + at, exercise->strings[lane - 1] + at + 1, 2);
        string[at + lane % 2 + 1] = exercise->strings[lane - 1][at];
    }
    for (size_t lane = 0; lane < MOST_LANES; lane++)
        for (size_t at = 0; at < SYMBOLS; at++)
            store32(exercise->wide_strings[lane], at, exercise->strings[lane][at]);
}

static void exercise_hash(Exercise *exercise) {
    const uint8_t *groups[] = {exercise->noise, exercise->noise + 4, exercise->noise + 8};
    const Family family = {groups, NOISE_BYTES / STEP_BYTES - 1, 1200};
    const uint32_t symbols[] = {'a', 0xE9, 0x6771, 0x1F600, TERMINATOR, TERMINATOR};
    const Text texts[] = {{exercise->strings[0], 14, 14, NULL, NULL}, {NULL, 10, 4, symbols, NULL}};
    for (size_t i = 0; i < 2; i++) {
        uint32_t fingerprints[3 * GROUP];
        exercise->isa->hash(&family, &texts[i], 3 * GROUP, fingerprints);
        note_all(exercise, fingerprints, 3 * GROUP);
    }
}

static void exercise_filters(Exercise *exercise) {
    const uint64_t wanted[SKETCH_WORDS] = {1, 2, 3, 4};
    uint32_t rows[100 + MOST_LANES];
    uint32_t count =
        exercise->isa->filter(exercise->noise, 100, wanted[0], UINT64_MAX >> 2, 30, rows);
    note_all(exercise, rows, count);
    count = exercise->isa->refilter(exercise->noise, 0, wanted, 127, rows, count);
    note_all(exercise, rows, count);
}

static Status exercise_distances(Exercise *exercise, Pattern *pattern, int32_t bound) {
    for (uint32_t first = 0; first < MOST_LANES; first += exercise->isa->lanes) {
        const uint8_t *codes[MOST_LANES];
        int32_t distances[MOST_LANES];
        for (uint32_t lane = 0; lane < exercise->isa->lanes; lane++)
            codes[lane] = pattern->wide ? exercise->wide_strings[first + lane]
                                        : exercise->strings[first + lane];
        Status status = exercise->isa->distances(pattern, codes, (int32_t)pattern->length + 1,
                                                 bound, distances);
        if (status != OK)
            return status;
        for (uint32_t lane = 0; lane < exercise->isa->lanes; lane++)
            note(exercise, (uint64_t)LEAST(distances[lane], bound + 1));
    }
    return OK;
}

static void exercise_words(Exercise *exercise, const Pattern *pattern) {
    uint64_t words[2 * MOST_LANES] = {0};
    int32_t distances[2 * MOST_LANES];
    for (uint32_t i = 0; i < MOST_LANES; i++)
        words[i] = load64(exercise->strings[0] + i / 2, 0) ^ (uint64_t)(i % 2) << 4 * i;
    /* A bound of 2 has loops of its own. */
    for (int32_t bound = 2; bound <= 4; bound += 2) {
        note(exercise,
             exercise->isa->word_distances(pattern, words, MOST_LANES, 8, bound, distances));
        note_all(exercise, (const uint32_t *)distances, MOST_LANES);
    }
}

static void exercise_find(Exercise *exercise, Pattern *pattern) {
    for (uint32_t first = 0; first < MOST_LANES; first += exercise->isa->lanes) {
        Slot ends[MOST_LANES];
        exercise->isa->find_ends(pattern_masks(pattern, 0), pattern->length,
                                 exercise->strings[first], sizeof exercise->strings[0], SYMBOLS, 3,
                                 ends);
        for (uint32_t lane = 0; lane < exercise->isa->lanes; lane++)
            note(exercise, (uint64_t)ends[lane].start << 32 | ends[lane].end);
    }
}

static Status exercise_patterns(Exercise *exercise) {
    static const uint32_t lengths[] = {7, 14, 40, SYMBOLS - 1, 70};
    Budget endless = {0, UINT64_MAX, NULL};
    Pattern pattern = {.budget = &endless};
    Status status = OK;
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++)
        for (Metric metric = LEVENSHTEIN; metric <= INDEL && status == OK; metric++) {
            const Text query = {exercise->strings[0], lengths[i], lengths[i], NULL, NULL};
            if ((status = pattern_load(&pattern, &query, metric)) != OK)
                break;
            if (lengths[i] == 70) {
                pattern.wide = true;
                pattern.codes = exercise->wide_strings[0];
            }
            status = exercise_distances(exercise, &pattern, 13);
            if (lengths[i] == 7)
                exercise_words(exercise, &pattern);
            if (lengths[i] == 40 && metric == LEVENSHTEIN)
                exercise_find(exercise, &pattern);
            pattern_unload(&pattern);
        }
    free(pattern.masks.data);
    free(pattern.scores.data);
    return status;
}

static void exercise_grams(Exercise *exercise) {
    GramTest tests[40];
    for (uint32_t i = 0; i < 40; i++)
        tests[i] = (GramTest){exercise->noise + 97 * i, i % 3 ? 0 : i % 8, i % 3 ? 1 : i % 8 + 2};
    Tally tally;
    memset(tally.alive, 0xFF, sizeof tally.alive);
    note(exercise, exercise->isa->count_absent(tests, 40, 3, 0, 9, &tally));
    for (size_t word = 0; word < TILE_BYTES / 8; word++)
        for (uint32_t plane = 0; plane < tally.plane_count; plane++)
            note(exercise, tally.alive[word] ^ tally.planes[plane][word]);
}

Status isa_exercise(const Isa *isa, uint64_t *digest) {
    Exercise exercise = {.isa = isa};
    make_inputs(&exercise);
    exercise_hash(&exercise);
    exercise_filters(&exercise);
    exercise_grams(&exercise);
    const Status status = exercise_patterns(&exercise);
    *digest = exercise.digest;
    return status;
}
