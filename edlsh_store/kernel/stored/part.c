#include "part.h"

Status field_open(Field *field, const uint8_t *blob, size_t size, uint32_t rows) {
    *field = (Field){0};
    if (size == 0)
        return OK;
    if (size < 8)
        return DAMAGED;
    const uint64_t values = load32(blob, 0), listed = load32(blob, 1);
    if (size != 8 + DIGEST_BYTES * values + 4 * (values + 1) + 12 * listed + 4 * (uint64_t)rows)
        return DAMAGED;
    field->values = (uint32_t)values;
    field->listed = (uint32_t)listed;
    field->digests = blob + 8;
    field->starts = field->digests + DIGEST_BYTES * values;
    field->rows = field->starts + 4 * (values + 1);
    field->signatures = field->rows + 4 * listed;
    field->codes = field->signatures + 8 * listed;
    return OK;
}

uint32_t field_code(const Field *field, const uint8_t *digest) {
    for (uint32_t low = 0, high = field->values; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = memcmp(field->digests + (size_t)middle * DIGEST_BYTES, digest, DIGEST_BYTES);
        if (order == 0)
            return middle;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return NO_CODE;
}
