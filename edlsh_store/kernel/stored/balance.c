#include "balance.h"

#define MOST_COLUMNS 512
/* One pair of strings, in fixed point. */
#define PAIR ((uint64_t)1 << 24)

INLINE uint32_t column_start(const Likeness *likeness, uint32_t column) {
    return (uint32_t)((uint64_t)likeness->length * column / likeness->columns);
}

INLINE uint64_t pair_count(const Likeness *likeness) {
    return (uint64_t)likeness->sampled * (likeness->sampled - 1) / 2;
}

/* Takes a row from each of equal shares of the band. A fixed step could fall in with the data's. */
static void read_sample(Likeness *likeness, const Segment *segment, const Band *band) {
    const uint64_t rows = band[1].first_row - band->first_row, sampled = likeness->sampled;
    Place place = place_at(band);
    for (uint32_t number = 0; number < sampled; number++) {
        const uint64_t first = rows * number / sampled,
                       share = rows * (number + 1) / sampled - first;
        const uint64_t row = first + bytes_fingerprint((uint8_t[SLACK]){0}, 0, number) % share;
        const Text text = segment_text(segment, &place, band->first_row + (uint32_t)row);
        for (uint32_t column = 0, at = 0, byte = 0; column < likeness->columns; column++) {
            uint32_t hash = 0;
            const uint32_t end = likeness->columns == likeness->length
                                     ? column + 1
                                     : column_start(likeness, column + 1);
            for (; at < end && byte < text.size; at++)
                hash = (hash + next_symbol(text.utf8, &byte)) * 0x9E3779B1u;
            likeness->symbols[(size_t)column * sampled + number] = (uint8_t)(hash >> 24);
        }
    }
}

/* The strings in the order of their columns so far, read backward, so that those which end alike
 * are neighbours. This is Durbin's positional Burrows-Wheeler transform. */
typedef struct {
    uint16_t strings[MOST_SAMPLED];
    uint16_t agree_from[MOST_SAMPLED]; /* the column from which each agrees with the one before */
} Order;

/* Moves the order past a column. Returns the number of pairs that agree in that column. */
static uint64_t advance(const Order *from, Order *to, const uint8_t *symbols, uint32_t count,
                        uint32_t column) {
    uint32_t places[256] = {0}, total = 0, depth = 0;
    uint16_t after_last[256] = {0}, peaks[MOST_SAMPLED];
    uint64_t pairs = 0;
    for (uint32_t i = 0; i < count; i++)
        pairs += places[symbols[i]]++;
    for (uint32_t symbol = 0; symbol < 256; symbol++) {
        total += places[symbol];
        places[symbol] = total - places[symbol];
    }
    for (uint32_t i = 0; i < count; i++) {
        /* Two strings agree from the latest column of any neighbours between them. `peaks` has
         * each position whose column is later than all that follow it. */
        while (depth && from->agree_from[peaks[depth - 1]] <= from->agree_from[i])
            depth--;
        peaks[depth++] = (uint16_t)i;
        const uint8_t symbol = symbols[from->strings[i]];
        uint32_t peak = depth - 1;
        while (peak && peaks[peak - 1] >= after_last[symbol])
            peak--;
        to->strings[places[symbol]] = from->strings[i];
        to->agree_from[places[symbol]++] =
            after_last[symbol] ? from->agree_from[peaks[peak]] : (uint16_t)(column + 1);
        after_last[symbol] = (uint16_t)(i + 1);
    }
    return pairs;
}

/* Counts the pairs that agree from each column to `end`, where the order has come to. */
static void count_pairs(const Order *order, uint32_t count, uint32_t end, uint64_t *pairs) {
    uint16_t peaks[MOST_SAMPLED] = {0};
    uint32_t depth = 1;
    memset(pairs, 0, (end + 1) * sizeof *pairs);
    for (uint32_t i = 1; i <= count; i++) {
        for (; depth > 1 &&
               (i == count || order->agree_from[peaks[depth - 1]] <= order->agree_from[i]);
             depth--) {
            const uint32_t peak = peaks[depth - 1];
            pairs[order->agree_from[peak]] += PAIR * (peak - peaks[depth - 2]) * (i - peak);
        }
        if (i < count)
            peaks[depth++] = (uint16_t)i;
    }
    for (uint32_t start = 1; start < end; start++)
        pairs[start] += pairs[start - 1];
}

