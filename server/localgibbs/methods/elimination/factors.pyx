"""The factors of a finite piece of a model."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t


cdef class Meter:
    """Charges a budget every few milliseconds, which may raise. Ctrl-C is seen then too."""

    def __init__(self, budget):
        self.budget = budget

    cdef int flush(self) except -1 nogil:
        with gil:
            work, self.pending, self.effort = self.pending, 0, 0
            self.budget.charge(work)
            return PyErr_CheckSignals()


cdef class Factors:
    """A finite model as a product of tables. factors.pxd describes the layout."""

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
