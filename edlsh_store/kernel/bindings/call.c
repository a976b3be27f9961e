#include "call.h"

Budgets budgets = {200000, 30000000, 50000000, 1 << 14};

/* Guarded by the GIL. It grows to the largest number of calls that ever ran at once. */
static Call *idle_calls;

/* The work of all the calls that have ended. Guarded by the GIL. */
static unsigned long long ended_work;

void call_release_gil(Call *call) {
    gil_release(&call->gil);
    call->budget.pause_at = call->budget.work + budgets.between_signals;
}

static Status pause_call(Budget *budget) {
    Call *call = (Call *)budget;
    gil_take(&call->gil);
    if (PyErr_Occurred() || PyErr_CheckSignals() < 0)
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
    call->budget = (Budget){0, budgets.with_gil, pause_call};
    search->budget = &call->budget;
    search_prepare(search, request, ladder);
    return call;
}

bool call_succeeded(Call *call) {
    gil_take(&call->gil);
    return call->search.status == OK || raise_status(call->search.status);
}

PyObject *swap_budgets(PyObject *Py_UNUSED(module), PyObject *args) {
    Budgets before = budgets, after;
    if (!PyArg_ParseTuple(args, "KKKK", &after.with_gil, &after.between_signals, &after.batch,
                          &after.batch_lines))
        return NULL;
    budgets = after;
    return Py_BuildValue("KKKK", before.with_gil, before.between_signals, before.batch,
                         before.batch_lines);
}

PyObject *work_done(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyLong_FromUnsignedLongLong(ended_work);
}

void call_end(Call *call) {
    ended_work += call->budget.work;
    search_trim(&call->search);
    call->next_idle = idle_calls;
    idle_calls = call;
}

Budget *call_begin_plain(Call *call, PyObject *cancelled) {
    call->budget = (Budget){0, budgets.with_gil, pause_call};
    call->gil = (Gil){0};
    call->cancelled = cancelled;
    return &call->budget;
}

bool call_end_plain(Call *call, Status status) {
    gil_take(&call->gil);
    ended_work += call->budget.work;
    return status == OK || raise_status(status);
}