Status likeness_open(Likeness *likeness, const Segment *segment, const Band *band,
                     uint32_t sampled) {
    const size_t columns = LEAST(band->length, MOST_COLUMNS), width = columns + 1;
    *likeness = (Likeness){band->length, (uint32_t)columns, sampled, malloc(columns * sampled + 1),
                           malloc(width * width * sizeof(uint64_t))};
    if (!likeness->symbols || !likeness->likeness)
        return OUT_OF_MEMORY;
    read_sample(likeness, segment, band);
    Order orders[2] = {0};
    for (uint32_t i = 0; i < sampled; i++)
        orders[0].strings[i] = (uint16_t)i;
    /* A sample cannot tell rare from very rare, so a range counts as at least as common as if its
     * columns were independent. That spreads the pieces over all the symbols that vary. */
    uint64_t by_chance[MOST_COLUMNS];
    for (uint32_t column = 0; column < columns; column++) {
        Order *next = &orders[(column + 1) % 2];
        const uint64_t agreeing =
            advance(&orders[column % 2], next, likeness->symbols + (size_t)column * sampled,
                    sampled, column);
        const uint64_t chance = (agreeing << 16) / pair_count(likeness);
        uint64_t *pairs = likeness->likeness + (column + 1) * width;
        count_pairs(next, sampled, column + 1, pairs);
        by_chance[column] = PAIR * pair_count(likeness);
        for (uint32_t start = 0; start <= column; start++) {
            by_chance[start] = by_chance[start] * chance >> 16;
            pairs[start] = MOST(pairs[start], by_chance[start]);
        }
    }
    return OK;
}

void likeness_close(Likeness *likeness) {
    free(likeness->symbols);
    free(likeness->likeness);
}

Status likeness_divide(const Likeness *likeness, Division *division) {
    const uint32_t pieces = division->pieces;
    const uint8_t *weights = division->weights;
    const uint32_t columns = likeness->columns, width = columns + 1;
    /* For each piece and end, where it starts in the cheapest cuts so far. */
    uint16_t *starts = calloc((size_t)pieces * width, sizeof *starts);
    if (!starts)
        return OUT_OF_MEMORY;
    uint64_t costs[MOST_COLUMNS + 1] = {0};
    for (uint32_t piece = 0; piece < pieces; piece++)
        for (uint32_t end = width + piece - pieces; end > piece; end--) {
            const uint64_t *pairs = likeness->likeness + (size_t)end * width;
            uint64_t least = UINT64_MAX;
            for (uint32_t start = piece; start < (piece ? end : 1); start++) {
                /* The square is far less than a pair, and makes equally good cuts even. */
                const uint64_t cost =
                    costs[start] + weights[piece] * pairs[start] + (end - start) * (end - start);
                if (cost < least) {
                    least = cost;
                    starts[piece * width + end] = (uint16_t)start;
                }
            }
            costs[end] = least;
            if (piece + 1 == pieces)
                break;
        }
    uint64_t pairs = 0, even_pairs = 0, weight = 0;
    for (uint32_t piece = pieces, end = columns; piece--;) {
        const uint32_t start = starts[piece * width + end];
        const uint32_t even_start = columns * piece / pieces,
                       even_end = columns * (piece + 1) / pieces;
        pairs += weights[piece] * likeness->likeness[end * width + start];
        even_pairs += weights[piece] * likeness->likeness[even_end * width + even_start];
        weight += weights[piece];
        division->starts[piece] = column_start(likeness, start);
        end = start;
    }
    const double whole = (double)(MOST(weight, 1) * PAIR * pair_count(likeness)) / pieces;
    division->common = (double)pairs / whole;
    division->common_if_even = (double)even_pairs / whole;
    free(starts);
    return OK;
}
