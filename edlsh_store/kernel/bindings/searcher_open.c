/* Reads a request and its routes from Python's objects, and checks that they fit each other. */
#include "../core/state/selection.h"
#include "../stored/words.h"
#include "searcher.h"

/* Reads an attribute by a format of PyArg_Parse, with one address. The request keeps it alive. */
static bool read_attribute(PyObject *source, const char *name, const char *format, void *out) {
    PyObject *value = PyObject_GetAttrString(source, name);
    const bool read = value && PyArg_Parse(value, format, out);
    Py_XDECREF(value);
    return read;
}

static bool read_choice(PyObject *source, const char *name, const char *const *choices, int *out) {
    const char *chosen;
    if (!read_attribute(source, name, "s", &chosen))
        return false;
    for (*out = 0; choices[*out]; ++*out)
        if (strcmp(choices[*out], chosen) == 0)
            return true;
    return PyErr_Format(PyExc_ValueError, "there is no %s %s", name, chosen);
}

static bool read_conditions(SearcherObject *self, PyObject *sources) {
    if (!require_type(sources, &PyTuple_Type))
        return false;
    const uint32_t count = self->request.condition_count = (uint32_t)PyTuple_GET_SIZE(sources);
    Condition *conditions = hold_memory(self->held, count * sizeof *conditions);
    self->request.conditions = conditions;
    for (uint32_t i = 0; conditions && i < count; i++) {
        Py_ssize_t size;
        if (!PyArg_Parse(PyTuple_GET_ITEM(sources, i), "(Iz#)", &conditions[i].field,
                         &conditions[i].digests, &size))
            return false;
        conditions[i].count = (uint32_t)(size / DIGEST_BYTES);
    }
    return conditions;
}

static bool read_flag(PyObject *source, const char *name, bool *out) {
    int flag = 0;
    const bool read = read_attribute(source, name, "p", &flag);
    *out = flag;
    return read;
}

/* Reads what completions and mentions ask about words. */
static bool read_words(SearcherObject *self, PyObject *source) {
    Request *request = &self->request;
    PyObject *lengths;
    if (!read_flag(source, "to_end", &request->to_end) ||
        !read_flag(source, "overlaps", &request->overlaps) ||
        !read_flag(source, "drops_punctuation", &request->drops_punctuation) ||
        !read_flag(source, "sorts_words", &request->sorts_words) ||
        !read_attribute(source, "edits_from", "O", &lengths) ||
        !require_type(lengths, &PyTuple_Type))
        return false;
    if (request->goal != MENTIONS)
        return true;
    if (!request->kinds || !self->sieves)
        return PyErr_Format(PyExc_ValueError, "mentions need the kinds and their Sieves");
    request->edits_from_count = (uint32_t)PyTuple_GET_SIZE(lengths);
    uint32_t *copy = hold_memory(self->held, request->edits_from_count * sizeof *copy);
    for (uint32_t i = 0; copy && i < request->edits_from_count; i++)
        if (!PyArg_Parse(PyTuple_GET_ITEM(lengths, i), "I", &copy[i]))
            return false;
    return (request->edits_from = copy);
}

static bool read_request(SearcherObject *self, PyObject *source) {
    static const char *const goals[] = {"within",      "nearest",  "any", "completions",
                                        "occurrences", "mentions", NULL};
    static const char *const metrics[] = {"levenshtein", "osa", "indel", "hamming", NULL};
    Request *request = &self->request;
    int goal, metric;
    unsigned radius;
    unsigned long long edits, symbols;
    Py_ssize_t limit, suggested;
    PyObject *slips, *share, *conditions;
    if (!read_choice(source, "goal", goals, &goal) ||
        !read_choice(source, "metric", metrics, &metric) ||
        !read_attribute(source, "radius", "I", &radius) ||
        !read_attribute(source, "limit", "n", &limit) ||
        !read_attribute(source, "slips", "O", &slips) ||
        (slips != Py_None && !require_type(slips, &SlipsType)) ||
        !read_attribute(source, "suggested", "n", &suggested) ||
        !read_flag(source, "ties", &request->ties) ||
        !read_attribute(source, "c", "d", &request->c) ||
        !read_attribute(source, "share", "O", &share) ||
        !PyArg_Parse(share, "(KK)", &edits, &symbols) ||
        !read_attribute(source, "conditions", "O", &conditions))
        return false;
    request->goal = (Goal)goal;
    request->metric = (Metric)metric;
    request->radius = (int32_t)LEAST(radius, UNBOUNDED);
    request->limit = limit > 0 ? LEAST((size_t)limit, NO_LIMIT) : NO_LIMIT;
    request->slips = slips == Py_None ? NULL : &((SlipsObject *)slips)->slips;
    request->suggested = (size_t)suggested;
    request->share = (Share){edits, symbols};
    return read_conditions(self, conditions) && read_words(self, source);
}

