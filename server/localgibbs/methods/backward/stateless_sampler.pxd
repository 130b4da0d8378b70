# A sampler whose states are a pure function of the key, so it may forget or repeat any work.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.kernel.topology cimport STENCIL_AXES, STENCIL_DEGREE, Stencil


cdef extern from "tile.h" nogil:
    const uint32_t UNKNOWN "LG_UNKNOWN"
    const uint32_t IRREGULAR "LG_IRREGULAR"
    const uint32_t MARGIN "LG_MARGIN"
    enum:
        ID_LOW "LG_ID_LOW"
        ID_HIGH "LG_ID_HIGH"
        FLAGS "LG_FLAGS"
        SHARED_PLANES "LG_SHARED_PLANES"

    ctypedef struct Sweep "lg_sweep":
        uint64_t key
        uint32_t round
        int parity, degree
        uint32_t* cells
        int count, pitch
        int offsets[STENCIL_DEGREE]
        bint blind
        int* unknown

cdef enum:
    MEMO_BITS = 14
    ROUND_BITS = 12  # rounds stay below MAX_DEPTH plus the layers of a window

ctypedef struct Memo:
    uint64_t vertex
    uint32_t stamp  # epoch and round; entries of earlier epochs never match
    int32_t state

# Cells are numbered in row-major order with odd strides, starting from the first one's parity. So a
# cell's number has its site's parity, and cell n is word n // 2 of the sweep of that parity.
ctypedef struct Tile:
    uint64_t origin[STENCIL_AXES]
    Py_ssize_t shape[STENCIL_AXES]
    Py_ssize_t padded[STENCIL_AXES]  # with the margins
    Py_ssize_t strides[STENCIL_AXES]
    Py_ssize_t first  # the number of the first cell
    bint varied  # it has sites with weights of their own
    Sweep sweeps[2]


cdef class StatelessSampler(Sampler):
    cdef Memo* memo  # direct-mapped, so its size is fixed
    cdef uint32_t epoch  # already shifted past the round
    cdef Stencil stencil
    cdef object plan  # the TilePlan that the next fields come from
    cdef int layers, margin
    cdef int planes  # of a tile, with the method's own
    cdef const uint64_t[::1] fixed, weighted
    cdef Tile tile
    cdef uint32_t[::1] words  # the memory of the tile

    # The states of many vertices at time 0.
    cdef int answer_all(self, const uint64_t* ids, int32_t* out, Py_ssize_t count) except -1 nogil
    # Update the cells as far as vector code can. Returns how many it listed in sweep.unknown.
    cdef int advance(self, const Sweep* sweep) noexcept nogil
    # Prepare the cell of a site that has weights of its own. `tile.varied` is set after the first.
    cdef int weigh(self, uint32_t* cell, uint64_t vertex) except -1 nogil

    cdef inline Memo* slot(self, uint64_t vertex, uint32_t round) noexcept nogil:
        cdef uint64_t mixed = (vertex ^ vertex >> 23) + round * 0x632BE59BD9B4E019ULL
        return self.memo + (mixed * 0x9E3779B97F4A7C15ULL >> (64 - MEMO_BITS))

    cdef inline int32_t recall(self, uint64_t vertex, uint32_t round) noexcept nogil:
        """The update's state if it is a pin or remembered, else -1."""
        cdef int32_t pinned = self.pin(vertex)
        if pinned >= 0:
            return pinned
        cdef Memo* slot = self.slot(vertex, round)
        return slot.state if slot.vertex == vertex and slot.stamp == self.epoch + round else -1

    cdef inline void remember(self, uint64_t vertex, uint32_t round, int32_t state) noexcept nogil:
        self.slot(vertex, round)[0] = Memo(vertex, self.epoch + round, state)

    cdef inline int32_t finish(self, uint64_t vertex, uint32_t round, int32_t state) noexcept nogil:
        """Leave an update and remember its state."""
        self.leave()
        self.remember(vertex, round, state)
        return state
