/* Advice to the operating system on a memory map. */
#include "bindings.h"

#ifndef _WIN32
#include <sys/mman.h>
#include <unistd.h>

/* Linux reads no more for one piece of advice than its device's readahead, often this much. */
#define ADVISED_BYTES (128 << 10)

static void advise(uintptr_t start, uintptr_t end) {
    for (start &= -(uintptr_t)sysconf(_SC_PAGESIZE); start < end; start += ADVISED_BYTES)
        posix_madvise((void *)start, LEAST(ADVISED_BYTES, end - start), POSIX_MADV_WILLNEED);
}
#else
#define advise(start, end)
#endif

PyObject *read_ahead(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer blob;
    if (!PyArg_ParseTuple(args, "y*", &blob))
        return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    advise((uintptr_t)blob.buf, (uintptr_t)blob.buf + (size_t)blob.len);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&blob);
    Py_RETURN_NONE;
}
