/* A segment: the rows of its parts in one order, by length, then part, then the part's own order.
 *
 * Postings hold these "segment rows", so one range of them is a range of lengths in every part.
 */
#ifndef EDLSH_SEGMENT_H
#define EDLSH_SEGMENT_H

#include "cuts.h"
#include "part.h"

/* The rows of one length in one part. */
typedef struct {
    uint32_t first_row, part;
    uint32_t part_row; /* the first, as the part numbers it */
    bool read_ahead;   /* set by the first scan. Threads that race for it only ask twice. */
    const Run *start, *end;
} Stretch;

/* The rows of one length. Its stretches end where the next band's start. */
typedef struct {
    uint32_t first_row, length;
    const Stretch *stretches;
} Band;

/* Both arrays have one more item, whose first_row is `count`. */
typedef struct {
    const Part **parts;
    Band *bands;
    Stretch *stretches;
    uint32_t part_count, band_count, count;
} Segment;

/* Where a segment row is. `row` is the part's own. */
typedef struct {
    const Stretch *stretch;
    const Run *run;
    uint32_t row;
} Place;

/* Fills in the rest from `parts`, an allocation that segment_close frees. */
Status segment_open(Segment *segment);
void segment_close(Segment *segment);

/* Writes, for each of some segment rows, the 32-bit fingerprint of one of its pieces. */
void segment_cut_rows(const Segment *segment, const Cuts *cuts, uint32_t piece, Slot rows,
                      uint8_t *out);

/* The first band of at least this length, or the one past the end. */
INLINE const Band *band_of_length(const Segment *segment, uint32_t length) {
    const Band *band = segment->bands;
    for (uint32_t count = segment->band_count + 1; count > 1; count -= count / 2)
        band += band[count / 2 - 1].length < length ? count / 2 : 0;
    return band;
}

INLINE Place place_at(const Band *band) {
    return (Place){band->stretches, band->stretches->start, 0};
}

/* The stretch of a row that lies in the bands [start, end). */
INLINE const Stretch *stretch_of_row(const Band *start, const Band *end, uint32_t row) {
    FIND_HOLDER(start, end, row);
    const Stretch *stretch = start->stretches;
    FIND_HOLDER(stretch, start[1].stretches, row);
    return stretch;
}

/* Moves to a row that lies in the bands [start, end). Quickest if it is near the last one. */
INLINE void place_move(Place *place, const Band *start, const Band *end, uint32_t row) {
    const Stretch *stretch = place->stretch;
    if (row < stretch->first_row || row >= stretch[1].first_row) {
        stretch = stretch_of_row(start, end, row);
        *place = (Place){stretch, stretch->start, 0};
    }
    place->row = row - stretch->first_row + stretch->part_row;
    if (place->row < place->run->first_row || place->row >= place->run[1].first_row)
        place->run = run_of_row(stretch->start, stretch->end, place->row);
}

INLINE const Part *part_at(const Segment *segment, const Place *place) {
    return segment->parts[place->stretch->part];
}

/* Moves to any row of the segment, and returns its text. */
INLINE Text segment_text(const Segment *segment, Place *place, uint32_t row) {
    place_move(place, segment->bands, segment->bands + segment->band_count, row);
    return text_in_run(&part_at(segment, place)->strings, place->run, place->row);
}

#endif
