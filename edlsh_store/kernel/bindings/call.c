#include "call.h"

#define GIL_NANOSECONDS 200000
#define SIGNAL_NANOSECONDS 30000000

/* Guarded by the GIL. It grows to the largest number of calls that ever ran at once. */
static Call *idle_calls;

void call_release_gil(Call *call) {
    call->thread = PyEval_SaveThread();
    call->search.pause_at = call->search.work + SIGNAL_NANOSECONDS;
}

static void take_gil(Call *call) {
    if (call->thread)
        PyEval_RestoreThread(call->thread);
    call->thread = NULL;
}

static Status pause_search(Search *search) {
    Call *call = (Call *)search;
    take_gil(call);
    if (PyErr_CheckSignals() < 0)
        return INTERRUPTED;
    /* Signals reach only the main thread, which passes them on like this. */
    if (call->cancelled && PyList_GET_SIZE(call->cancelled)) {
        PyErr_SetNone(PyExc_KeyboardInterrupt);
        return INTERRUPTED;
    }
    call_release_gil(call);
    return OK;
}

Call *call_begin(const Request *request, const Ladder *ladder) {
    Call *call = idle_calls;
    if (call)
        idle_calls = call->next_idle;
    else if (!(call = calloc(1, sizeof *call)))
        return (Call *)PyErr_NoMemory();
    call->cancelled = NULL;
    Search *search = &call->search;
    search->isa = selected_isa;
    search->work = 0;
    search->pause_at = GIL_NANOSECONDS;
    search->pause = pause_search;
    search_prepare(search, request, ladder);
    return call;
}

bool call_succeeded(Call *call) {
    take_gil(call);
    return call->search.status == OK || raise_status(call->search.status);
}

void call_end(Call *call) {
    search_trim(&call->search);
    call->next_idle = idle_calls;
    idle_calls = call;
}
