"""First-fit with many colors and neighbors, by the looser bound of masks.h."""

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from localgibbs.kernel.topology cimport Topology
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.buffers cimport Buffer, reserve
from localgibbs.methods.forward.bounding.rule cimport BoundingRule, Input, Run


cdef extern from * nogil:
    """
    #define LG_BODY "masks.h"
    #include "each_path.h"
    static __typeof__(mask_sweep_portable) *const sweep_paths[] = LG_PATHS(mask_sweep);
    """
    void (*sweep_paths[3])(const Run*, uint32_t, uint32_t*, size_t) noexcept


cdef class MaskRule(BoundingRule):
    """Sweeps every site. A cell is a color, or else says nothing, and a mask beside it has more."""

    cdef uint32_t q
    cdef Py_ssize_t stride  # from one plane of the masks to the next
    cdef bint has_pins
    cdef Buffer memory
    cdef uint32_t* masks

    def __init__(self, Topology graph not None, pins, uint32_t q):
        BoundingRule.__init__(self, graph, pins, q, False)
        if not (self.coding.wide and graph.max_degree < <int>q <= 256):
            raise ValueError("masks need 33 to 256 colors, and more than the degree")
        self.q, self.has_pins = q, len(pins) > 0

    def __dealloc__(self):
        free(self.memory.data)

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef int degree = BoundingRule.list_inputs(self, vertex, out)
        self.sweeps = True
        return degree

    cdef int most_listed(self, int degree) noexcept nogil:
        return 0

    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil:
        cdef const int32_t* cells = <int32_t*>self.layout.cells
        cdef Py_ssize_t at, plane, planes = 4 if self.q <= 128 else 8
        if round == self.layout.rounds:
            # An odd number of cache lines, with room for a vector at the last cell.
            self.stride = (self.layout.size // 16 + 2 | 1) * 16
            self.masks = <uint32_t*>reserve(&self.memory, 4 * planes * self.stride)
            memset(self.masks, 255, 4 * planes * self.stride)
            for at in range(self.layout.size if self.has_pins else 0):
                for plane in range(planes if cells[at] >= 0 else 0):
                    self.masks[plane * self.stride + at] = (
                        <uint32_t>(cells[at] >> 5 == plane) << (cells[at] & 31)
                    )
        return BoundingRule.take_steps(self, first, end, round)

    cdef int sweep(self, const Run* run) noexcept nogil:
        cdef Py_ssize_t at = run.first.cell - <uint32_t*>self.layout.cells
        sweep_paths[vector_path()](run, self.q, self.masks + at, self.stride)
        return 0
