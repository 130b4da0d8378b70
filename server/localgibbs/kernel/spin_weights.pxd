# The weights of a spin model. Every field and table is scaled so that its largest entry is 1.
# Read-only, so threads and engines share it.

from libc.math cimport copysign, fabs
from libc.stdint cimport int64_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport (
    STENCIL_AXES, LatticeTopology, Neighbor, Stencil, minus, next_coordinate
)

cdef enum:
    RUN_DEGREE = 8

ctypedef struct EdgeTable:  # an edge's table as one of its ends sees it
    const double* weights
    int own_stride  # 0 if `weights` points to a contrast
    int other_stride
    Py_ssize_t view  # an index for derived data; see `Places.view`

ctypedef struct EdgeRun:  # the edges of the sites first, first + 2, ... of one row of a lattice
    uint64_t first
    uint64_t extent  # it holds sites below first + extent
    int degree
    const double* contrasts[RUN_DEGREE]  # of the first site, in the order of its neighbors
    Py_ssize_t steps[RUN_DEGREE]  # from one site's to the next


cdef class Places:  # which row of the fields and of the tables belongs to each vertex and edge
    cdef readonly bint per_axis  # table i belongs to direction i, and no edge has a key
    # Otherwise row 0 is the default, and row 1 + i belongs to key i.
    cdef readonly const uint64_t[::1] vertex_keys
    cdef readonly const uint64_t[:, ::1] edge_keys  # the lower end, then the higher
    cdef const uint64_t[::1] edge_lows  # the distinct lower ends
    cdef const int64_t[::1] edge_starts  # where the keys of each begin
    # Or else the rows after the default belong to the sites of a box, and for tables to those of
    # each direction in turn. No other site may be looked up.
    cdef readonly bint boxed_fields, boxed_tables
    cdef LatticeTopology lattice
    cdef uint64_t box_origin[STENCIL_AXES]
    cdef Py_ssize_t box_shape[STENCIL_AXES]
    cdef Py_ssize_t box_size

    cdef inline Py_ssize_t place_in_box(self, uint64_t vertex) noexcept nogil:
        cdef const Stencil* stencil = &self.lattice.stencil
        cdef Py_ssize_t axis, place = 0
        cdef uint64_t x
        for axis in range(stencil.ndim):
            x = next_coordinate(stencil.axes + axis, stencil.binary, &vertex)
            x = minus(stencil.axes + axis, x, self.box_origin[axis])
            place = place * self.box_shape[axis] + <Py_ssize_t>x
        return place

    cdef inline bint has_own_tables(self) noexcept nogil:
        return self.boxed_tables or self.edge_keys.shape[0]

    cdef inline Py_ssize_t field_row(self, uint64_t vertex) noexcept nogil:
        if self.boxed_fields:
            return 1 + self.place_in_box(vertex)
        if self.vertex_keys.shape[0] == 0:
            return 0
        return 1 + find_id(vertex, &self.vertex_keys[0], self.vertex_keys.shape[0])

    cdef inline Py_ssize_t table_row(self, uint64_t low, uint64_t high) noexcept nogil:
        """The row of an edge that has a key, or 0."""
        cdef Py_ssize_t group = find_id(low, &self.edge_lows[0], self.edge_lows.shape[0])
        if group < 0:
            return 0
        cdef Py_ssize_t at = self.edge_starts[group], half
        cdef Py_ssize_t count = self.edge_starts[group + 1] - at
        while count > 1:
            half = count // 2
            if self.edge_keys[at + half, 1] <= high:
                at += half
            count -= half
        return 1 + at if self.edge_keys[at, 1] == high else 0

    cdef inline Py_ssize_t plain_view(self, const Neighbor* other) noexcept nogil:
        """The view of the edge to `other`, unless that edge has a key."""
        return 2 * other.direction * self.per_axis + (not other.forward)

    cdef inline Py_ssize_t view(self, uint64_t vertex, const Neighbor* other) noexcept nogil:
        """2 * the row of the edge's table, plus 1 if `vertex` is the table's second end."""
        cdef Py_ssize_t row = 0
        if self.boxed_tables:
            row = other.direction * self.box_size
            row += 1 + self.place_in_box(vertex if other.forward else other.id)
            return 2 * row + (not other.forward)
        if self.edge_keys.shape[0]:
            row = self.table_row(min(vertex, other.id), max(vertex, other.id))
        return 2 * row + (vertex > other.id) if row else self.plain_view(other)


cdef class SpinWeights(Places):
    cdef readonly int q
    # Every table has one weight on its diagonal and one off it, and is kept as its *contrast*: the
    # lesser weight, which is above 0, with a minus sign if it lies on the diagonal.
    cdef readonly bint potts_like
    cdef readonly const double[:, ::1] fields
    cdef readonly const double[:, ::1] table_rows  # q * q weights each, or a contrast
    cdef bint has_runs  # all edges of a lattice have a contrast of their own
    cdef str known_digest

    # Find the run that starts at a vertex. False if there is none, as near the ends of a row.
    cdef bint start_run(self, uint64_t vertex, EdgeRun* run) except -1 nogil

    cdef inline bint reach(self, uint64_t vertex, EdgeRun* run) except -1 nogil:
        """Make `run` hold a vertex, if any run does. Use one run for each parity of ids."""
        return vertex - run.first < run.extent or (
            self.has_runs and self.start_run(vertex, run)
        )

    cdef inline const double* field(self, uint64_t vertex) noexcept nogil:
        return &self.fields[self.field_row(vertex), 0]

    cdef inline EdgeTable table_at(self, Py_ssize_t view) noexcept nogil:
        return EdgeTable(
            &self.table_rows[view >> 1, 0],
            0 if self.potts_like else 1 if view & 1 else self.q,
            self.q if view & 1 else 1,
            view,
        )

    cdef inline EdgeTable plain_table(self, const Neighbor* other) noexcept nogil:
        return self.table_at(self.plain_view(other))

    cdef inline EdgeTable table(self, uint64_t vertex, const Neighbor* other) noexcept nogil:
        return self.table_at(self.view(vertex, other))


cdef inline double weight(EdgeTable table, int own, int other) noexcept nogil:
    if table.own_stride == 0:
        return potts_weight(table.weights[0], own == other)
    return table.weights[own * table.own_stride + other * table.other_stride]


cdef inline double potts_weight(double contrast, bint equal) noexcept nogil:
    """Without a branch, since the signs of a spin glass cannot be predicted."""
    cdef double sign = copysign(1, contrast)
    return max(fabs(contrast), sign * (2 * equal - 1))


cdef inline double contrast_in(const EdgeRun* run, uint64_t vertex, int j) noexcept nogil:
    return run.contrasts[j][<Py_ssize_t>((vertex - run.first) >> 1) * run.steps[j]]
