# M and L. Entries and removed colors live in arenas that move when they grow, so across any call
# that may add an entry, hold an index and not a pointer.

from libc.stdint cimport int32_t, uint32_t, uint64_t

cdef enum:
    GROUP_BITS = 3
    UNRESOLVED = -1

ctypedef struct Entry:  # one update
    uint32_t next  # the same vertex in an earlier round; 0 ends the chain
    uint32_t round
    int32_t color  # M(t), or UNRESOLVED
    uint32_t draw  # the next unread draw index
    uint32_t count  # how many ranks were removed from L(t)
    uint32_t removed  # where they start in the arena, in increasing order

ctypedef struct Group:  # eight consecutive vertices, together because lattice queries want them so
    uint64_t tag  # (id >> GROUP_BITS) + 1; 0 marks a free slot
    uint32_t heads[8]  # each vertex's latest entry
    bint changed


cdef class Revealed:
    cdef Group* groups  # open addressing, at most half full
    cdef size_t group_slots, group_count
    cdef int hash_shift
    cdef Entry* entries  # entry 0 is unused
    cdef size_t entry_count, entry_room
    cdef uint32_t* ranks
    cdef size_t rank_count, rank_room
    cdef bint has_pending
    cdef uint64_t pending_vertex
    cdef bint paged
    cdef object fetch
    cdef set loaded  # page numbers
    cdef set changed_pages

    # The index of an update's entry. A new one is untouched: unresolved, with nothing removed.
    cdef Py_ssize_t entry(self, uint64_t vertex, uint32_t round) except -1 nogil
    cdef int set_color(self, uint64_t vertex, Py_ssize_t entry, int32_t color) except -1 nogil
    cdef int remove(
        self, uint64_t vertex, Py_ssize_t entry, uint32_t rank, uint32_t next_draw
    ) except -1 nogil
    cdef int clear(self) except -1 nogil

    cdef Group* _slot(self, uint64_t vertex) noexcept nogil
    cdef Group* _add_group(self, uint64_t vertex) except NULL nogil
    cdef int _rehash(self, size_t slots) except -1 nogil
    cdef Py_ssize_t _entry_in(self, Group* group, uint64_t vertex, uint32_t round) except -1 nogil
    cdef int _reserve_ranks(self, Entry* entry, size_t room) except -1 nogil
    cdef int _mark_changed(self, uint64_t vertex) except -1 nogil
