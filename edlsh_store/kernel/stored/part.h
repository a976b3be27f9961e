/* A part: up to a million records, and what is stored about each, read in place. */
#ifndef EDLSH_PART_H
#define EDLSH_PART_H

#include "runs.h"

#define DIGEST_BYTES 16
#define NO_CODE UINT32_MAX

/* One payload field. A value is known by its digest, and numbered by that digest's rank. */
typedef struct {
    uint32_t values, listed;
    const uint8_t *digests;
    const uint8_t *starts;            /* where each code's rows start in the next two, and end */
    const uint8_t *rows, *signatures; /* ascending within a code */
    const uint8_t *codes;             /* for each row; NULL if no row has a value */
} Field;

typedef struct {
    Strings strings;
    /* A row's head is its id, less `least_id`, and then its check if the part has them. */
    const uint8_t *heads;
    uint32_t head_bytes;
    uint64_t least_id, id_mask;
    bool is_checked;
    const uint8_t *key_checks; /* for the rows from `first_long` */
    uint32_t first_long;
    const uint8_t *signatures;
    const uint8_t *sketches; /* for the rows from `first_sketched` */
    uint32_t first_sketched;
    const uint8_t *weights;         /* NULL if all are 0 */
    const uint8_t *payload_offsets; /* only to be prefetched; NULL if there are no payloads */
    Field *fields;
    uint32_t field_count;
} Part;

/* A part as one state of the index has it, with the rungs of its own that a request may use. */
typedef struct {
    const Part *part;
    const uint8_t *dead; /* a bitmap of deleted rows, or NULL */
    const struct Grams *grams;
    const struct Trie *trie, *word_trie; /* the second has the words that do not start a string */
} Member;

INLINE const uint8_t *head_of_row(const Part *part, uint32_t row) {
    return part->heads + (size_t)row * part->head_bytes;
}

INLINE int64_t id_of_row(const Part *part, uint32_t row) {
    return (int64_t)(part->least_id + (load64(head_of_row(part, row), 0) & part->id_mask));
}

/* The row must have one. */
INLINE const uint8_t *sketch_of_row(const Part *part, uint32_t row) {
    return part->sketches + 8 * SKETCH_WORDS * (size_t)(row - part->first_sketched);
}

INLINE double weight_of_row(const Part *part, uint32_t row) {
    double weight = 0;
    if (part->weights)
        memcpy(&weight, part->weights + 8 * (size_t)row, 8);
    return weight;
}

/* The digest of a row's value, or NULL if it has none. */
INLINE const uint8_t *digest_of_row(const Field *field, uint32_t row) {
    uint32_t code = field->codes ? load32(field->codes, row) : NO_CODE;
    return code < field->values ? field->digests + (size_t)code * DIGEST_BYTES : NULL;
}

/* Reads a field's blob, which is empty if no row has a value. */
Status field_open(Field *field, const uint8_t *blob, size_t size, uint32_t rows);

/* The code of a digest, or NO_CODE. */
uint32_t field_code(const Field *field, const uint8_t *digest);

/* Where a code's rows are listed. Returns false for damage. */
INLINE bool field_list(const Field *field, uint32_t code, Slot *list) {
    *list = (Slot){load32(field->starts, code), load32(field->starts, code + 1)};
    return list->start <= list->end && list->end <= field->listed;
}

#endif
