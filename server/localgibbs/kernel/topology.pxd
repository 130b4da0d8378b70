# The one view of a graph that all samplers use. A topology is read-only, so threads share it.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:
    MAX_AXES = 64
    MOST_IMAGES = 512

ctypedef struct Neighbor:
    uint64_t id
    uint32_t lag  # 0 if it comes first in a round, else 1: pred(t, u) is in t's round + lag
    uint16_t forward  # 1 if the edge runs from the vertex to this neighbor
    uint16_t direction  # of a lattice edge: the axes, then (1, 1), then (1, -1); elsewhere 0


cdef class Topology:
    cdef readonly int max_degree
    cdef object name_of  # gives an id's vertex as messages write it
    cdef bint regular  # every vertex has max_degree neighbors

    # Fill `out`, which has room for max_degree, in canonical order. Returns the degree.
    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil
    # The degree alone. `scratch` has room for max_degree and may be overwritten.
    cdef int degree(self, uint64_t vertex, Neighbor* scratch) except -1 nogil


ctypedef struct Axis:
    uint64_t last  # side - 1, since a side may be 2**64
    uint64_t stride
    int shift  # log2(stride) if all sides are powers of two
    bint periodic


cdef inline uint64_t next_coordinate(const Axis* axis, bint binary, uint64_t* rest) noexcept nogil:
    """Take the leading coordinate off what is left of an id."""
    if binary:
        return rest[0] >> axis.shift & axis.last
    if axis.stride == 1:
        return rest[0] if axis.last else 0
    cdef uint64_t x = rest[0] // axis.stride
    rest[0] -= x * axis.stride
    return x


cdef class LatticeTopology(Topology):
    cdef int ndim
    cdef Axis axes[MAX_AXES]
    cdef int diagonals  # 0, 1 (triangular) or 2 (king)
    cdef bint honeycomb
    cdef bint binary  # all sides are powers of two
    # The neighbors of a site at no end of any axis, by its parity, with ids relative to its own.
    # The degree is 0 if the lattice is too small to have such sites of both parities.
    cdef Neighbor inner_steps[2][MAX_AXES]
    cdef int inner_degree

    cdef void _note_steps(self, uint64_t site, int parity) noexcept
    cdef int _step_around(self, uint64_t vertex, Neighbor* out) noexcept nogil
    cdef int _add_step(
        self, uint64_t vertex, const uint64_t* point, uint32_t parity, int direction, int sign,
        Neighbor* out, int count
    ) noexcept nogil


cdef class ExplicitTopology(Topology):
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] targets


cdef class RandomRegularTopology(Topology):
    cdef uint64_t last
    cdef int stated_degree
    cdef uint8_t low_bits, high_bits
    cdef const uint64_t[:, ::1] round_keys  # a row for each permutation

    # For up to MOST_IMAGES vertices, the other end of their edge `slot` of the stated degree. That
    # is in no canonical order, may repeat, and is the vertex itself where it is no edge.
    cdef void images(
        self, int slot, const uint64_t* vertices, int count, uint64_t* out
    ) noexcept nogil


cdef class CallbackTopology(Topology):
    cdef object neighbor_ids
