# The one view of a graph that all samplers use. A topology is read-only, so threads share it.

from libc.stdint cimport int8_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:
    MAX_AXES = 64
    MOST_IMAGES = 512
    STENCIL_ENTRIES = 1 << 16  # the most neighbors that a stencil holds, in all its classes
    STENCIL_AXES = 6  # up to this many axes, a stencil has the moves along each
    STENCIL_DEGREE = 12  # the most neighbors of a compact one

ctypedef struct Neighbor:
    uint64_t id
    uint32_t lag  # 0 if it comes first in a round, else 1: pred(t, u) is in t's round + lag
    uint16_t forward  # 1 if the edge runs from the vertex to this neighbor
    uint16_t direction  # of a lattice edge: its index in `Lattice.directions`; elsewhere 0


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


# Arithmetic around an axis, whose side may be 2**64. Both numbers are at most `axis.last`.

cdef inline uint64_t minus(const Axis* axis, uint64_t x, uint64_t y) noexcept nogil:
    return x - y if x >= y else axis.last - (y - x) + 1


cdef inline uint64_t plus(const Axis* axis, uint64_t x, uint64_t y) noexcept nogil:
    return x + y if y <= axis.last - x else y - (axis.last - x) - 1


cdef inline uint64_t moved(const Axis* axis, uint64_t start, Py_ssize_t step) noexcept nogil:
    """The coordinate `step` places on, as if the axis wrapped."""
    cdef uint64_t length = step if step > 0 else -step
    if length > axis.last:
        length %= axis.last + 1
    return minus(axis, start, length) if step < 0 else plus(axis, start, length)


ctypedef struct Direction:
    int8_t moves[MAX_AXES]
    int first_axis, end_axis  # the moves outside this range are 0
    bint odd  # its moves have an odd sum
    bint even_only  # its edges start only at sites whose coordinates have an even sum
    int start  # they start only at this site of a cell

ctypedef int8_t Moves[STENCIL_AXES]

# The neighborhood that all inner sites of a scan class share. A site is inner if it is at least
# `reach` from both ends of every axis of the grid. Axes of side 1 are left out, here and in all
# points. A cell of several sites is one more axis, after those of the grid.
#
# A site's class is its place in the cell times `period`, plus its column modulo `period`.
ctypedef struct Stencil:
    int ndim
    int along  # the last axis of the grid, along which rows run; -1 if it has none
    int sites, period, classes
    bint by_parity  # the sum of the coordinates stands for the column, and the period is 2
    Axis axes[MAX_AXES]
    int places[MAX_AXES]  # of each among the lattice's own axes
    bint seamless[MAX_AXES]  # the stencil holds at its ends too, with the same order of the scan
    bint binary  # all sides are powers of two
    bint within_class  # some neighbors are in the site's own class, in other rows
    bint flattened  # a side of 1 leaves fewer axes than the neighborhood is made for
    bint compact  # it goes by parity, is not flattened, and has few neighbors
    int reach  # the longest move along an axis
    int degree  # the largest; 0 if the lattice is too small to have inner sites of every class
    # These three are by class, and the topology owns them.
    int* degrees
    Neighbor** around  # `id` is what to add to the site's
    Moves** moves


cdef inline int split(const Stencil* stencil, uint64_t vertex, uint64_t* point) noexcept nogil:
    """Fill in a site's coordinates. Returns its scan class."""
    cdef uint64_t total = 0, site = 0
    cdef int axis
    for axis in range(stencil.along + 1):
        point[axis] = next_coordinate(stencil.axes + axis, stencil.binary, &vertex)
        total = (total & -stencil.by_parity) + point[axis]
    if stencil.sites > 1:
        site = next_coordinate(stencil.axes + stencil.along + 1, stencil.binary, &vertex)
        point[stencil.along + 1] = site
    return site * stencil.period + (total & stencil.period - 1)


cdef inline int inner_class(const Stencil* stencil, uint64_t first, uint64_t count) noexcept nogil:
    """The class of `first` if `count` sites from there on are inner ones of one row, else -1."""
    cdef const Axis* axis
    cdef uint64_t x, total = 0, site = 0, reach = stencil.reach
    cdef int i
    for i in range(stencil.along + 1):
        axis = stencil.axes + i
        x = next_coordinate(axis, stencil.binary, &first)
        if x < reach or axis.last - x < reach + (count - 1 if axis.stride == 1 else 0):
            return -1
        total = (total & -stencil.by_parity) + x
    if stencil.sites > 1:
        site = next_coordinate(stencil.axes + stencil.along + 1, stencil.binary, &first)
    return site * stencil.period + (total & stencil.period - 1)


cdef class LatticeTopology(Topology):
    cdef int ndim, direction_count
    cdef Axis axes[MAX_AXES]
    cdef Direction* directions
    cdef bint steps_meet  # a periodic side is so short that two steps may reach one neighbor
    cdef Stencil stencil
    cdef list arrays

    cdef void* _allot(self, size_t size) except NULL
    cdef int _fill_stencil(self, lattice) except -1
    cdef int _fill_classes(self, uint64_t corner) except -1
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
