# A rule and its bound. It holds scratch memory, so it serves one thread at a time.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.methods.forward.bounding.cells cimport ALL_STATES, Coding

cdef extern from "bounding/site.h" nogil:
    enum:
        SWEEP_SITES "LG_SWEEP_SITES"
        SWEEP_DEGREE "LG_SWEEP_DEGREE"
    ctypedef struct Link "lg_link":
        int32_t offset, tag
    ctypedef struct Site "lg_site":
        uint32_t* cell
        const Link* links
        int degree
        uint32_t round
        uint64_t vertex, key
    ctypedef struct Run "lg_run":
        Site first
        int count
        uint32_t period
        int32_t* left

ctypedef struct Input:  # a site that an update reads
    uint64_t id
    uint32_t lag  # as a neighbor's
    int32_t tag

cdef enum:
    CLOSING = 2  # rounds scan the classes 0 and 1; this one gets its states once, at time 0


cdef class BoundingRule(Sampler):
    cdef Coding coding
    cdef int reach  # in steps of a lattice, to the farthest input
    cdef int max_inputs
    cdef bint vectorized  # whether `sweep` may be used at all
    cdef bint sweeps  # set by `list_inputs`: whether `sweep` suits that site
    cdef uint32_t found[ALL_STATES]
    cdef list arrays

    # Zeroed memory that lives as long as the rule.
    cdef void* allot(self, size_t size) except NULL
    # From the parity of a site's coordinates and the last of them. Off lattices both are 0.
    cdef int scan_class(self, uint32_t parity, uint64_t column) noexcept nogil
    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil
    # The most states that `bound` lists for a site with this many inputs.
    cdef int most_listed(self, int degree) noexcept nogil
    # Put the states that the update may give into `found`. Returns their number, or ALL_STATES.
    # It adds to `checks` what it does beyond reading each input once.
    # With known inputs that is the rule itself: one state, or none if the model is impossible.
    cdef int bound(self, const Site* site) except -1 nogil
    # Write the cells of a run, or supersets of them. Returns how many sites it lists in `left`.
    cdef int sweep(self, const Run* run) noexcept nogil
    # Whether knowing more of an input could shrink a site's set.
    cdef bint depends_on(self, uint32_t cell, uint32_t other) noexcept nogil
    # `bound` as a cell, which may use the pool from `place` on. Raises if there is no state.
    cdef uint32_t update(self, const Site* site, Py_ssize_t place) except? 0 nogil
