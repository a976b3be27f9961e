/* Visiting many stored strings for a build, without the GIL. */
#ifndef EDLSH_JOBS_H
#define EDLSH_JOBS_H

#include "bindings.h"

/* A caller puts one first in a struct of its own, which `visit` casts it back to. */
typedef struct Job {
    void (*visit)(const struct Job *job, const Text *text, size_t position);
    size_t count;
    /* Either a range of one part's rows, or listed rows of a segment. */
    const Strings *strings;
    uint32_t first_row;
    const Segment *segment;
    const uint8_t *rows;
} Job;

/* Visits each text, decoded. Returns false with an exception set. */
bool run_job(const Job *job);

#endif
