# A part of the graph, run forwards from a round in which all of it is unknown.
# A region serves one thread at a time. Its cdef methods return -1 with an exception set.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.methods.forward.heat_bath.rule cimport Rule
from localgibbs.kernel.sampler cimport Sampler
from localgibbs.methods.forward.buffers cimport Buffer

cdef enum:
    WIDEST_VECTOR = 64


cdef class Region(Sampler):
    cdef Rule rule
    cdef Buffer cell_memory, site_memory, link_memory, target_memory

    # After the `size` cells of vertices come three constant ones, for pins and for the outside.
    cdef Py_ssize_t size
    cdef Py_ssize_t stride  # the padded length of each array by cell
    cdef uint8_t* cells
    cdef uint8_t* start  # the cells before the first round
    cdef uint8_t* frozen  # 255 where vector code must not write
    cdef uint8_t* planes  # first digits of 16 rounds; noise.h has their layout
    cdef uint32_t* id_lows
    cdef uint32_t* id_highs

    # The sites that are updated one by one, in scan order.
    cdef Py_ssize_t site_count, link_count

    cdef int64_t round_checks  # what one round counts
    cdef public int64_t max_checks  # a run that would count more is refused before it starts
    cdef int64_t bulk_updates  # made by vector code, and not yet added to `updates`

    # Become `size` unknown cells with no sites.
    cdef int clear(self, Py_ssize_t size) except -1 nogil
    cdef int add_site(self, uint64_t vertex, Py_ssize_t cell) except -1 nogil
    # The cell of any vertex of the graph.
    cdef Py_ssize_t locate(self, uint64_t vertex) noexcept nogil
    cdef int scan(self, uint32_t round, const uint8_t* digits) except -1 nogil
    cdef int update_sites(
        self, Py_ssize_t first, Py_ssize_t end, uint32_t round, const uint8_t* digits
    ) except -1 nogil
    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil
    cdef int finish(self) except -1 nogil
    # Run under each key that has a -1 in columns `first` to `end`, and fill in what gets known.
    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil

    cdef inline Py_ssize_t id_slot(self, Py_ssize_t cell) noexcept nogil:
        return (cell & 3) * (self.stride >> 2) + (cell >> 2)

    cdef inline uint64_t id_at(self, Py_ssize_t cell) noexcept nogil:
        cdef Py_ssize_t slot = self.id_slot(cell)
        return <uint64_t>self.id_highs[slot] << 32 | self.id_lows[slot]

    cdef inline void set_id(self, Py_ssize_t cell, uint64_t vertex) noexcept nogil:
        cdef Py_ssize_t slot = self.id_slot(cell)
        self.id_lows[slot] = <uint32_t>vertex
        self.id_highs[slot] = vertex >> 32
