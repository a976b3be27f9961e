/* What the Python types share. They check sizes and hold buffers; the core does the work. */
#ifndef EDLSH_BINDINGS_H
#define EDLSH_BINDINGS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../core/driver.h"
#include "../core/state/slips.h"
#include "../stored/trie.h"

/* Work on no more rows than this is over sooner than the GIL could be won back. */
#define FEW_ROWS 256

typedef struct {
    const uint8_t *data;
    size_t size;
} Bytes;

/* Each object keeps what it points into alive through `held`, a list. */
typedef struct {
    PyObject_HEAD PyObject *held;
    Strings strings;
} StringsObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    Part part;
    Bytes order, originals, payloads;
    PyObject *unpack;
} PartObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    Segment segment;
    PyObject *parts; /* a tuple of PartObject */
} SegmentObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    TableSet set;
} TablesObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    const Part *part;
    Grams grams;
} GramsObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    const Part *part;
    Trie trie;
} TrieObject;

typedef struct {
    PyObject_HEAD PyObject *held;
    Slips slips;
} SlipsObject;

extern PyTypeObject MemoType, SievesType, SlipsType, StringsType, PartType, GramsType, TrieType,
    SegmentType, TablesType, SearcherType;
extern const Isa *selected_isa;
PyObject *swap_budgets(PyObject *module, PyObject *args);
PyObject *work_done(PyObject *module, PyObject *nothing);
PyObject *segment_balance(SegmentObject *self, PyObject *args);
PyObject *strings_heads(StringsObject *self, PyObject *args);
PyObject *check_values(PyObject *module, PyObject *args);
PyObject *unite(PyObject *module, PyObject *args);
PyObject *absorb(PyObject *module, PyObject *args);
PyObject *read_ahead(PyObject *module, PyObject *args);
PyObject *measure_keys(PyObject *module, PyObject *list);
PyObject *pack_keys(PyObject *module, PyObject *args);
PyObject *gather(PyObject *module, PyObject *args);
PyObject *collate(PyObject *module, PyObject *args);
PyObject *digest_words(PyObject *module, PyObject *args);
PyObject *order_words(PyObject *module, PyObject *args);
PyObject *find_extensions(PyObject *module, PyObject *args);
PyObject *match_words(PyObject *module, PyObject *args);
PyObject *pair_distances(PyObject *module, PyObject *args);

/* Sets the exception that `status` stands for. Returns NULL. */
PyObject *raise_status(Status status);

/* Allocates an object whose first member is `held`, with that list made. */
void *new_holder(PyTypeObject *type);
void free_holder(PyObject *self);

/* Lends the bytes of `source` for as long as `held` lives. */
bool hold(PyObject *held, PyObject *source, Bytes *bytes);

/* Returns zeroed memory that `held` owns, or NULL with an exception set. */
void *hold_memory(PyObject *held, size_t size);

/* Returns false, with an exception set, unless `object` is of that type. */
bool require_type(PyObject *object, PyTypeObject *type);

/* Converters for "O&", to a Py_buffer that the caller releases. They refuse an array whose items
 * have another size, such as NumPy's default integer where that has 32 bits. */
int words(PyObject *source, void *buffer);
int writable_words(PyObject *source, void *buffer);
int integers(PyObject *source, void *buffer);
int writable_integers(PyObject *source, void *buffer);

/* Another such converter, from a name to Signatures. */
int signatures_named(PyObject *source, void *signatures);

/* Reads a tuple of groups of underlying functions, enough for `repetitions`. */
bool hold_family(PyObject *held, PyObject *groups, int threshold, size_t repetitions,
                 Family *family);

#endif