/* Reads Tables that cover some of the segment's rows. Returns NULL with an exception set. */
static const TableSet *read_tables(PyObject *source, const Segment *segment) {
    if (!require_type(source, &TablesType))
        return NULL;
    const TableSet *set = &((TablesObject *)source)->set;
    if ((uint64_t)set->shape.first_row + set->shape.count > segment->count)
        return (TableSet *)raise_status(DAMAGED);
    return set;
}

static bool read_rungs(SearcherObject *self, PyObject *source, const Segment *segment,
                       uint32_t radius, Rungs *rungs) {
    PyObject *pieces, *lsh;
    unsigned long long lsh_cost;
    if (!PyArg_Parse(source, "(O!OK)", &PyTuple_Type, &pieces, &lsh, &lsh_cost))
        return false;
    rungs->lsh_cost = lsh_cost;
    rungs->piece_sets = (uint32_t)PyTuple_GET_SIZE(pieces);
    if (rungs->piece_sets &&
        !(rungs->pieces = hold_memory(self->held, rungs->piece_sets * sizeof *rungs->pieces)))
        return false;
    for (uint32_t i = 0; i < rungs->piece_sets; i++) {
        if (!(rungs->pieces[i] = read_tables(PyTuple_GET_ITEM(pieces, i), segment)))
            return false;
        if (rungs->pieces[i]->cuts.pieces <= radius)
            return raise_status(DAMAGED);
    }
    if (lsh == Py_None)
        return true;
    const TableSet *set = rungs->lsh = read_tables(lsh, segment);
    return set && ((set->family.groups && set->shape.signatures == NO_SIGNATURES &&
                    set->shape.first_row + set->shape.count == segment->count) ||
                   raise_status(DAMAGED));
}

static bool read_own_rung(Member *member, PyObject *rung) {
    if (Py_IS_TYPE(rung, &GramsType) && ((GramsObject *)rung)->part == member->part) {
        member->grams = &((GramsObject *)rung)->grams;
    } else if (Py_IS_TYPE(rung, &TrieType) && ((TrieObject *)rung)->part == member->part) {
        const Trie *trie = &((TrieObject *)rung)->trie;
        *(trie->offsets ? &member->word_trie : &member->trie) = trie;
    } else if (rung != Py_None) {
        return PyErr_Format(PyExc_TypeError, "the part's own Grams or Trie, or None, is needed");
    }
    return true;
}

static bool read_member(SearcherObject *self, PyObject *source, const PartObject *part) {
    Ladder *ladder = &self->ladder;
    Member *member = &ladder->members[ladder->member_count];
    self->parts[ladder->member_count++] = part;
    member->part = &part->part;
    const char *dead;
    Py_ssize_t dead_size;
    PyObject *rungs;
    if (!PyArg_Parse(source, "(y#O!)", &dead, &dead_size, &PyTuple_Type, &rungs))
        return false;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(rungs); i++)
        if (!read_own_rung(member, PyTuple_GET_ITEM(rungs, i)))
            return false;
    member->dead = dead_size ? (const uint8_t *)dead : NULL;
    ladder->has_dead |= member->dead != NULL;
    ladder->weighted |= part->part.weights != NULL;
    bool fits = !dead_size || (size_t)dead_size == (part->part.strings.count + 7) / 8;
    for (uint32_t i = 0; i < self->request.condition_count; i++)
        fits &= self->request.conditions[i].field < part->part.field_count;
    return fits || raise_status(DAMAGED);
}

