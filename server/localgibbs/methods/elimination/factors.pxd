# A finite model as a product of tables, and the states that its variables can still take.
# Variables are numbered in the order of their ids. Read-only after `prune`, so threads share it.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from localgibbs.methods.elimination.wide cimport Wide, wide

cdef enum:
    DIFFERENT = -1  # in place of a table: weight 1 if two states differ, else 0


cdef class Meter:
    cdef object budget
    cdef int64_t pending  # work not yet reported
    cdef int64_t effort  # since the last report, in units of a few nanoseconds

    cdef int flush(self) except -1 nogil

    cdef inline int pause(self, int64_t effort) except -1 nogil:
        """Report if it is time to, after effort that does not count as work."""
        self.effort += effort
        return self.flush() if self.effort >> 22 else 0

    cdef inline int add(self, int64_t work) except -1 nogil:
        self.pending += work
        return self.pause(work)


cdef class Factors:
    # By variable. Its live states are the first `sizes[v]` from `state_starts[v]`, increasing.
    # A `place` is a position among those, and a variable is free if it has two or more.
    cdef const uint64_t[::1] vertex_ids
    cdef const int32_t[::1] cardinalities
    cdef const int64_t[::1] state_starts
    cdef int32_t[::1] states
    cdef int32_t[::1] sizes
    cdef int64_t[::1] use_starts  # where its factors begin in `uses`
    cdef int32_t[::1] uses
    # By factor.
    cdef const int64_t[::1] scope_starts
    cdef const int32_t[::1] variables
    cdef const int32_t[::1] tables
    # By table. Its entries are in row-major order over all states, live or not.
    cdef const int64_t[::1] table_starts
    cdef const double[::1] entries
    cdef const int64_t[::1] exponents  # of 2, for each entry; empty if all are 0
    cdef uint8_t[::1] flat  # all entries are equal
    cdef uint8_t[::1] hard  # some entry is 0

    cdef inline int arity(self, Py_ssize_t factor) noexcept nogil:
        """A flat table is a constant, which joins no variables."""
        if self.tables[factor] != DIFFERENT and self.flat[self.tables[factor]]:
            return 0
        return self.scope_starts[factor + 1] - self.scope_starts[factor]

    cdef inline int32_t variable(self, Py_ssize_t factor, int axis) noexcept nogil:
        return self.variables[self.scope_starts[factor] + axis]

    cdef inline int32_t state(self, int32_t variable, int32_t place) noexcept nogil:
        return self.states[self.state_starts[variable] + place]

    cdef inline Wide entry(self, int64_t at) noexcept nogil:
        return wide(self.entries[at], self.exponents[at] if self.exponents.shape[0] else 0)

    cdef inline Wide weight(self, Py_ssize_t factor, const int32_t* places) noexcept nogil:
        """A factor's weight when each variable v is at `places[v]`."""
        cdef int32_t u, v
        cdef int64_t at = 0
        cdef int axis
        if self.tables[factor] == DIFFERENT:
            u, v = self.variable(factor, 0), self.variable(factor, 1)
            return Wide(0.5 if self.state(u, places[u]) != self.state(v, places[v]) else 0, 1)
        for axis in range(self.arity(factor)):
            v = self.variable(factor, axis)
            at = at * self.cardinalities[v] + self.state(v, places[v])
        return self.entry(self.table_starts[self.tables[factor]] + at)

    cdef inline bint advance(self, Py_ssize_t factor, int32_t* places) noexcept nogil:
        """Step a factor's places in row-major order. After the last, all are 0 again."""
        cdef int32_t v
        cdef int axis
        for axis in range(self.arity(factor) - 1, -1, -1):
            v = self.variable(factor, axis)
            places[v] += 1
            if places[v] < self.sizes[v]:
                return True
            places[v] = 0
        return False
