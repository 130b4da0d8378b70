# The weights of a spin model. Every field and table is scaled so that its largest entry is 1.
# Read-only, so threads and engines share it.

from libc.stdint cimport int64_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport Neighbor

ctypedef struct EdgeTable:  # an edge's table as one of its ends sees it
    const double* weights
    int own_stride
    int other_stride
    # A factor that depends on the other end alone changes no conditional, so it is divided out.
    const double* level  # by the other end's state: the largest weight over own states
    const double* highest  # by own state: the largest weight / level over the other end's states
    const double* least_share  # by own state: the smallest `share` over the other end's states


cdef class SpinWeights:
    cdef readonly int q
    cdef readonly bint balanced  # every `highest` is 1
    cdef readonly str digest
    # Row 0 is the default, and row 1 + i belongs to key i.
    cdef const uint64_t[::1] vertex_keys
    cdef const double[:, ::1] fields
    cdef const uint64_t[::1] edge_lows  # the distinct lower ends of the edge keys
    cdef const int64_t[::1] edge_starts  # where the keys of each begin
    cdef const uint64_t[::1] edge_highs
    cdef const double[:, :, ::1] tables
    cdef const double[:, :, ::1] level  # [row, 0] for a table's first end, [row, 1] its second
    cdef const double[:, :, ::1] highest
    cdef const double[:, :, ::1] least_share

    cdef Py_ssize_t table_row(self, uint64_t low, uint64_t high) noexcept nogil

    cdef inline Py_ssize_t field_row(self, uint64_t vertex) noexcept nogil:
        if self.vertex_keys.shape[0] == 0:
            return 0
        return 1 + find_id(vertex, &self.vertex_keys[0], self.vertex_keys.shape[0])

    cdef inline const double* field(self, uint64_t vertex) noexcept nogil:
        return &self.fields[self.field_row(vertex), 0]

    cdef inline EdgeTable table_at(self, Py_ssize_t row, bint first_end) noexcept nogil:
        return EdgeTable(
            &self.tables[row, 0, 0],
            self.q if first_end else 1,
            1 if first_end else self.q,
            &self.level[row, not first_end, 0],
            &self.highest[row, not first_end, 0],
            &self.least_share[row, not first_end, 0],
        )

    cdef inline EdgeTable table(self, uint64_t vertex, const Neighbor* other) noexcept nogil:
        cdef Py_ssize_t row = 0
        if self.edge_highs.shape[0]:
            row = self.table_row(min(vertex, other.id), max(vertex, other.id))
        return self.table_at(row, vertex < other.id if row else other.forward)


cdef inline double weight(EdgeTable table, int own, int other) noexcept nogil:
    return table.weights[own * table.own_stride + other * table.other_stride]


cdef inline double share(EdgeTable table, int own, int other) noexcept nogil:
    """The part of a weight that depends on both ends, from 0 to 1."""
    cdef double value = weight(table, own, other)
    return value / table.level[other] / table.highest[own] if value > 0 else 0
