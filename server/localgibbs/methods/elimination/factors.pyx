"""The factors of a finite piece of a model, and how to find such a piece in a graph."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.spin_weights cimport Places
from localgibbs.kernel.topology cimport Neighbor, Topology


cdef class Meter:
    """Charges a budget every few milliseconds, which may raise. Ctrl-C is seen then too."""

    def __init__(self, budget):
        self.budget = budget

    cdef int flush(self) except -1 nogil:
        with gil:
            work, self.pending, self.effort = self.pending, 0, 0
            self.budget.charge(work)
            return PyErr_CheckSignals()


cdef uint8_t[::1] room_for_neighbors(Topology graph):
    return np.empty((graph.max_degree + 1) * sizeof(Neighbor), np.uint8)


cdef class Found:
    """Distinct ids in the order of their coming, with an open hash set of their places."""

    cdef uint64_t[::1] ids
    cdef uint32_t[::1] slots  # one more than a place, or 0
    cdef Py_ssize_t count
    cdef int bits

    def __init__(self, most):
        self.bits = (2 * most + 1).bit_length()
        self.ids, self.slots = np.empty(most, np.uint64), np.zeros(1LL << self.bits, np.uint32)

    cdef void add(self, uint64_t vertex) noexcept:
        cdef uint64_t slot = vertex * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)
        while self.slots[slot]:
            if self.ids[self.slots[slot] - 1] == vertex:
                return
            slot = (slot + 1) & ((1ULL << self.bits) - 1)
        self.ids[self.count] = vertex
        self.count += 1
        self.slots[slot] = self.count


def reach(Topology graph, const uint64_t[::1] pinned, roots, Py_ssize_t limit, budget):
    cdef uint8_t[::1] room = room_for_neighbors(graph)
    cdef Neighbor* around = <Neighbor*>&room[0]
    cdef const uint64_t* pins = &pinned[0] if pinned.shape[0] else NULL
    cdef Meter meter = Meter(budget)
    cdef Found found = Found(max(limit, len(roots)) + graph.max_degree)
    cdef Py_ssize_t done = 0
    cdef int j, degree
    for root in roots.tolist():
        found.add(root)
    while done < found.count <= limit:
        if find_id(found.ids[done], pins, pinned.shape[0]) < 0:
            degree = graph.neighbors(found.ids[done], around)
            meter.pause(256 * degree)
            for j in range(degree):
                found.add(around[j].id)
        done += 1
    return np.sort(np.asarray(found.ids)[:min(found.count, limit + 1)])


def edges_among(Topology graph, Places places, const uint64_t[::1] ids, budget):
    cdef uint8_t[::1] room = room_for_neighbors(graph)
    cdef Neighbor* around = <Neighbor*>&room[0]
    cdef Meter meter = Meter(budget)
    cdef Py_ssize_t low, high, j, degree, count = 0
    edges = np.empty((2 * ids.shape[0] + graph.max_degree, 3), np.int32)
    cdef int32_t[:, ::1] out = edges
    for low in range(ids.shape[0]):
        if count + graph.max_degree > out.shape[0]:
            out = edges = np.concatenate([edges, np.empty_like(edges)])
        degree = graph.neighbors(ids[low], around)
        meter.pause(64 * degree)
        for j in range(degree):
            if around[j].id > ids[low]:
                high = find_id(around[j].id, &ids[0], ids.shape[0])
                if high >= 0:
                    out[count, 0], out[count, 1] = low, high
                    out[count, 2] = 0 if places is None else places.view(ids[low], around + j)
                    count += 1
    return edges[:count]


cdef class Factors:
    def __init__(self, variables, scopes, tables):
        self.vertex_ids, self.cardinalities, self.state_starts, self.states = variables
        self.scope_starts, self.variables, self.tables = scopes
        self.table_starts, self.entries, self.exponents = tables
        self.sizes = np.diff(variables.state_starts).astype(np.int32)
        self.flat, self.hard = np.zeros((2, self.table_starts.shape[0]), np.uint8)
        self.use_starts = np.zeros(self.sizes.shape[0] + 2, np.int64)
        self.uses = np.empty(self.variables.shape[0], np.int32)
        with nogil:
            classify_tables(self)
            list_uses(self)

    @property
    def ids(self):
        return np.asarray(self.vertex_ids)

    @property
    def nbytes(self):
        return (
            32 * self.sizes.shape[0] + 4 * self.states.shape[0] + 12 * self.tables.shape[0]
            + 8 * (self.variables.shape[0] + self.entries.shape[0] + self.exponents.shape[0])
        )

    def live_states(self):
        starts, sizes = np.asarray(self.state_starts), np.asarray(self.sizes)
        variables = np.arange(len(sizes)).repeat(sizes)
        places = np.arange(len(variables)) - (sizes.cumsum() - sizes)[variables]
        return variables, np.asarray(self.states)[starts[variables] + places]

    def fewest_free_states(self):
        sizes = np.asarray(self.sizes)
        return max(2, int(sizes[sizes > 1].min(initial=sizes.max())))

    def free_pairs(self):
        arities = np.diff(self.scope_starts)
        pairs = np.empty(((arities @ arities - arities.sum()) // 2, 2), np.int32)
        cdef int32_t[:, ::1] out = pairs
        cdef Py_ssize_t factor, count = 0
        cdef int32_t u, v
        cdef int i, j
        for factor in range(self.tables.shape[0]):
            for i in range(self.arity(factor)):
                for j in range(i):
                    u, v = self.variable(factor, i), self.variable(factor, j)
                    if self.sizes[u] > 1 and self.sizes[v] > 1:
                        out[count, 0], out[count, 1] = u, v
                        count += 1
        return pairs[:count]

    def has_zeros(self):
        cdef int32_t[::1] places = np.zeros(self.sizes.shape[0] + 1, np.int32)
        cdef Py_ssize_t factor
        for factor in range(self.tables.shape[0]):
            while self.tables[factor] == DIFFERENT or self.hard[self.tables[factor]]:
                if self.weight(factor, &places[0]).value == 0:
                    return True
                if not self.advance(factor, &places[0]):
                    break
        return False

    def prune(self, budget):
        cdef Py_ssize_t count = self.tables.shape[0], top = 0, factor, use
        cdef int32_t[::1] waiting = np.empty(count, np.int32)
        cdef uint8_t[::1] settled = np.zeros(count, np.uint8)
        cdef uint8_t[::1] supported = np.zeros(self.states.shape[0] + 1, np.uint8)
        cdef int32_t[::1] places = np.zeros(self.sizes.shape[0] + 1, np.int32)
        cdef Meter meter = Meter(budget)
        cdef int32_t v, other, stuck = -1
        cdef int axis
        with nogil:
            for factor in range(count - 1, -1, -1):
                if self.tables[factor] == DIFFERENT or self.hard[self.tables[factor]]:
                    waiting[top] = factor
                    top += 1
            while top and stuck < 0:
                top -= 1
                factor = waiting[top]
                if mark_supported(self, factor, &places[0], &supported[0], meter):
                    for axis in range(self.arity(factor)):
                        v = self.variable(factor, axis)
                        if not keep_supported(self, v, &supported[0]):
                            continue
                        if self.sizes[v] == 0:
                            stuck = v
                        for use in range(self.use_starts[v], self.use_starts[v + 1]):
                            other = self.uses[use]
                            if settled[other]:
                                settled[other], waiting[top] = False, other
                                top += 1
                settled[factor] = True
        return None if stuck < 0 else self.vertex_ids[stuck]


cdef void classify_tables(Factors model) noexcept nogil:
    cdef Py_ssize_t table, at
    cdef Wide first, entry
    for table in range(model.table_starts.shape[0] - 1):
        first = model.entry(model.table_starts[table])
        model.flat[table] = True
        for at in range(model.table_starts[table], model.table_starts[table + 1]):
            entry = model.entry(at)
            model.hard[table] |= entry.value == 0
            model.flat[table] &= entry.value == first.value and entry.exponent == first.exponent


cdef void list_uses(Factors model) noexcept nogil:
    """A counting sort. Filling moves each start along by one variable, to where it belongs."""
    cdef Py_ssize_t factor, v
    cdef int axis
    for factor in range(model.tables.shape[0]):
        for axis in range(model.arity(factor)):
            model.use_starts[model.variable(factor, axis) + 2] += 1
    for v in range(2, model.use_starts.shape[0]):
        model.use_starts[v] += model.use_starts[v - 1]
    for factor in range(model.tables.shape[0]):
        for axis in range(model.arity(factor)):
            v = model.variable(factor, axis)
            model.uses[model.use_starts[v + 1]] = factor
            model.use_starts[v + 1] += 1


cdef int mark_supported(
    Factors model, Py_ssize_t factor, int32_t* places, uint8_t* supported, Meter meter
) except -1 nogil:
    """Mark the live states that have a positive weight in the factor, unless plainly all do."""
    cdef int32_t v
    cdef int axis
    if model.tables[factor] == DIFFERENT and 1 < min(
        model.sizes[model.variable(factor, 0)], model.sizes[model.variable(factor, 1)]
    ):
        return False
    while True:
        meter.pause(8)
        if model.weight(factor, places).value > 0:
            for axis in range(model.arity(factor)):
                v = model.variable(factor, axis)
                supported[model.state_starts[v] + places[v]] = True
        if not model.advance(factor, places):
            return True


cdef bint keep_supported(Factors model, int32_t v, uint8_t* supported) noexcept nogil:
    """Drop a variable's unmarked states, and clear the marks. Returns whether any went."""
    cdef int64_t start = model.state_starts[v], at
    cdef int32_t before = model.sizes[v]
    model.sizes[v] = 0
    for at in range(start, start + before):
        if supported[at]:
            supported[at] = False
            model.states[start + model.sizes[v]] = model.states[at]
            model.sizes[v] += 1
    return model.sizes[v] < before
