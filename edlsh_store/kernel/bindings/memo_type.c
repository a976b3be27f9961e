/* Memo: calls a function, unless its arguments are the very objects of a recent call.
 *
 * A loop of queries passes the same objects each time. Comparing their addresses takes a tenth of
 * the time that hashing them would, which a query of a few microseconds notices.
 */
#include "bindings.h"

#include <stddef.h>

#define RECENT_CALLS 4

typedef struct {
    PyObject_HEAD vectorcallfunc call;
    PyObject *function;
    PyObject *recent[RECENT_CALLS]; /* each a tuple of the arguments and then the result, or NULL */
    unsigned turn;
} MemoObject;

INLINE bool has_arguments(PyObject *entry, PyObject *const *arguments, Py_ssize_t count) {
    bool same = entry && PyTuple_GET_SIZE(entry) == count + 1;
    for (Py_ssize_t i = 0; same && i < count; i++)
        same = PyTuple_GET_ITEM(entry, i) == arguments[i];
    return same;
}

static PyObject *memo_call(PyObject *object, PyObject *const *arguments, size_t flagged_count,
                           PyObject *names) {
    MemoObject *self = (MemoObject *)object;
    const Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    if (names)
        return PyErr_Format(PyExc_TypeError, "arguments are passed by position");
    for (int i = 0; i < RECENT_CALLS; i++)
        if (has_arguments(self->recent[i], arguments, count))
            return Py_NewRef(PyTuple_GET_ITEM(self->recent[i], count));
    PyObject *result = PyObject_Vectorcall(self->function, arguments, flagged_count, NULL);
    bool is_constant = result;
    /* An object that can change, such as an array, cannot be hashed. */
    for (Py_ssize_t i = 0; is_constant && i < count; i++)
        is_constant = Py_TYPE(arguments[i])->tp_hash != PyObject_HashNotImplemented;
    PyObject *entry = is_constant ? PyTuple_New(count + 1) : NULL;
    if (!entry) {
        if (is_constant)
            Py_CLEAR(result);
        return result;
    }
    for (Py_ssize_t i = 0; i <= count; i++)
        PyTuple_SET_ITEM(entry, i, Py_NewRef(i < count ? arguments[i] : result));
    PyObject **place = &self->recent[self->turn++ % RECENT_CALLS];
    Py_XSETREF(*place, entry);
    return result;
}

static PyObject *memo_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PyObject *function;
    MemoObject *self =
        PyArg_ParseTuple(args, "O", &function) ? (MemoObject *)type->tp_alloc(type, 0) : NULL;
    if (self) {
        self->call = memo_call;
        self->function = Py_NewRef(function);
    }
    return (PyObject *)self;
}

static int memo_traverse(MemoObject *self, visitproc visit, void *arg) {
    Py_VISIT(self->function);
    for (int i = 0; i < RECENT_CALLS; i++)
        Py_VISIT(self->recent[i]);
    return 0;
}

static void memo_free(MemoObject *self) {
    PyObject_GC_UnTrack(self);
    Py_XDECREF(self->function);
    for (int i = 0; i < RECENT_CALLS; i++)
        Py_XDECREF(self->recent[i]);
    Py_TYPE(self)->tp_free(self);
}

PyTypeObject MemoType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edlsh_store.kernel.Memo",
    .tp_basicsize = sizeof(MemoObject),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(MemoObject, call),
    .tp_call = PyVectorcall_Call,
    .tp_new = memo_new,
    .tp_traverse = (traverseproc)memo_traverse,
    .tp_dealloc = (destructor)memo_free,
};
