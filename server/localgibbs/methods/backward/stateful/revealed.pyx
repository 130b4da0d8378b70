"""The revealed part of a stateful coloring."""

import numpy as np

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport INT32_MAX, UINT32_MAX, int32_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from localgibbs.kernel.allocation cimport checked, prefer_huge_pages
from localgibbs.kernel.draws cimport FINAL_ROUND, MAX_BLOCKS
from localgibbs.kernel.sorted_sets cimport insert
from localgibbs.kernel.vector cimport lowest_bit, prefetch
from localgibbs.methods.backward.stateful.cells cimport (
    COUNT, DRAW, MISS_BITS, RANK_BITS, RANKS, RESOLVED, UNRESOLVED, WIDE, Cell, color_of,
    resolved_cell
)

from localgibbs_client.errors import LimitError, StoredFormatError

cdef enum:
    PAGE_SHIFT = 6
    PAGE_SIZE = 1 << PAGE_SHIFT
    FIRST_SLOTS = 64
    FIRST_RANKS = 4

PAGE_BITS = PAGE_SHIFT
cdef Cell BLANK_BLOCK[GROUP_SIZE]  # copying it is quicker than what GCC makes of a memset


cdef int grow(void** arena, size_t* room, size_t needed, size_t item) except -1 nogil:
    cdef size_t larger = max(2 * needed, <size_t>256)
    cdef void* moved = realloc(arena[0], larger * item) if needed < UINT32_MAX else NULL
    if moved == NULL:
        with gil:
            raise LimitError(
                "the revealed state does not fit in this process: serve the object from Redis, "
                "or allow enough colors for the stateless method"
            )
    prefer_huge_pages(moved, larger * item)
    arena[0] = moved
    room[0] = larger
    return 0


