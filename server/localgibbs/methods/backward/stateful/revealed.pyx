"""The revealed part of a stateful coloring. docs/formats/backward.md defines its pages."""

import numpy as np

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport INT32_MAX, UINT32_MAX, int32_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from localgibbs.kernel.draws cimport FINAL_ROUND, MAX_BLOCKS
from localgibbs.kernel.sorted_sets cimport insert

from localgibbs_client.errors import LimitError, StoredFormatError


cdef extern from * nogil:
    """
    #include <sys/mman.h>
    /* Fewer page faults and TLB misses, which a large query otherwise spends much time on. */
    static void lg_prefer_huge_pages(void *start, size_t bytes) {
    #ifdef MADV_HUGEPAGE
        size_t lead = (uintptr_t)start % 4096;
        if (bytes >= (1 << 22)) madvise((char *)start - lead, bytes + lead, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages "lg_prefer_huge_pages"(void* start, size_t bytes)
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:
    PAGE_SHIFT = 6
    PAGE_SIZE = 1 << PAGE_SHIFT
    FIRST_SLOTS = 64
    FIRST_RANKS = 4
    BYTES_PER_LOADED_PAGE = 96  # a Python int in a set

PAGE_BITS = PAGE_SHIFT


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
    def __cinit__(self, fetch=None):
        self.fetch = fetch
        self.paged = fetch is not None
        self.loaded = set()
        self.changed_pages = set()
        self.entry_count = 1
        self._rehash(FIRST_SLOTS)

    def __dealloc__(self):
        free(self.groups)
        free(self.entries)
        free(self.ranks)

    @property
    def pending(self):
        return self.pending_vertex if self.has_pending else None

    @pending.setter
    def pending(self, vertex):
        self.pending_vertex = vertex or 0
        self.has_pending = vertex is not None

    @property
    def nbytes(self):
        return (
            self.group_slots * sizeof(Group)
            + self.entry_room * sizeof(Entry)
            + self.rank_room * sizeof(uint32_t)
            + len(self.loaded) * BYTES_PER_LOADED_PAGE
        )

    def load(self, pages):
        for page, packed in pages.items():
            if page not in self.loaded:
                if packed:
                    unpack(self, page, packed)
                self.loaded.add(page)

    def missing(self, pages):
        return [page for page in pages if page not in self.loaded]

    def known(self, const uint64_t[::1] ids):
        colors = np.full(ids.shape[0], UNRESOLVED, dtype=np.int32)
        cdef int32_t[::1] out = colors
        cdef Py_ssize_t i
        cdef uint32_t head
        for i in range(ids.shape[0]):
            head = self._slot(ids[i]).heads[ids[i] % GROUP_SIZE]
            if head and self.entries[head].round == FINAL_ROUND:
                out[i] = self.entries[head].color
        return colors

    def take_changes(self):
        if not self.paged:
            raise ValueError("changes are tracked only for a state that fetches its pages")
        changes = {page: pack(self, page) for page in self.changed_pages}
        cdef uint64_t first, offset
        for first in self.changed_pages:
            for offset in range(0, PAGE_SIZE, GROUP_SIZE):
                self._slot((first << PAGE_SHIFT) + offset).changed = False
        self.changed_pages = set()
        return changes

    def pages(self):
        cdef size_t slot
        numbers = {
            (self.groups[slot].tag - 1) >> (PAGE_SHIFT - GROUP_BITS)
            for slot in range(self.group_slots)
            if self.groups[slot].tag
        }
        packed = {page: pack(self, page) for page in sorted(numbers)}
        return {page: data for page, data in packed.items() if data}

    cdef int set_color(self, uint64_t vertex, Py_ssize_t entry, int32_t color) except -1 nogil:
        if self.paged:
            self._mark_changed(vertex)
        self.entries[entry].color = color
        return 0

    cdef int remove(
        self, uint64_t vertex, Py_ssize_t entry, uint32_t rank, uint32_t next_draw
    ) except -1 nogil:
        cdef Entry* update = self.entries + entry
        if self.paged:
            self._mark_changed(vertex)
        # A list's room is the power of two above its length.
        if update.count == 0:
            self._reserve_ranks(update, FIRST_RANKS)
        elif update.count >= FIRST_RANKS and update.count & (update.count - 1) == 0:
            self._reserve_ranks(update, 2 * <size_t>update.count)
        update.count = insert(rank, self.ranks + update.removed, update.count)
        update.draw = next_draw
        return 0

    cdef int clear(self) except -1 nogil:
        # Shrink after a rare large sample, or every later one would pay to wipe the table.
        if self.group_slots > FIRST_SLOTS and self.group_slots > 16 * self.group_count:
            self.group_slots //= 2
            self.hash_shift += 1
        memset(self.groups, 0, self.group_slots * sizeof(Group))
        self.group_count = self.rank_count = 0
        self.entry_count = 1
        self.has_pending = False
        return 0

    cdef Group* _fetch_group(self, uint64_t vertex) except NULL nogil:
        if self.paged:
            with gil:
                page = vertex >> PAGE_SHIFT
                if page not in self.loaded:
                    self.fetch(page)
                if page not in self.loaded:
                    raise ValueError(f"fetch({page}) did not load the page")
        # Windows run along the ids, and the next group's slot would be a cache miss.
        prefetch(self.groups + self._home(vertex + GROUP_SIZE))
        return self._add_group(vertex)

    cdef Group* _add_group(self, uint64_t vertex) except NULL nogil:
        if 2 * self.group_count >= self.group_slots:
            self._rehash(2 * self.group_slots)
        cdef Group* group = self._slot(vertex)
        if not group.tag:
            group.tag = (vertex >> GROUP_BITS) + 1
            self.group_count += 1
        return group

    cdef int _rehash(self, size_t slots) except -1 nogil:
        cdef Group* old = self.groups
        cdef Group* fresh = <Group*>calloc(slots, sizeof(Group))
        cdef size_t slot, old_slots = self.group_slots
        if fresh == NULL:
            with gil:
                raise MemoryError
        prefer_huge_pages(fresh, slots * sizeof(Group))
        self.groups = fresh
        self.group_slots = slots
        self.hash_shift = 64
        while slots > 1:
            slots >>= 1
            self.hash_shift -= 1
        for slot in range(old_slots):
            if old[slot].tag:
                self._slot((old[slot].tag - 1) << GROUP_BITS)[0] = old[slot]
        free(old)
        return 0

    cdef int _grow_entries(self) except -1 nogil:
        return grow(<void**>&self.entries, &self.entry_room, self.entry_count + 1, sizeof(Entry))

    cdef int _reserve_ranks(self, Entry* entry, size_t room) except -1 nogil:
        if self.rank_count + room > self.rank_room:
            grow(<void**>&self.ranks, &self.rank_room, self.rank_count + room, sizeof(uint32_t))
        if entry.count:
            memcpy(
                self.ranks + self.rank_count, self.ranks + entry.removed,
                entry.count * sizeof(uint32_t),
            )
        entry.removed = self.rank_count
        self.rank_count += room
        return 0

    cdef int _mark_changed(self, uint64_t vertex) except -1 nogil:
        cdef Group* group = self._slot(vertex)
        if not group.changed:
            with gil:
                self.changed_pages.add(vertex >> PAGE_SHIFT)
            group.changed = True
        return 0


cdef inline size_t put(uint8_t* out, size_t at, uint64_t number) noexcept:
    """Write a base-128 varint, or only measure it if `out` is NULL."""
    while True:
        if out != NULL:
            out[at] = number & 127 | (128 if number > 127 else 0)
        at += 1
        number >>= 7
        if not number:
            return at


cdef size_t write_page(Revealed state, uint64_t page, uint8_t* out) noexcept:
    cdef size_t at = 0
    cdef uint32_t offset, index, i, previous = 0, floor
    cdef Group* group = NULL
    cdef Entry* entry
    for offset in range(<uint32_t>PAGE_SIZE):
        if offset % GROUP_SIZE == 0:
            group = state._slot((page << PAGE_SHIFT) + offset)
        index = group.heads[offset % GROUP_SIZE]
        while index:
            entry = state.entries + index
            index = entry.next
            if entry.color == UNRESOLVED and entry.count == 0:
                continue
            at = put(out, at, offset - previous)
            previous = offset
            at = put(out, at, 2 * <uint64_t>entry.round + (entry.color != UNRESOLVED))
            if entry.color != UNRESOLVED:
                at = put(out, at, entry.color)
                continue
            at = put(out, put(out, at, entry.draw), entry.count)
            floor = 0
            for i in range(entry.count):
                at = put(out, at, state.ranks[entry.removed + i] - floor)
                floor = state.ranks[entry.removed + i] + 1
    return at


cdef bytes pack(Revealed state, uint64_t page):
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, write_page(state, page, NULL))
    write_page(state, page, packed)
    return packed


ctypedef struct Reader:
    const uint8_t* next
    const uint8_t* end


cdef inline Py_ssize_t take(Reader* reader, Py_ssize_t low, Py_ssize_t high) except -1:
    cdef Py_ssize_t number = 0
    cdef int shift = 0
    while reader.next < reader.end and shift < 35:
        number |= <Py_ssize_t>(reader.next[0] & 127) << shift
        shift += 7
        reader.next += 1
        if (reader.next - 1)[0] < 128:
            if low <= number <= high:
                return number
            break
    raise StoredFormatError("a stored page of the coloring is damaged: restore it from an export")


cdef int unpack(Revealed state, object number, bytes packed) except -1:
    if not 0 <= number < 1 << (64 - <object>PAGE_SHIFT):
        raise StoredFormatError(f"the stored page number {number} is out of range")
    cdef uint64_t vertex, first = <uint64_t>number << PAGE_SHIFT
    cdef Reader reader = Reader(packed, <const uint8_t*>packed + len(packed))
    cdef Py_ssize_t offset = 0, step, header, round = 0, count, room, floor, index, i
    cdef Entry* entry
    while reader.next < reader.end:
        step = take(&reader, 0, PAGE_SIZE - 1 - offset)
        offset += step
        header = take(&reader, 2 * (FINAL_ROUND if step else round + 1), 0xFFFF)
        round = header // 2
        vertex = first + offset
        index = state._entry_in(state._add_group(vertex), vertex, round)
        entry = state.entries + index
        if header % 2:
            entry.color = take(&reader, 0, INT32_MAX - 1)
            continue
        entry.draw = take(&reader, 0, 4 * MAX_BLOCKS)
        count = take(&reader, 1, reader.end - reader.next)
        room = FIRST_RANKS
        while room < count:
            room *= 2
        entry.count = floor = 0
        state._reserve_ranks(entry, room)
        for i in range(count):
            floor += take(&reader, 0, INT32_MAX - 1 - floor) + 1
            state.ranks[entry.removed + i] = floor - 1
        entry.count = count
    return 0
