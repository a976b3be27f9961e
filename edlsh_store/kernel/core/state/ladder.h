/* The rungs that a request may use, in each segment of one state of an index. */
#ifndef EDLSH_LADDER_H
#define EDLSH_LADDER_H

#include "../../isa/isa.h"
#include "../../stored/table.h"

/* The tables of one rung: one for each piece, or for each repetition. */
typedef struct {
    const Slice *slices; /* table by table */
    uint32_t count;
    Shape shape;
    Cuts cuts;     /* for pieces only */
    Family family; /* for the hash only */
} TableSet;

/* The tables that may answer one radius in one segment. */
typedef struct {
    const TableSet **pieces; /* a length takes the first that covers it */
    uint32_t piece_sets;
    const TableSet *lsh;
    uint64_t lsh_cost; /* the hash is taken if pieces would read more postings than this */
} Rungs;

/* The way through one segment. Radii without tables go by grams, or else by the scan. */
typedef struct {
    const Segment *segment;
    const Member *members; /* one for each of its parts */
    Rungs *rungs;          /* by radius */
    uint32_t rung_count;
} Route;

/* All that a query may use. The members of the routes lie in one array, in order. */
typedef struct {
    Route *routes;
    Member *members;
    const struct Selection *selections; /* by member, if the request has conditions */
    uint32_t route_count, member_count;
    uint64_t serial; /* no other ladder has had it */
    bool weighted, has_dead, climbs;
    int32_t ascent[MOST_PIECES]; /* the radii with tables that are worth trying first */
    uint32_t ascent_count;
} Ladder;

#endif
