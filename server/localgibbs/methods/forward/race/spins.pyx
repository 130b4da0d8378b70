"""The race of a spin system, in which each edge is a term."""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from localgibbs.kernel.spin_weights cimport SpinWeights
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.race.rule cimport RaceRule, Term
from localgibbs.methods.forward.bounding.cells cimport states_of
from localgibbs.methods.forward.bounding.rule cimport SWEEP_DEGREE, Input, Run, Site


cdef extern from * nogil:
    """
    #define LG_BODY "sweep.h"
    #include "each_path.h"
    static __typeof__(race_sweep_portable) *const sweep_paths[] = LG_PATHS(race_sweep);
    """
    ctypedef struct Swept "lg_race":
        int q
        const float* ratios
        const float* slowness
        int64_t step
    ctypedef int (*Sweep)(const Run*, const Swept*) noexcept
    Sweep sweep_paths[3]


cdef class SpinRace(RaceRule):
    """Gathers a site's field and edge tables, and has vector code for few states."""

    cdef SpinWeights weights
    cdef const double[:, ::1] fields
    cdef const double[:, :, ::1] tables, extremes
    cdef const float[:, ::1] slowness, ratios
    cdef bint field_each, potts_like

    def __init__(self, Topology graph not None, pins, tables, bint vectorized):
        self.weights = tables.weights
        self.fields, self.tables, self.extremes = tables.fields, tables.tables, tables.extremes
        self.slowness, self.ratios = tables.slowness, tables.ratios
        self.field_each, self.potts_like = tables.field_each, tables.potts_like
        self.states = self.weights.q
        cdef Py_ssize_t degree = graph.max_degree
        RaceRule.__init__(self, graph, pins, self.states, vectorized, degree, degree * self.states)
        self.vectorized &= self.ratios.shape[0] > 0

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        self.sweeps = self.vectorized and degree <= SWEEP_DEGREE
        for j in range(degree):
            out[j] = Input(around[j].id, around[j].lag, self.weights.table(vertex, around + j).view)
            # Fault "tables are never transposed": out[j].tag &= ~1
            self.sweeps &= out[j].tag < self.ratios.shape[0]
        return degree

    cdef int sweep(self, const Run* run) noexcept nogil:
        cdef Swept swept = Swept(
            self.states,
            &self.ratios[0, 0],
            &self.slowness[self.weights.field_row(run.first.vertex), 0],
            self.field_each * run.period * self.states,
        )
        # Fault "every site has the default field": swept.slowness = &self.slowness[0, 0]
        return sweep_paths[vector_path()](run, &swept)

    cdef int gather(self, const Site* site) noexcept nogil:
        cdef uint32_t cell, q = self.states
        cdef uint32_t* settings = self.settings
        cdef int i, j, view
        cdef bint turned
        cdef Term* term
        memcpy(self.own, &self.fields[self.weights.field_row(site.vertex), 0], q * sizeof(double))
        for j in range(site.degree):
            term, view, cell = self.terms + j, site.links[j].tag, site.cell[site.links[j].offset]
            turned = view & 1 and not self.potts_like
            term[0] = Term(
                &self.tables[view >> 1, 0, 0], 1 if turned else q, settings, q, NULL,
                self.potts_like, 0
            )
            if self.coding.wide and cell == self.coding.anything:
                term.extremes = &self.extremes[view & ~1 | turned, 0, 0]
                continue
            term.count = states_of(&self.coding, cell, q, settings)
            for i in range(term.count if turned else 0):
                settings[i] *= q
            settings += term.count
        return site.degree
