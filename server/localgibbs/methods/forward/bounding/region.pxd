# A part of the graph, run forwards from a round in which its sites may have any state.
# A region serves one thread at a time. Its cdef methods return -1 with an exception set.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.methods.forward.buffers cimport Buffer
from localgibbs.methods.forward.bounding.rule cimport Input, BoundingRule

ctypedef struct Step:  # a run of sites, which may be a single one
    uint64_t vertex
    Py_ssize_t first_link
    int32_t cell, count, degree
    uint32_t place  # in the pool
    bint sweeps


cdef class Region(Sampler):
    cdef BoundingRule rule
    cdef uint32_t period  # from one id of a run to the next
    cdef Input* inputs
    cdef Buffer start_memory, cell_memory, step_memory, link_memory, pool_memory, target_memory
    cdef uint32_t* cells  # after `run`
    cdef Py_ssize_t size, step_count, link_count, pool_size
    cdef Py_ssize_t scanned  # the steps after these belong to the closing class

    # Become `size` cells that may have any state, with no steps.
    cdef int clear(self, Py_ssize_t size) except -1 nogil
    # Schedule `count` sites that are like the first. Calls come in the order of the scan.
    cdef int add_step(self, uint64_t vertex, Py_ssize_t cell, int count) except -1 nogil
    # The cell of a site of the region, or of one that they read.
    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil
    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil
    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil
    # Run under each key that has a -1 in columns `first` to `end`, and fill in what gets known.
    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil
