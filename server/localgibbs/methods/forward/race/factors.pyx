"""The race of a factor graph, in which each factor of a variable is a term."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from localgibbs.kernel.topology cimport Topology
from localgibbs.methods.forward.race.rule cimport RaceRule, Term
from localgibbs.methods.forward.bounding.cells cimport states_of
from localgibbs.methods.forward.bounding.rule cimport Input, Site


cdef class FactorRace(RaceRule):
    """Gathers the factors of a variable, each with the settings of its other variables."""

    cdef const int32_t[::1] cardinalities
    cdef const uint32_t[::1] variables
    cdef const int64_t[::1] scope_starts, table_starts, slot_starts, slots, factors, strides
    cdef const double[::1] logs
    cdef uint32_t* theirs

    def __init__(self, Topology graph not None, pins, tables):
        RaceRule.__init__(self, graph, pins, tables.q, False, tables.max_terms, tables.max_settings)
        self.max_inputs = tables.max_inputs
        packed = tables.packed
        self.cardinalities, self.variables = tables.cardinalities, packed.variables
        self.scope_starts, self.table_starts = packed.scope_starts, packed.table_starts
        self.slot_starts, self.slots = tables.slot_starts, tables.slots
        self.factors, self.strides, self.logs = tables.factors, tables.strides, tables.logs
        self.theirs = <uint32_t*>self.allot(tables.q * sizeof(uint32_t))

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Py_ssize_t i, factor, other
        cdef int count = 0
        for i in range(self.slot_starts[vertex], self.slot_starts[vertex + 1]):
            factor = self.factors[self.slots[i]]
            for other in range(self.scope_starts[factor], self.scope_starts[factor + 1]):
                if other != self.slots[i]:
                    out[count] = Input(self.variables[other], self.variables[other] > vertex, 0)
                    count += 1
        return count

    cdef int gather(self, const Site* site) noexcept nogil:
        cdef Py_ssize_t slot, factor, other, first = self.slot_starts[site.vertex]
        cdef int t, terms = self.slot_starts[site.vertex + 1] - first, link = 0, count
        cdef uint32_t cell
        cdef uint32_t* settings = self.settings
        self.states = self.cardinalities[site.vertex]
        memset(self.own, 0, self.states * sizeof(double))
        for t in range(terms):
            slot = self.slots[first + t]
            factor = self.factors[slot]
            settings[0], count = 0, 1
            for other in range(self.scope_starts[factor], self.scope_starts[factor + 1]):
                if other != slot:
                    cell = site.cell[site.links[link].offset]
                    count = self.multiply(settings, count, other, cell)
                    link += 1
            self.terms[t] = Term(
                &self.logs[self.table_starts[factor]], self.strides[slot], settings, count, NULL,
                False, 0
            )
            settings += count
        return terms

    cdef int multiply(
        self, uint32_t* settings, int count, Py_ssize_t slot, uint32_t cell
    ) noexcept nogil:
        """Combine each setting with each state of one more variable. Returns the new count."""
        cdef int i, k, states = states_of(
            &self.coding, cell, self.cardinalities[self.variables[slot]], self.theirs
        )
        for k in range(states - 1, -1, -1):
            for i in range(count):
                settings[k * count + i] = settings[i] + self.theirs[k] * self.strides[slot]
        return count * states
