# M and L. Entries and removed colors live in arenas that move when they grow, so across any call
# that may add an entry, hold an index and not a pointer.

from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t

cdef enum:
    GROUP_BITS = 3
    GROUP_SIZE = 8
    UNRESOLVED = -1

ctypedef struct Entry:  # one update
    uint32_t next  # the same vertex in an earlier round; 0 ends the chain
    uint16_t round
    uint16_t misses  # so many of the next checks are known to say no; never stored
    int32_t color  # M(t), or UNRESOLVED
    uint32_t draw  # the next unread draw index
    uint32_t count  # how many ranks were removed from L(t)
    uint32_t removed  # where they start in the arena, in increasing order

ctypedef struct Group:  # eight consecutive vertices, together because lattice queries want them so
    uint64_t tag  # (id >> GROUP_BITS) + 1; 0 marks a free slot
    uint32_t heads[GROUP_SIZE]  # each vertex's latest entry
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

    cdef int set_color(self, uint64_t vertex, Py_ssize_t entry, int32_t color) except -1 nogil
    cdef int remove(
        self, uint64_t vertex, Py_ssize_t entry, uint32_t rank, uint32_t next_draw
    ) except -1 nogil
    cdef int clear(self) except -1 nogil

    cdef Group* _fetch_group(self, uint64_t vertex) except NULL nogil
    cdef Group* _add_group(self, uint64_t vertex) except NULL nogil
    cdef int _rehash(self, size_t slots) except -1 nogil
    cdef int _grow_entries(self) except -1 nogil
    cdef int _reserve_ranks(self, Entry* entry, size_t room) except -1 nogil
    cdef int _mark_changed(self, uint64_t vertex) except -1 nogil

    cdef inline Py_ssize_t entry(self, uint64_t vertex, uint32_t round) except -1 nogil:
        """The index of an update's entry. A new one is unresolved, with nothing removed."""
        cdef Group* group = self._slot(vertex)
        return self._entry_in(group if group.tag else self._fetch_group(vertex), vertex, round)

    cdef inline size_t _home(self, uint64_t vertex) noexcept nogil:
        cdef uint64_t group = vertex >> GROUP_BITS
        return (group ^ group >> 23) * 0x9E3779B97F4A7C15ULL >> self.hash_shift

    cdef inline Group* _slot(self, uint64_t vertex) noexcept nogil:
        """The vertex's group, or the free slot where it would go."""
        cdef uint64_t tag = (vertex >> GROUP_BITS) + 1
        cdef size_t slot = self._home(vertex)
        while self.groups[slot].tag != tag and self.groups[slot].tag:
            slot = (slot + 1) & (self.group_slots - 1)
        return self.groups + slot

    cdef inline Py_ssize_t _entry_in(
        self, Group* group, uint64_t vertex, uint32_t round
    ) except -1 nogil:
        if self.entry_count >= self.entry_room:
            self._grow_entries()
        cdef uint32_t* link = &group.heads[vertex % GROUP_SIZE]
        while link[0] and self.entries[link[0]].round < round:
            link = &self.entries[link[0]].next
        if not link[0] or self.entries[link[0]].round != round:
            self.entries[self.entry_count] = Entry(link[0], round, 0, UNRESOLVED, 0, 0, 0)
            link[0] = self.entry_count
            self.entry_count += 1
        return link[0]
