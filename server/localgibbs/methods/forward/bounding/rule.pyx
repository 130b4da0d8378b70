"""What most set rules do: read the neighbors, in the order of the usual scan."""

import numpy as np

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.forward.bounding.cells cimport MAX_LISTED, coding_for, encode

from localgibbs.methods.forward.evaluator import NoStateError


cdef class BoundingRule(Sampler):
    def __init__(self, Topology graph not None, pins, uint32_t q, bint vectorized):
        Sampler.__init__(self, graph, pins)
        self.coding = coding_for(q)
        self.reach = 1
        self.max_inputs = graph.max_degree
        self.vectorized = vectorized and not self.coding.wide
        self.arrays = []

    cdef void* allot(self, size_t size) except NULL:
        cdef uint8_t[::1] memory = np.zeros(size + 1, dtype=np.uint8)
        self.arrays.append(memory.base)
        return &memory[0]

    cdef int scan_class(self, uint32_t parity, uint64_t column) noexcept nogil:
        return parity

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        for j in range(degree):
            out[j] = Input(around[j].id, around[j].lag, 0)
        self.sweeps = self.vectorized and degree <= SWEEP_DEGREE
        return degree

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

    cdef bint depends_on(self, uint32_t cell, uint32_t other) noexcept nogil:
        return True

    cdef uint32_t update(self, const Site* site, Py_ssize_t place) except? 0 nogil:
        cdef int count = self.bound(site)
        if count == 0:
            with gil:
                raise NoStateError(site.vertex)
        assert count <= self.most_listed(site.degree) or count == ALL_STATES
        return encode(&self.coding, self.found, count, place)
