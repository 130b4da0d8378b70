"""What most rules do: read the neighbors in the usual scan, and bound a site by a set of states."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.forward.bounding.cells cimport MAX_LISTED, encode, set_coding

from localgibbs.methods.forward.evaluator import NoStateError


cdef class BoundingRule(Sampler):
    """The base of every rule that the driver runs. rule.pxd says what each method must do."""

    def __init__(self, Topology graph not None, pins, uint32_t q, bint vectorized):
        Sampler.__init__(self, graph, pins)
        self.vertex_cap = 2**62
        self.coding = set_coding(q)
        self.reach, self.oriented = 1, True
        self.max_inputs = graph.max_degree
        self.vectorized = vectorized and not self.coding.wide
        self.arrays = []

    cdef void* allot(self, size_t size) except NULL:
        cdef uint8_t[::1] memory = np.zeros(size + 1, dtype=np.uint8)
        self.arrays.append(memory.base)
        return &memory[0]

    cdef int scan_class(self, uint32_t usual, uint64_t column) noexcept nogil:
        return usual

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        for j in range(degree):
            out[j] = Input(around[j].id, around[j].lag, 0)
        self.sweeps = self.vectorized and degree <= SWEEP_DEGREE
        return degree

    cdef int take_notes(self, const Run* run) except -1 nogil:
        return 0

    cdef int most_listed(self, int degree) noexcept nogil:
        return MAX_LISTED

    cdef int bound(self, const Site* site) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int sweep(self, const Run* run) noexcept nogil:
        cdef int i
        for i in range(run.count):
            run.left[i] = i
        return run.count

    cdef bint depends_on(self, const Site* site, int link, uint32_t cell) noexcept nogil:
        return True

    cdef int64_t update(self, const Site* site, Py_ssize_t place) except -1 nogil:
        cdef int count = self.bound(site)
        if count == 0:
            with gil:
                raise NoStateError(site.vertex)
        assert count <= self.most_listed(site.degree) or count == ALL_STATES
        return encode(&self.coding, self.found, count, place)

    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil:
        cdef int32_t left[SWEEP_SITES]
        cdef Site site = Site(NULL, NULL, NULL, 0, round, 0, self.key)
        cdef Run run = Run(site, 0, self.layout.id_step, &left[0])
        cdef const Step* step
        cdef int j, at, scalar, room
        for step in self.layout.steps[first:end]:
            run.first.cell = <uint32_t*>self.layout.cells + step.cell
            run.first.links = self.layout.links + step.first_link
            run.first.notes = self.layout.notes + step.first_note
            run.first.degree, run.first.vertex, run.count = step.degree, step.vertex, step.count
            scalar = self.sweep(&run) if step.sweeps else BoundingRule.sweep(self, &run)
            if scalar:
                site, room = run.first, self.most_listed(step.degree) + 1
                for j in range(scalar):
                    at = left[j]
                    site.cell, site.vertex = run.first.cell + at, step.vertex + at * run.period
                    site.notes = run.first.notes + at * self.site_note
                    site.cell[0] = self.update(&site, step.place + at * room)
            self.updates += step.count
            self.checks += scalar * step.degree
            self.report_if_due()
        return 0

    cdef int open_layout(self, bint again) except -1 nogil:
        return 0

    cdef Py_ssize_t enlist(
        self, int scan_class, uint64_t vertex, Py_ssize_t cell, Py_ssize_t count
    ) except -1 nogil:
        return 0

    cdef bint close_layout(self) except -1 nogil:
        return False
