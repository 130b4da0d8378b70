# M and L. Cells and records live in arenas that move when they grow, so across any call that may
# add one, hold its place and not a pointer.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport contains, skip_over
from localgibbs.kernel.vector cimport lowest_bit
from localgibbs.methods.backward.stateful.cells cimport (
    COUNT, COUNT_SHIFT, DRAW, DRAW_SHIFT, MISS_SHIFT, MOST_COUNT, NARROW_RANKS, RANK_BITS, RANKS,
    WIDE, Cell, fits_narrow, likely
)

cdef enum:
    GROUP_SIZE = 16
    NEAR_ROUNDS = 4

# Consecutive vertices, together because lattice queries want them so. Their cells of one round
# are a block, and the place of a block's first cell stands for it.
ctypedef struct Group:
    uint64_t last  # its last id; 0 marks a free slot
    uint32_t first  # the block of the latest round, which leads to the others
    uint32_t near[NEAR_ROUNDS]  # short cuts to blocks by round, only while the group is touched
    bint touched  # a query may have changed it since `take_changes`

ctypedef struct Header:  # the word before a block
    uint32_t next  # the group's block of an earlier round, or 0
    uint16_t round
    uint16_t shape  # for the sampler's own use; 0 at first


cdef inline uint64_t group_of(uint64_t vertex) noexcept nogil:
    return vertex | (GROUP_SIZE - 1)


cdef class Revealed:
    cdef Group* groups  # open addressing, at most half full
    cdef size_t group_slots, group_count
    cdef int hash_shift
    cdef Cell* cells
    cdef size_t cell_count, cell_room
    cdef uint32_t* records
    cdef size_t record_count, record_room
    cdef bint has_pending
    cdef uint64_t pending_vertex
    cdef object fetch
    cdef bint paged
    cdef dict stored  # each page that is not empty, as it was last read or handed out
    cdef uint8_t* packed  # the page that is being written
    cdef size_t packed_room

    # The place of an update's cell, which is added if need be.
    cdef Py_ssize_t find(self, uint64_t vertex, uint32_t round) except -1 nogil
    cpdef reserve(self, size_t vertices)
    cdef int clear(self) except -1 nogil

    cdef Group* _slot(self, uint64_t vertex) noexcept nogil
    cdef Group* _add_group(self, uint64_t vertex) except NULL nogil
    cdef Py_ssize_t _block(self, Group* group, uint32_t round) except -1 nogil
    cdef int _rehash(self, size_t slots) except -1 nogil
    cdef int _remove_wide(self, Py_ssize_t at, uint32_t rank, uint32_t next_draw) except -1 nogil

    cdef inline Group* _home(self, uint64_t vertex) noexcept nogil:
        return self.groups + (group_of(vertex) * 0x9E3779B97F4A7C15ULL >> self.hash_shift)

    cdef inline Py_ssize_t find_again(self, uint64_t vertex, uint32_t round) noexcept nogil:
        """What `find` gives if it has lately found the block, or else 0."""
        cdef Group* group = self._home(vertex)
        if likely(group.last == group_of(vertex)) and likely(group.near[<size_t>round - 1]):
            return group.near[<size_t>round - 1] + vertex % GROUP_SIZE
        return 0

    cdef inline Header* header(self, Py_ssize_t block) noexcept nogil:
        return <Header*>(self.cells + block - 1)

    # The rest is about unresolved cells.

    cdef inline uint32_t* _record(self, Cell cell) noexcept nogil:
        return self.records + <uint32_t>cell

    cdef inline uint32_t next_draw(self, Cell cell) noexcept nogil:
        return self._record(cell)[DRAW] if cell & WIDE else cell >> DRAW_SHIFT

    cdef inline uint32_t removed_count(self, Cell cell) noexcept nogil:
        return self._record(cell)[COUNT] if cell & WIDE else cell >> COUNT_SHIFT & MOST_COUNT

    cdef inline bint is_removed(self, Cell cell, uint32_t rank) noexcept nogil:
        if cell & WIDE:
            return contains(rank, self._record(cell) + RANKS, self._record(cell)[COUNT])
        return rank < NARROW_RANKS and cell >> rank & 1

    cdef inline uint32_t rank_at(self, Cell cell, uint32_t place) noexcept nogil:
        """The rank of the color at `place` in L(t)."""
        if cell & WIDE:
            return skip_over(place, self._record(cell) + RANKS, self._record(cell)[COUNT])
        cell &= RANK_BITS
        while cell:
            place += <uint32_t>lowest_bit(cell) <= place
            cell &= cell - 1
        return place

    cdef inline void expect_misses(self, Py_ssize_t at, Cell misses) noexcept nogil:
        self.cells[at] |= misses << MISS_SHIFT

    cdef inline int remove(self, Py_ssize_t at, uint32_t rank, uint32_t next_draw) except -1 nogil:
        """Take a color out of L(t), and forget the cell's misses."""
        cdef Cell cell = self.cells[at]
        cdef Cell count = (cell >> COUNT_SHIFT & MOST_COUNT) + 1
        if cell & WIDE or not fits_narrow(rank, count, next_draw):
            return self._remove_wide(at, rank, next_draw)
        cell = cell & RANK_BITS | <Cell>1 << rank
        self.cells[at] = cell | count << COUNT_SHIFT | <Cell>next_draw << DRAW_SHIFT
        return 0
