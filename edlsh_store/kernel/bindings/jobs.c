#include "jobs.h"

#include "gil.h"

static Status visit_range(const Job *job, Buffer *scratch) {
    const Run *run = find_run(job->strings, job->first_row);
    for (size_t position = 0; position < job->count; position++) {
        const uint32_t row = job->first_row + (uint32_t)position;
        run += row == run[1].first_row;
        Text text = text_in_run(job->strings, run, row);
        Status status = text_decode(&text, scratch);
        if (status != OK)
            return status;
        job->visit(job, &text, position);
    }
    return OK;
}

static Status visit_listed(const Job *job, Buffer *scratch) {
    const Segment *segment = job->segment;
    Place place = place_at(segment->bands);
    for (size_t position = 0; position < job->count; position++) {
        const uint32_t row = load32(job->rows, position);
        if (row >= segment->count)
            return DAMAGED;
        Text text = segment_text(segment, &place, row);
        Status status = text_decode(&text, scratch);
        if (status != OK)
            return status;
        job->visit(job, &text, position);
    }
    return OK;
}

bool run_job(const Job *job) {
    Buffer scratch = {0};
    const Strings *strings = job->strings;
    const bool brief = job->count <= FEW_ROWS && strings && strings->run_count &&
                       strings->runs[strings->run_count - 1].size <= FEW_ROWS;
    Gil gil = gil_released_if(!brief);
    Status status = strings ? visit_range(job, &scratch) : visit_listed(job, &scratch);
    free(scratch.data);
    gil_take(&gil);
    return status == OK || raise_status(status);
}
