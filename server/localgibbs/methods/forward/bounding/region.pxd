# A part of the graph, run forwards from a round in which its sites may have any state.
# A region serves one thread at a time. Its cdef methods return -1 with an exception set.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.methods.forward.buffers cimport Buffer
from localgibbs.methods.forward.bounding.rule cimport BoundingRule, Input, Layout, Step


cdef class Region:
    cdef BoundingRule rule
    cdef Layout* layout  # the rule's
    cdef Input* inputs
    cdef Buffer start_memory, cell_memory, step_memory, link_memory, note_memory
    cdef Buffer pool_memory, target_memory
    cdef Py_ssize_t link_count, note_bytes, pool_size
    cdef Py_ssize_t scanned  # the steps after these belong to the closing class
    cdef public int64_t max_checks  # a run that would count more is refused before it starts

    # Become `size` cells that may have any state, with no steps.
    cdef int clear(self, Py_ssize_t size, bint again) except -1 nogil
    cdef int append(self, Step step) except -1 nogil
    # Schedule `count` sites that are like the first. Calls come in the order of the scan.
    cdef int add_step(self, uint64_t vertex, Py_ssize_t cell, int count) except -1 nogil
    # The cell of a site of the region, or of one that they read.
    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil
    # A new cell for a vertex outside the region if it is pinned, and else the cell `unknown`.
    cdef Py_ssize_t outside(self, uint64_t vertex, Py_ssize_t unknown) except -1 nogil
    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil
    # Run under each key that has a -1 in columns `first` to `end`, and fill in what gets known.
    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil
