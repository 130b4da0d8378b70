"""A race among the colors of an even site, with its odd neighbors summed out."""

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from localgibbs.kernel.draws cimport Stream, open_stream, uniform
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.sorted_sets cimport contains, find_id, insert, skip_over
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.bounding.cells cimport ALL_STATES, state_in, states_of
from localgibbs.methods.forward.bounding.clocks cimport MAX_RUNNERS, read_clocks
from localgibbs.methods.forward.bounding.rule cimport (
    CLOSING, SWEEP_DEGREE, BoundingRule, Input, Run, Site
)


cdef extern from * nogil:
    """
    #define LG_BODY "sweep.h"
    #include "each_path.h"
    static __typeof__(board_sweep_portable) *const sweep_paths[] = LG_PATHS(board_sweep);
    """
    ctypedef int (*Sweep)(const Run*, int) noexcept
    Sweep sweep_paths[3]

# An even site reads each odd neighbor, and then that neighbor's other neighbors. These are the
# tags of its links. An odd site reads its neighbors, with the tag EVEN.
cdef enum:
    PINNED = -1  # minus the pin, which a region need not hold
    EVEN = 0
    ODD = 1
    FIRST_LIST = 2  # plus the row of the odd site's list

cdef enum:  # whether an odd site has lost a color already
    NO = 0
    MAYBE = 1
    YES = 2

ctypedef struct Summed:  # an odd site
    uint8_t* lost  # by color
    int fewest, most  # colors that it has left

cdef double SLACK = 1 + 2.0 ** -40  # above the rounding of a product of weights


