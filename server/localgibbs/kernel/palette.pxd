# The colors that each vertex may take. Samplers work with ranks: places in the vertex's own list.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id, position

ctypedef struct ColorList:
    const uint32_t* colors  # increasing; NULL stands for 0, 1, ..., size - 1
    uint32_t size


cdef class Palette:
    cdef uint32_t q
    cdef const uint64_t[::1] ids
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] colors

    cdef inline ColorList of(self, uint64_t vertex) noexcept nogil:
        cdef Py_ssize_t row = -1
        if self.ids.shape[0]:
            row = find_id(vertex, &self.ids[0], self.ids.shape[0])
        if row < 0:
            return ColorList(NULL, self.q)
        return ColorList(&self.colors[self.offsets[row]], self.offsets[row + 1] - self.offsets[row])


cdef inline int32_t color_at(ColorList allowed, uint32_t rank) noexcept nogil:
    return rank if allowed.colors == NULL else allowed.colors[rank]


cdef inline int32_t rank_of(ColorList allowed, int32_t color) noexcept nogil:
    """The place of a color in a list, or -1."""
    if allowed.colors == NULL:
        return color if <uint32_t>color < allowed.size else -1
    cdef uint32_t rank = position(color, allowed.colors, allowed.size)
    return <int32_t>rank if rank < allowed.size and allowed.colors[rank] == <uint32_t>color else -1
