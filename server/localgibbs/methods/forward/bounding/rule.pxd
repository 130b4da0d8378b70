# An update and its bound, as the driver calls them. A rule holds scratch memory and counts the work
# of its region, so it serves one region and one thread. Methods return -1 with an exception set.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler
from localgibbs.kernel.topology cimport STENCIL_AXES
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
        char* notes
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

ctypedef struct Step:  # a run of sites, which may be a single one
    uint64_t vertex
    Py_ssize_t first_link, first_note
    int32_t cell, count, degree
    uint32_t place  # in the pool
    bint sweeps

ctypedef struct Layout:  # a region, as its driver has laid it out
    uint8_t* cells
    Step* steps  # in the order of the scan
    Link* links
    char* notes
    Py_ssize_t size, step_count
    int64_t round_checks  # the inputs that one round reads, counting a run's only once
    uint32_t rounds  # of the current run
    # In a box, a move along an axis adds its stride to a site's position. Positions that are equal
    # modulo the period lie side by side, in a plane of cells.
    Py_ssize_t strides[STENCIL_AXES]
    Py_ssize_t volume, plane
    int period_bits
    uint32_t id_step  # from one site of a run to the next

cdef enum:
    CLOSING = 0xFFFF  # rounds leave this class out, and it gets its states once, at time 0


cdef inline Py_ssize_t cell_at(const Layout* layout, Py_ssize_t position) noexcept nogil:
    cdef Py_ssize_t mask = (1 << layout.period_bits) - 1
    return (position & mask) * layout.plane + (position >> layout.period_bits)


cdef class BoundingRule(Sampler):
    cdef Coding coding
    cdef Layout layout
    cdef int reach  # in edges, to the farthest input
    cdef int max_inputs
    cdef size_t site_note, link_note  # the bytes that `take_notes` writes for each site and link
    cdef bint oriented  # an update may depend on which way an edge runs
    cdef bint closes  # some sites are of the class CLOSING
    cdef bint depth_first  # a tracer should follow one input to its end before it tries the next
    cdef bint sweeps_classes  # vector code takes a whole class of a box at once, and not its runs
    cdef readonly bint vectorized  # whether vector code may be used at all
    cdef bint sweeps  # set by `list_inputs`: whether `sweep` suits that site
    cdef uint32_t found[ALL_STATES]
    cdef list arrays

    # Zeroed memory that lives as long as the rule.
    cdef void* allot(self, size_t size) except NULL
    # From a site's class in the lattice's own scan, and its last coordinate. Elsewhere both are 0.
    cdef int scan_class(self, uint32_t usual, uint64_t column) noexcept nogil
    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil
    # Work out once what every round needs of the weights: a note for each site of the run, and then
    # one for each link. The run has no cells yet. Keep both sizes at multiples of 8 bytes.
    cdef int take_notes(self, const Run* run) except -1 nogil
    # The most states that `bound` lists for a site with this many inputs.
    cdef int most_listed(self, int degree) noexcept nogil
    # Put the states that the update may give into `found`. Returns their number, or ALL_STATES.
    # It adds to `checks` what it does beyond reading each input once.
    # With known inputs that is the rule itself: one state, or none if the model is impossible.
    cdef int bound(self, const Site* site) except -1 nogil
    # The site's next cell: by default, what `bound` finds, with the pool from `place` on.
    # Raises if there is no state.
    cdef int64_t update(self, const Site* site, Py_ssize_t place) except -1 nogil
    # Write the cells of a run, or looser ones. Returns how many sites it lists in `left`.
    cdef int sweep(self, const Run* run) noexcept nogil
    # Whether knowing more of one input could narrow the site's `cell`.
    cdef bint depends_on(self, const Site* site, int link, uint32_t cell) noexcept nogil
    # Make these steps of a round, and count their work. The default needs cells of four bytes.
    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil

    # The rest matters only with `sweeps_classes`. The driver then opens the layout, offers the rule
    # each run of inner sites, and makes a step of each site that is left. Steps that have `sweeps`
    # stand for all enlisted sites among their cells.
    cdef int open_layout(self, bint again) except -1 nogil
    # Take sites from the start of a run into vector code. Returns their number.
    cdef Py_ssize_t enlist(
        self, int scan_class, uint64_t vertex, Py_ssize_t cell, Py_ssize_t count
    ) except -1 nogil
    # Returns whether the box should be laid out again, since the rule has changed its plan.
    cdef bint close_layout(self) except -1 nogil
