# The neighborhood that all inner sites of one parity share, read from a lattice's topology.
# Axes of side 1 are left out.

from libc.stdint cimport int8_t, uint64_t

from localgibbs.kernel.topology cimport Axis, LatticeTopology, Neighbor, next_coordinate

cdef enum:
    STENCIL_AXES = 6
    STENCIL_DEGREE = 12

ctypedef struct Stencil:
    int degree  # 0 if the lattice has no stencil
    int ndim
    Axis axes[STENCIL_AXES]
    int places[STENCIL_AXES]  # among the lattice's own axes
    bint seamless[STENCIL_AXES]  # the stencil holds at its ends too
    bint binary
    bint within_parity  # some neighbors have the site's own parity
    Neighbor around[2][STENCIL_DEGREE]  # by parity; `id` is what to add to the site's
    int8_t moves[2][STENCIL_DEGREE][STENCIL_AXES]


cdef inline int read_stencil(LatticeTopology lattice, Stencil* stencil) except -1:
    cdef uint64_t ones = 0, rest
    cdef int axis, j, parity
    stencil.degree = stencil.ndim = 0
    for axis in range(lattice.ndim if lattice.inner_degree else 0):
        if lattice.axes[axis].last == 0:
            continue
        if stencil.ndim == STENCIL_AXES:
            return 0
        stencil.axes[stencil.ndim], stencil.places[stencil.ndim] = lattice.axes[axis], axis
        # An odd side breaks the parities, and a wrap of the rows turns a diagonal's order around.
        stencil.seamless[stencil.ndim] = (
            lattice.axes[axis].periodic
            and lattice.axes[axis].last % 2
            and not (lattice.diagonals and axis == 0)
        )
        ones += lattice.axes[axis].stride
        stencil.ndim += 1
    stencil.binary, stencil.within_parity = lattice.binary, lattice.diagonals > 0
    stencil.degree = lattice.inner_degree
    for parity in range(2):
        for j in range(stencil.degree):
            stencil.around[parity][j] = lattice.inner_steps[parity][j]
            rest = ones + stencil.around[parity][j].id  # the neighbor of (1, ..., 1)
            for axis in range(stencil.ndim):
                stencil.moves[parity][j][axis] = rest // stencil.axes[axis].stride - 1
                rest %= stencil.axes[axis].stride
    return 0


cdef inline uint64_t moved(const Axis* axis, uint64_t start, Py_ssize_t step) noexcept nogil:
    """The coordinate `step` places on, as if the axis wrapped."""
    cdef uint64_t length = step if step > 0 else -step
    if length > axis.last:
        length %= axis.last + 1
    if step < 0:
        return start - length + (axis.last + 1 if length > start else 0)
    return start + length - (axis.last + 1 if length > axis.last - start else 0)


cdef inline int run_parity(const Stencil* stencil, uint64_t first, uint64_t count) noexcept nogil:
    """The parity of `first` if `count` sites from there on are inner ones of one row, else -1."""
    cdef const Axis* along
    cdef uint64_t x, parity = 0
    cdef int axis
    for axis in range(stencil.ndim):
        along = stencil.axes + axis
        x = next_coordinate(along, stencil.binary, &first)
        if x == 0 or along.last - x < (count if along.stride == 1 else 1):
            return -1
        parity ^= x
    return parity & 1
