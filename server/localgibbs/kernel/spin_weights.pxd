# The weights of a spin model. Every field and table is scaled so that its largest entry is 1.
# Read-only, so threads and engines share it.

from libc.stdint cimport int64_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport Neighbor

ctypedef struct EdgeTable:  # an edge's table as one of its ends sees it
    const double* weights
    int own_stride
    int other_stride
    Py_ssize_t view  # 2 * row, plus 1 at the table's second end: an index for derived data


cdef class SpinWeights:
    cdef readonly int q
    cdef readonly bint potts_like  # every table has one weight on its diagonal and one off it
    cdef readonly bint per_axis  # row i of `tables` belongs to direction i, and no edge has a key
    # Otherwise row 0 is the default, and row 1 + i belongs to key i.
    cdef readonly const double[:, ::1] fields
    cdef readonly const double[:, :, ::1] tables
    cdef const uint64_t[::1] vertex_keys
    cdef const uint64_t[:, ::1] edge_keys  # the lower end, then the higher
    cdef const uint64_t[::1] edge_lows  # the distinct lower ends
    cdef const int64_t[::1] edge_starts  # where the keys of each begin
    cdef str known_digest
    cdef object __weakref__

    cdef inline Py_ssize_t field_row(self, uint64_t vertex) noexcept nogil:
        if self.vertex_keys.shape[0] == 0:
            return 0
        return 1 + find_id(vertex, &self.vertex_keys[0], self.vertex_keys.shape[0])

    cdef inline const double* field(self, uint64_t vertex) noexcept nogil:
        return &self.fields[self.field_row(vertex), 0]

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

    cdef inline EdgeTable table_at(self, Py_ssize_t row, bint first_end) noexcept nogil:
        return EdgeTable(
            &self.tables[row, 0, 0],
            self.q if first_end else 1,
            1 if first_end else self.q,
            2 * row + (not first_end),
        )

    cdef inline EdgeTable plain_table(self, const Neighbor* other) noexcept nogil:
        """The table of the edge to `other`, unless that edge has a key."""
        return self.table_at(other.direction if self.per_axis else 0, other.forward)

    cdef inline EdgeTable table(self, uint64_t vertex, const Neighbor* other) noexcept nogil:
        cdef Py_ssize_t row = 0
        if self.edge_keys.shape[0]:
            row = self.table_row(min(vertex, other.id), max(vertex, other.id))
        return self.table_at(row, vertex < other.id) if row else self.plain_table(other)


cdef inline double weight(EdgeTable table, int own, int other) noexcept nogil:
    return table.weights[own * table.own_stride + other * table.other_stride]