cdef class CheckerboardRule(BoundingRule):
    """Rounds update the even sites alone. Each odd site draws its color once, at time 0."""

    cdef Palette palette
    cdef uint32_t q
    cdef Neighbor* beyond
    cdef Summed* odd
    cdef double* clocks
    cdef uint32_t* colors
    cdef uint8_t* barred

    def __init__(
        self, LatticeTopology graph not None, pins, Palette palette not None, bint vectorized
    ):
        BoundingRule.__init__(self, graph, pins, palette.q, vectorized)
        cdef int f, degree = graph.max_degree
        self.palette, self.q = palette, palette.q
        self.reach, self.max_inputs, self.closes = 2, degree * degree, True
        self.beyond = <Neighbor*>self.allot(degree * sizeof(Neighbor))
        self.odd = <Summed*>self.allot(degree * sizeof(Summed))
        self.clocks = <double*>self.allot(self.q * sizeof(double))
        self.colors = <uint32_t*>self.allot(max(self.q, degree) * sizeof(uint32_t))
        self.barred = <uint8_t*>self.allot(self.q * (degree + 1))
        for f in range(degree):
            self.odd[f].lost = self.barred + self.q * (f + 1)

    cdef int scan_class(self, uint32_t parity, uint64_t column) noexcept nogil:
        return CLOSING if parity else column >> 1 & 1

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int f, j, count = 0, degree = self.graph.neighbors(vertex, around)
        # In the usual scan, the neighbors of an odd site come before it.
        if degree and around[0].lag == 0:
            BoundingRule.list_inputs(self, vertex, out)
            self.sweeps = False
            return degree
        self.sweeps = self.vectorized and degree <= SWEEP_DEGREE and self.list_row(vertex) < 0
        for f in range(degree):
            out[count] = Input(around[f].id, 0, self.tag_of(around[f].id))
            self.sweeps &= out[count].tag == ODD
            count += 1
            if out[count - 1].tag > PINNED:
                for j in range(self.graph.neighbors(around[f].id, self.beyond)):
                    if self.beyond[j].id != vertex:
                        out[count] = Input(self.beyond[j].id, 0, EVEN)
                        count += 1
        return count

    cdef Py_ssize_t list_row(self, uint64_t vertex) noexcept nogil:
        cdef Py_ssize_t lists = self.palette.ids.shape[0]
        return find_id(vertex, &self.palette.ids[0], lists) if lists else -1

    cdef int32_t tag_of(self, uint64_t odd_vertex) noexcept nogil:
        cdef int32_t pin = self.pin(odd_vertex)
        if pin != FREE:
            return PINNED - pin
        cdef Py_ssize_t row = self.list_row(odd_vertex)
        return ODD if row < 0 else FIRST_LIST + row

    cdef int most_listed(self, int degree) noexcept nogil:
        return MAX_RUNNERS

    cdef int sweep(self, const Run* run) noexcept nogil:
        return sweep_paths[vector_path()](run, self.q)

    cdef int bound(self, const Site* site) except -1 nogil:
        if site.degree and site.links[0].tag == EVEN:
            return self.free_color(site)
        cdef int first = 0, end, odd_sites = 0
        cdef bint known = True
        self.mark_outside(self.palette.of(site.vertex), self.barred)
        while first < site.degree:
            end = first + 1
            while end < site.degree and site.links[end].tag == EVEN:
                known &= state_in(&self.coding, site.cell[site.links[end].offset]) >= 0
                end += 1
            if site.links[first].tag <= PINNED:
                self.barred[PINNED - site.links[first].tag] = YES
            else:
                self.sum_out(site, first, end, self.odd + odd_sites)
                odd_sites += 1
            first = end
        self.checks += self.q
        read_clocks(site, self.q, self.clocks)
        return self.winner(odd_sites) if known else self.contenders(odd_sites)

    cdef void mark_outside(self, ColorList allowed, uint8_t* marks) noexcept nogil:
        cdef uint32_t rank
        memset(marks, NO if allowed.colors == NULL else YES, self.q)
        for rank in range(0 if allowed.colors == NULL else allowed.size):
            marks[allowed.colors[rank]] = NO

    cdef void sum_out(self, const Site* site, int first, int end, Summed* odd) noexcept nogil:
        cdef ColorList allowed = ColorList(NULL, self.q)
        if site.links[first].tag >= FIRST_LIST:
            allowed = self.palette.of(self.palette.ids[site.links[first].tag - FIRST_LIST])
        # Fault "a list is forgotten": allowed = ColorList(NULL, self.q)
        self.mark_outside(allowed, odd.lost)
        cdef int i, j, count, fresh, left = allowed.size, maybe = 0, further = 0
        cdef int32_t color
        cdef bint certain = False
        for j in range(first + 1, end):
            color = state_in(&self.coding, site.cell[site.links[j].offset])
            if color >= 0:
                left -= odd.lost[color] != YES
                odd.lost[color] = YES
        for j in range(first + 1, end):
            count = states_of(&self.coding, site.cell[site.links[j].offset], self.q, self.colors)
            fresh = 0
            for i in range(count):
                if odd.lost[self.colors[i]] != YES:
                    fresh += 1
                    maybe += odd.lost[self.colors[i]] == NO
                    odd.lost[self.colors[i]] = MAYBE
            further += fresh > 0
            certain |= fresh == count
        odd.fewest, odd.most = left - min(further, maybe), left - certain

    cdef int winner(self, int odd_sites) noexcept nogil:
        cdef double weight, least = 0
        cdef uint32_t color
        cdef int f, count = 0
        for color in range(self.q):
            if not self.barred[color]:
                weight = 1
                for f in range(odd_sites):
                    weight *= self.odd[f].most - (self.odd[f].lost[color] == NO)
                # Fault "odd sites do not weigh": weight = 1
                if count == 0 or self.clocks[color] / weight < least:
                    least, self.found[0], count = self.clocks[color] / weight, color, 1
        return count

    cdef int contenders(self, int odd_sites) noexcept nogil:
        cdef uint32_t color, rival, first = 0
        cdef int count = 0
        for color in range(self.q):
            if self.barred[first] or (
                not self.barred[color] and self.clocks[color] < self.clocks[first]
            ):
                first = color
        for color in range(self.q):
            if self.barred[color] or not self.may_beat(color, first, odd_sites):
                continue
            for rival in range(self.q):
                if not self.barred[rival] and not self.may_beat(color, rival, odd_sites):
                    break
            else:
                if count == MAX_RUNNERS:
                    return ALL_STATES
                self.found[count] = color
                count += 1
        return count

    cdef bint may_beat(self, uint32_t color, uint32_t rival, int odd_sites) noexcept nogil:
        cdef double ours = SLACK * self.clocks[rival], theirs = self.clocks[color]
        cdef const Summed* odd
        cdef int f
        for f in range(odd_sites):
            odd = self.odd + f
            if odd.lost[color] != NO and odd.lost[rival] != YES:
                ours, theirs = ours * odd.fewest, theirs * (odd.fewest - 1)
            elif odd.lost[color] == NO and odd.lost[rival] == YES:
                ours, theirs = ours * (odd.most - 1), theirs * odd.most
        return ours >= theirs

    cdef int free_color(self, const Site* site) noexcept nogil:
        """An odd site's color at time 0."""
        cdef ColorList allowed = self.palette.of(site.vertex)
        cdef int32_t color, rank
        cdef int j, taken = 0
        for j in range(site.degree):
            color = state_in(&self.coding, site.cell[site.links[j].offset])
            if color < 0:
                return ALL_STATES
            rank = rank_of(allowed, color)
            if rank >= 0 and not contains(rank, self.colors, taken):
                taken = insert(rank, self.colors, taken)
        cdef Stream draws
        open_stream(&draws, site.key, site.vertex, site.round)
        rank = skip_over(uniform(&draws, 0, allowed.size - taken), self.colors, taken)
        self.found[0] = color_at(allowed, rank)
        return 1
