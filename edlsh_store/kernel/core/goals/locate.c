#include "locate.h"

#define LONGEST_CHUNK 4096

typedef struct {
    uint32_t start, end;
    int32_t distance;
} Span;

typedef struct {
    uint64_t up, down;
} Column;

typedef struct {
    ARRAY(uint8_t) translated;
    ARRAY(Column) columns; /* one for each block of the query */
    ARRAY(int32_t) reaches;
    ARRAY(Span) spans;
} Memory;
OWN_SCRATCH(Memory, memory_of)

typedef struct {
    Search *search;
    Memory *memory;
    const uint8_t *codes;
    int32_t radius;
    size_t count; /* of the spans */
} Locating;

/* One block of Myers's search over `count` columns. `changes` holds how the row above it changes
 * from column to column, and receives the same for row `bottom`. */
INLINE void cross(const uint64_t *masks, const uint8_t *codes, bool wide, uint32_t count,
                  uint32_t bottom, Column *column, int8_t *changes) {
    uint64_t up = column->up, down = column->down;
    for (uint32_t at = 0; at < count; at++) {
        const uint64_t rises_in = changes[at] > 0, falls_in = changes[at] < 0;
        const uint64_t equal = masks[code_at(codes, wide, at)] | falls_in;
        const uint64_t level = (((equal & up) + up) ^ up) | equal | down;
        uint64_t rises = down | ~(level | up), falls = level & up;
        changes[at] = (int8_t)((rises >> bottom & 1) - (falls >> bottom & 1));
        rises = rises << 1 | rises_in;
        up = falls << 1 | falls_in | ~(level | rises);
        down = level & rises;
    }
    *column = (Column){up, down};
}

/* The first end of a closest substring of [from, to). None is closer than `least`. Its large frame
 * must not be part of its recursive caller's. */
NOT_INLINE Span ending_by_columns(const Locating *locating, uint32_t from, uint32_t to,
                                  int32_t least) {
    Search *search = locating->search;
    Pattern *pattern = &search->pattern;
    const uint32_t rows = pattern->length, blocks = (rows + 63) / 64;
    Span best = {0, 0, locating->radius + 1};
    Column *columns = locating->memory->columns.items;
    for (uint32_t block = 0; block < blocks; block++)
        columns[block] = (Column){UINT64_MAX, 0};
    int32_t distance = (int32_t)rows;
    /* Chunks start short, so that dense occurrences do not each pay for a long one. */
    for (uint32_t chunk = 2 * rows, count; from < to; from += count, chunk = 2 * count) {
        int8_t changes[LONGEST_CHUNK];
        count = LEAST(LEAST(chunk, LONGEST_CHUNK), to - from);
        spend(search, 4 * (uint64_t)blocks * count);
        if (search->status != OK)
            break;
        memset(changes, 0, count);
        for (uint32_t top = 0; top < rows; top += 64) {
            const uint64_t *masks = pattern_masks(pattern, (int32_t)top);
            const uint32_t bottom = LEAST(63, rows - 1 - top);
            if (pattern->wide)
                cross(masks, locating->codes + 4 * (size_t)from, true, count, bottom,
                      &columns[top / 64], changes);
            else
                cross(masks, locating->codes + from, false, count, bottom, &columns[top / 64],
                      changes);
        }
        for (uint32_t at = 0; at < count; at++) {
            distance += changes[at];
            if (distance < best.distance) {
                best = (Span){0, from + at + 1, distance};
                if (distance <= least)
                    return best;
            }
        }
    }
    return best;
}

/* The same by furthest-reaching diagonals (Landau and Vishkin), for narrow codes. */
static Span ending_by_diagonals(const Locating *locating, uint32_t from, uint32_t to) {
    const Pattern *pattern = &locating->search->pattern;
    const int32_t unreached = INT32_MIN / 2, rows = (int32_t)pattern->length;
    const int32_t radius = locating->radius, length = (int32_t)(to - from);
    int32_t *reach = locating->memory->reaches.items + radius + 1;
    for (int32_t diagonal = -radius - 1; diagonal <= length - rows + radius + 1; diagonal++)
        reach[diagonal] = diagonal < 0 ? unreached : -1;
    for (int32_t edits = 0; edits <= radius; edits++) {
        int32_t left = unreached;
        for (int32_t diagonal = -edits; diagonal <= length - rows + radius - edits; diagonal++) {
            const int32_t row = MOST(MOST(reach[diagonal], reach[diagonal + 1]) + 1, left);
            left = reach[diagonal];
            reach[diagonal] = slide(pattern->codes, locating->codes + from, diagonal, row,
                                    LEAST(rows, length - diagonal));
            if (reach[diagonal] == rows)
                return (Span){0, from + (uint32_t)(rows + diagonal), edits};
        }
    }
    return (Span){0, 0, radius + 1};
}

/* Diagonals cost less where the text is little longer than the query, and the radius is small. */
static Span best_ending(const Locating *locating, uint32_t from, uint32_t to, int32_t least) {
    Search *search = locating->search;
    const uint64_t rows = search->pattern.length, radius = (uint64_t)locating->radius;
    const uint64_t diagonals = to - from + 2 * radius + 1 - rows, cells = diagonals * (radius + 1);
    if (search->pattern.wide || rows > LONGEST_CHUNK || cells > (rows / 64 + 1) * 2 * rows ||
        !ROOM_FOR(search, locating->memory->reaches, diagonals + 2))
        return ending_by_columns(locating, from, to, least);
    spend(search, 4 * cells + diagonals * rows / 16);
    return ending_by_diagonals(locating, from, to);
}