@cython.final
cdef class Revealed:
    """The updates that queries have revealed so far, kept in pages that a store can save."""

    def __cinit__(self, fetch=None):
        self.fetch = fetch
        self.paged = fetch is not None
        self.stored = {}
        self._rehash(FIRST_SLOTS)

    def __dealloc__(self):
        free(self.groups)
        free(self.cells)
        free(self.records)
        free(self.packed)

    @property
    def pending(self):
        return self.pending_vertex if self.has_pending else None

    @pending.setter
    def pending(self, vertex):
        self.pending_vertex = vertex or 0
        self.has_pending = vertex is not None

    def load(self, pages):
        cdef uint64_t first, offset
        cdef size_t slots = self.group_slots
        while self.paged and slots < 2 * (self.group_count + PAGE_SIZE // GROUP_SIZE * len(pages)):
            slots *= 2
        if slots > self.group_slots:
            self._rehash(slots)
        for page, packed in pages.items():
            if not (packed or self.paged):
                continue
            first = first_id(page)
            if self._slot(first).last if self.paged else page in self.stored:
                continue
            for offset in range(0, PAGE_SIZE if self.paged else 0, GROUP_SIZE):
                self._add_group(first + offset)
            if packed:
                unpack(self, first, packed)
                self.stored[page] = packed

    def known(self, const uint64_t[::1] ids):
        colors = np.full(ids.shape[0], UNRESOLVED, dtype=np.int32)
        cdef int32_t[::1] out = colors
        cdef Py_ssize_t i
        cdef uint32_t block = 0
        for i in range(ids.shape[0]):
            if i == 0 or group_of(ids[i]) != group_of(ids[i - 1]):
                block = self._slot(ids[i]).first
            if block and self.header(block).round == FINAL_ROUND:
                out[i] = color_of(self.cells[block + ids[i] % GROUP_SIZE])
        return colors

    def take_changes(self):
        if not self.paged:
            raise ValueError("changes are tracked only for a state that fetches its pages")
        changes = {}
        cdef Group* group
        cdef uint64_t first, offset
        page = None
        for group in self.groups[:self.group_slots]:
            if group.touched:  # its cells come into the cache while the page before is packed
                first = group.last >> PAGE_SHIFT << PAGE_SHIFT
                for offset in range(0, PAGE_SIZE, GROUP_SIZE):
                    prefetch_and_untouch(self, self._slot(first + offset))
                note_change(self, page, changes)
                page = first >> PAGE_SHIFT
        note_change(self, page, changes)
        return changes

    def pages(self):
        cdef Group* group
        numbers = set()
        for group in self.groups[:self.group_slots]:
            if group.first:
                numbers.add(group.last >> PAGE_SHIFT)
        packed = {page: pack(self, page) for page in sorted(numbers)}
        return {page: data for page, data in packed.items() if data}

    cdef Py_ssize_t find(self, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef Group* group = self._slot(vertex)
        cdef Group* home
        if not group.last:
            if self.paged:  # then loading a page adds all its groups
                with gil:
                    self.fetch(vertex >> PAGE_SHIFT)
                    if not self._slot(vertex).last:
                        raise ValueError(f"fetch({vertex >> PAGE_SHIFT}) did not load the page")
            # Windows run along the ids, and the next group's slot would be a cache miss.
            prefetch(self._home(vertex + GROUP_SIZE))
            group = self._add_group(vertex)
        # `find_again` looks in the home slot alone. The group there stays within reach of its own.
        home = self._home(vertex)
        if home != group:
            home[0], group[0] = group[0], home[0]
        cdef Py_ssize_t block = self._block(home, round)
        home.touched = True
        if round <= NEAR_ROUNDS:
            home.near[round - 1] = block
        return block + vertex % GROUP_SIZE

    cpdef reserve(self, size_t vertices):
        cdef size_t needed = self.cell_count + 4 * min(vertices, <size_t>1 << 24)
        if needed > self.cell_room:
            grow(<void**>&self.cells, &self.cell_room, needed, sizeof(Cell))

    cdef int clear(self) except -1 nogil:
        # Shrink after a rare large sample, or every later one would pay to wipe the table.
        if self.group_slots > FIRST_SLOTS and self.group_slots > 16 * self.group_count:
            self.group_slots //= 2
            self.hash_shift += 1
        memset(self.groups, 0, self.group_slots * sizeof(Group))
        self.group_count = self.cell_count = self.record_count = 0
        self.has_pending = False
        return 0

    cdef Group* _slot(self, uint64_t vertex) noexcept nogil:
        """The vertex's group, or the free slot where it would go."""
        cdef Group* group = self._home(vertex)
        while group.last != group_of(vertex) and group.last:
            group = group + 1 if group + 1 < self.groups + self.group_slots else self.groups
        return group

    cdef Group* _add_group(self, uint64_t vertex) except NULL nogil:
        if 2 * self.group_count >= self.group_slots:
            self._rehash(2 * self.group_slots)
        cdef Group* group = self._slot(vertex)
        if not group.last:
            group.last = group_of(vertex)
            self.group_count += 1
        return group

    cdef Py_ssize_t _block(self, Group* group, uint32_t round) except -1 nogil:
        cdef uint32_t later = 0, block = group.first
        while block and self.header(block).round < round:
            later, block = block, self.header(block).next
        if block and self.header(block).round == round:
            return block
        cdef size_t added = self.cell_count + 1
        if added + GROUP_SIZE > self.cell_room:
            grow(<void**>&self.cells, &self.cell_room, added + GROUP_SIZE, sizeof(Cell))
        self.cell_count = added + GROUP_SIZE
        self.header(added)[0] = Header(block, round, 0)
        memcpy(self.cells + added, BLANK_BLOCK, sizeof(BLANK_BLOCK))
        if later:
            self.header(later).next = added
        else:
            group.first = added
        return added

    cdef int _rehash(self, size_t slots) except -1 nogil:
        cdef Group* old = self.groups
        cdef Group* fresh = <Group*>checked(calloc(slots, sizeof(Group)))
        cdef size_t slot, old_slots = self.group_slots
        prefer_huge_pages(fresh, slots * sizeof(Group))
        self.groups = fresh
        self.group_slots = slots
        self.hash_shift = 64 - lowest_bit(slots)
        for slot in range(old_slots):
            if old[slot].last:
                self._slot(old[slot].last)[0] = old[slot]
        free(old)
        return 0

    cdef int _remove_wide(self, Py_ssize_t at, uint32_t rank, uint32_t next_draw) except -1 nogil:
        cdef Cell cell = self.cells[at]
        cdef uint32_t count = self.removed_count(cell), room = FIRST_RANKS
        cdef uint32_t* record
        # A record's room is the power of two above its count.
        if not cell & WIDE or count >= room and count & (count - 1) == 0:
            while room <= count:
                room *= 2
            if self.record_count + RANKS + room > self.record_room:
                grow(
                    <void**>&self.records, &self.record_room, self.record_count + RANKS + room,
                    sizeof(uint32_t),
                )
            list_removed(self, cell, self.records + self.record_count + RANKS)
            cell = WIDE | self.record_count
            self.record_count += RANKS + room
        record = self._record(cell)
        record[DRAW], record[COUNT] = next_draw, insert(rank, record + RANKS, count)
        self.cells[at] = cell & ~MISS_BITS
        return 0


cdef inline void list_removed(Revealed state, Cell cell, uint32_t* out) noexcept nogil:
    if cell & WIDE:
        memcpy(out, state._record(cell) + RANKS, state._record(cell)[COUNT] * sizeof(uint32_t))
        return
    cell &= RANK_BITS
    while cell:
        out[0] = lowest_bit(cell)
        out += 1
        cell &= cell - 1


cdef int note_change(Revealed state, object page, dict changes) except -1:
    if page is not None and (packed := pack(state, page)) != state.stored.get(page, b""):
        changes[page] = state.stored[page] = packed
    return 0


cdef inline void prefetch_and_untouch(Revealed state, Group* group) noexcept nogil:
    cdef uint32_t block
    cdef int offset
    for block in group.near[:NEAR_ROUNDS]:
        for offset in range(-1, GROUP_SIZE, 8):  # a cache line at a time, from the header on
            prefetch(state.cells + block + offset)
    group.touched = False
    memset(group.near, 0, sizeof(group.near))


include "pages.pxi"
