/* The one place that gives up the GIL and takes it back. */
#ifndef EDLSH_GIL_H
#define EDLSH_GIL_H

#include "bindings.h"

/* Starts zeroed, while the GIL is held. It knows which state it is in, so either call below may
 * come at any time, and any number of times. */
typedef struct {
    PyThreadState *thread;
} Gil;

INLINE void gil_release(Gil *gil) {
    if (!gil->thread)
        gil->thread = PyEval_SaveThread();
}

INLINE void gil_take(Gil *gil) {
    if (gil->thread)
        PyEval_RestoreThread(gil->thread);
    gil->thread = NULL;
}

/* For work that may be over sooner than the GIL could be won back. */
INLINE Gil gil_released_if(bool worthwhile) {
    Gil gil = {0};
    if (worthwhile)
        gil_release(&gil);
    return gil;
}

#endif
