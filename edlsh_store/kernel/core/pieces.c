/* A piece rung, after Pass-Join (Li, Deng, Wang and Feng).
 *
 * If a stored string is within r edits of the query, then for some i <= r its piece i is intact,
 * with at most i edits before it and r - i after it. That leaves few places to look for each
 * piece, and holds too when the string was cut into more than r + 1.
 */
#include "probe.h"

/* The rows of one length, and the probes that cover them. With no probes, they are scanned. */
typedef struct {
    Rows rows;
    size_t first_probe, probe_count;
} Band;

/* Exact unless the pieces are so short that some would start outside the query. */
INLINE size_t most_probes(int32_t radius, int32_t gap) {
    return (size_t)((radius * radius - gap * gap) / 2 + radius + 1);
}

static size_t start_probes(const Search *search, int32_t length, int32_t radius, Probe *probes) {
    const TableSet *set = search->route->pieces;
    const int32_t query_length = (int32_t)search->query.length, surplus = query_length - length;
    size_t count = 0;
    for (int32_t piece = 0, start = 0, end; piece <= radius; piece++, start = end) {
        end = (int32_t)piece_start((uint32_t)length, (uint32_t)piece + 1, set->count);
        int32_t lowest = MOST(MOST(-piece, surplus - (radius - piece)), -start);
        int32_t highest = LEAST(LEAST(piece, surplus + (radius - piece)), query_length - end);
        for (int32_t shift = lowest; shift <= highest; shift++) {
            uint32_t fingerprint = piece_fingerprint(&search->query, (uint32_t)(start + shift),
                                                     (uint32_t)(end + shift), (uint32_t)length);
            probes[count++] = probe_start(set, (uint32_t)piece, fingerprint);
        }
    }
    return count;
}

/* Fills `search->bands` and `search->probes`. Returns the number of bands. */
static size_t plan_bands(Search *search, const Rows *window, int32_t radius) {
    /* A probe costs about as much as this many rows. Signatures reject little at large radii. */
    const size_t rows_per_probe = radius <= 4 ? 32 : 2;
    size_t band_count = 0, probe_count = 0;
    for (const Run *run = window->start, *end; run < window->end; run = end) {
        end = length_end(run);
        Band band = {rows_of_runs(search, run, end), probe_count, 0};
        if (band.rows.first_row >= band.rows.end_row)
            continue;
        size_t most = most_probes(radius, length_gap(search, run));
        if (!reserve(&search->bands, (band_count + 1) * sizeof(Band)) ||
            !reserve(&search->probes, (probe_count + most) * sizeof(Probe))) {
            fail(search, OUT_OF_MEMORY);
            return 0;
        }
        if (band.rows.first_row >= search->route->pieces->first_row &&
            band.rows.end_row - band.rows.first_row > most * rows_per_probe)
            band.probe_count = start_probes(search, (int32_t)run->length, radius,
                                            (Probe *)search->probes.data + probe_count);
        probe_count += band.probe_count;
        ((Band *)search->bands.data)[band_count++] = band;
    }
    return band_count;
}

bool search_pieces(Search *search, const Rows *window, int32_t radius, uint64_t budget) {
    const TableSet *set = search->route->pieces;
    const size_t band_count = plan_bands(search, window, radius);
    Band *bands = search->bands.data;
    Probe *probes = search->probes.data;
    uint64_t cost = 0;
    for (size_t i = 0; i < band_count; i++) {
        Band *band = &bands[i];
        uint64_t rows = band->rows.end_row - band->rows.first_row;
        uint64_t postings =
            probes_locate(search, set, probes + band->first_probe, band->probe_count);
        if (postings >= rows)
            band->probe_count = 0;
        cost += band->probe_count ? postings : rows;
    }
    if (cost > budget)
        return false;
    if (!candidates_begin(search))
        return true;
    for (size_t i = 0; i < band_count; i++) {
        const Band *band = &bands[i];
        if (band->probe_count)
            probes_collect(search, set, probes + band->first_probe, band->probe_count, &band->rows,
                           2 * search->hits.bound - length_gap(search, band->rows.start));
        else
            scan_length(search, &band->rows);
    }
    candidates_verify(search, window);
    return true;
}