/* Of the lengths up to `room` at which the text from `anchor`, read in `direction`, is within
 * `distance` of the query, the nearest to `wanted`. By Ukkonen's furthest-reaching diagonals. */
static uint32_t fitting_length(const Locating *locating, uint32_t anchor, int direction,
                               uint32_t room, int32_t distance, int32_t wanted) {
    const Pattern *pattern = &locating->search->pattern;
    const int32_t unreached = INT32_MIN / 2, rows = (int32_t)pattern->length;
    const int32_t low = -distance, high = LEAST(distance, (int32_t)room);
    const int64_t text_at = direction > 0 ? anchor : (int64_t)anchor - 1;
    const int32_t query_at = direction > 0 ? 0 : rows - 1;
    int32_t *reach = locating->memory->reaches.items + distance + 1;
    for (int32_t diagonal = low - 1; diagonal <= high + 1; diagonal++)
        reach[diagonal] = diagonal ? unreached : -1;
    for (int32_t edits = 0; edits <= distance; edits++)
        for (int32_t diagonal = -edits, left = unreached; diagonal <= LEAST(edits, high);
             diagonal++) {
            const int32_t end = LEAST(rows, (int32_t)room - diagonal);
            const int32_t from =
                LEAST(MOST(MOST(reach[diagonal], reach[diagonal + 1]) + 1, left), end);
            int32_t row = from;
            left = reach[diagonal];
            /* Going backward, a word lies before its first symbol. */
            for (const int32_t back = direction > 0 ? 0 : 7; !pattern->wide && row + 8 <= end;
                 row += 8)
                if (load64(pattern->codes + (query_at + direction * row - back), 0) !=
                    load64(locating->codes + (text_at + direction * (row + diagonal) - back), 0))
                    break;
            while (row < end &&
                   code_at(pattern->codes, pattern->wide, (size_t)(query_at + direction * row)) ==
                       code_at(locating->codes, pattern->wide,
                               (size_t)(text_at + direction * (row + diagonal))))
                row++;
            reach[diagonal] = row;
            spend(locating->search, 4 + (uint64_t)(row - from));
            if (locating->search->status != OK)
                return room;
        }
    /* Some length fits, unless the stored bytes changed under us. Any within `room` is safe. */
    int32_t best = -1;
    for (int32_t diagonal = low; diagonal <= high; diagonal++)
        if (reach[diagonal] == rows &&
            (best < 0 || abs(rows + diagonal - wanted) < abs(best - wanted)))
            best = rows + diagonal;
    return best < 0 ? room : (uint32_t)best;
}

/* Lists the occurrences in [from, to) in order of position. It nests once for each distance. */
static void choose_spans(Locating *locating, uint32_t from, uint32_t to, int32_t least) {
    Search *search = locating->search;
    const uint32_t shortest = search->pattern.length - (uint32_t)locating->radius;
    while (to - from >= shortest && least <= locating->radius && search->status == OK) {
        Span span = best_ending(locating, from, to, least);
        if (span.distance > locating->radius)
            return;
        span.start =
            span.end - fitting_length(locating, span.end, -1, span.end - from, span.distance, 0);
        choose_spans(locating, from, span.start, span.distance + 1);
        if (!ROOM_FOR(search, locating->memory->spans, locating->count + 1))
            return;
        locating->memory->spans.items[locating->count++] = span;
        from = span.end;
        least = span.distance;
    }
}

/* "hellx" is a more natural occurrence of "hello" than "hell" or "ellx", which are as close. */
static void widen(const Locating *locating, Span *span, uint32_t from, uint32_t to) {
    const uint32_t rows = locating->search->pattern.length;
    if (span->end - span->start < rows)
        span->end = span->start + fitting_length(locating, span->start, 1, to - span->start,
                                                 span->distance, (int32_t)rows);
    if (span->end - span->start < rows)
        span->start = span->end - fitting_length(locating, span->end, -1, span->end - from,
                                                 span->distance, (int32_t)rows);
}

void locate_occurrences(Search *search, const Candidate *row, const Text *text, uint32_t position,
                        int32_t radius) {
    const Pattern *pattern = &search->pattern;
    Memory *memory = memory_of(search);
    Locating locating = {search, memory, text->utf8, radius, 0};
    search->step.verified++;
    if (!memory || !ROOM_FOR(search, memory->columns, pattern->length / 64 + 1) ||
        !ROOM_FOR(search, memory->reaches, 2 * radius + 3))
        return;
    if (text->size != text->length || pattern->wide) {
        spend(search, 2 * (uint64_t)text->length);
        if (!ROOM_FOR(search, memory->translated,
                      (size_t)text->length * (pattern->wide ? 4 : 1) + SLACK))
            return;
        locating.codes = memory->translated.items;
        fail(search, pattern_translate(pattern, text, pattern->wide, memory->translated.items));
    }
    choose_spans(&locating, 0, text->length, 0);
    Span *spans = memory->spans.items;
    for (size_t i = 0; i < locating.count && search->status == OK; i++) {
        widen(&locating, &spans[i], i ? spans[i - 1].end : 0,
              i + 1 < locating.count ? spans[i + 1].start : text->length);
        Hit hit = hit_of(search, row, spans[i].distance);
        hit.start = position + spans[i].start;
        hit.end = position + spans[i].end;
        add_hit(search, row, hit);
    }
}