static bool read_route(SearcherObject *self, PyObject *source, Route *route) {
    SegmentObject *segment;
    PyObject *members, *rungs;
    if (!PyArg_ParseTuple(source, "O!O!O!", &SegmentType, &segment, &PyTuple_Type, &members,
                          &PyTuple_Type, &rungs))
        return false;
    if (PyTuple_GET_SIZE(members) != segment->segment.part_count)
        return PyErr_Format(PyExc_ValueError, "each part needs a member");
    route->segment = &segment->segment;
    route->members = self->ladder.members + self->ladder.member_count;
    route->rung_count = (uint32_t)PyTuple_GET_SIZE(rungs);
    if (!(route->rungs = hold_memory(self->held, route->rung_count * sizeof(Rungs))))
        return false;
    for (uint32_t radius = 0; radius < route->rung_count; radius++)
        if (!read_rungs(self, PyTuple_GET_ITEM(rungs, radius), route->segment, radius,
                        &route->rungs[radius]))
            return false;
    for (uint32_t i = 0; i < route->segment->part_count; i++)
        if (!read_member(self, PyTuple_GET_ITEM(members, i),
                         (PartObject *)PyTuple_GET_ITEM(segment->parts, i)))
            return false;
    return true;
}

static bool read_routes(SearcherObject *self, PyObject *routes) {
    Ladder *ladder = &self->ladder;
    size_t members = 0;
    ladder->route_count = (uint32_t)PyTuple_GET_SIZE(routes);
    for (uint32_t i = 0; i < ladder->route_count; i++) {
        SegmentObject *segment;
        PyObject *rest;
        if (!require_type(PyTuple_GET_ITEM(routes, i), &PyTuple_Type) ||
            !PyArg_ParseTuple(PyTuple_GET_ITEM(routes, i), "O!OO", &SegmentType, &segment, &rest,
                              &rest))
            return false;
        members += segment->segment.part_count;
    }
    if (!(ladder->routes = hold_memory(self->held, ladder->route_count * sizeof(Route))) ||
        !(ladder->members = hold_memory(self->held, members * sizeof(Member))) ||
        !(self->parts = hold_memory(self->held, members * sizeof *self->parts)))
        return false;
    for (uint32_t i = 0; i < ladder->route_count; i++)
        if (!read_route(self, PyTuple_GET_ITEM(routes, i), &ladder->routes[i]))
            return false;
    return true;
}

static bool read_ascent(Ladder *ladder, PyObject *radii) {
    if (!(ladder->climbs = radii != Py_None))
        return true;
    if (!require_type(radii, &PyTuple_Type))
        return false;
    ladder->ascent_count = (uint32_t)LEAST(PyTuple_GET_SIZE(radii), MOST_PIECES);
    for (uint32_t i = 0; i < ladder->ascent_count; i++) {
        unsigned char radius;
        if (!PyArg_Parse(PyTuple_GET_ITEM(radii, i), "b", &radius))
            return false;
        ladder->ascent[i] = radius;
    }
    return true;
}

static bool resolve_conditions(SearcherObject *self) {
    if (!self->request.condition_count)
        return true;
    void *room = hold_memory(self->held, selections_size(&self->request, &self->ladder));
    Call *call = room ? call_begin(&self->request, &self->ladder) : NULL;
    if (!call)
        return false;
    self->ladder.selections = select_rows(&call->search, room);
    const bool resolved = call_succeeded(call);
    call_end(call);
    return resolved;
}

bool searcher_open(SearcherObject *self, PyObject *args) {
    static uint64_t serial; /* guarded by the GIL */
    PyObject *request, *routes, *ascent;
    Py_ssize_t kind_count = 0;
    self->ladder.serial = ++serial;
    return PyArg_ParseTuple(args, "OO!OO!|z#O!", &request, &PyTuple_Type, &routes, &ascent,
                            &PyType_Type, &self->match_type, &self->request.kinds, &kind_count,
                            &SievesType, &self->sieves) &&
           (!self->request.kinds || kind_count == KIND_COUNT ||
            PyErr_Format(PyExc_ValueError, "every code point needs a kind")) &&
           check_tuple_type(self->match_type) && PyList_Append(self->held, args) == 0 &&
           read_request(self, request) && read_routes(self, routes) &&
           read_ascent(&self->ladder, ascent) && resolve_conditions(self);
}
