"""The least state whose running sum exceeds a fraction of the total, in a low and a high chain.

The low chain reads the low end of each neighbor's range, and the high chain the high end. Vector
code gives the same ranges as the plain rule, to which it leaves every close call.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport philox_block
from localgibbs.kernel.spin_weights cimport Places
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor, Topology
from localgibbs.kernel.vector cimport MAX_LANES, vector_path
from localgibbs.methods.forward.bounding.cells cimport range_coding
from localgibbs.methods.forward.bounding.rule cimport SWEEP_DEGREE, BoundingRule, Input, Run, Site

from localgibbs.methods.forward.evaluator import NoStateError


cdef extern from * nogil:
    """
    #define LG_BODY "guess.h"
    #include "each_path.h"
    static __typeof__(guess_portable) *const guess_paths[] = LG_PATHS(guess);
    static __typeof__(sweep_portable) *const sweep_paths[] = LG_PATHS(sweep);
    static __typeof__(exponentiate_portable) *const exponentiate[] = LG_PATHS(exponentiate);
    """
    ctypedef struct Choice "lg_choice":
        const float** columns
        const float* field
        float level, rest, pull, fraction, slack
        float* scratch
        int degree, first, last
    ctypedef struct Heights "lg_heights":
        const float* slopes
        int64_t stride
        int q, step, power
        float slack
    int (*guess_paths[3])(const Choice*) noexcept
    int (*sweep_paths[3])(const Run*, const Heights*) noexcept
    void (*exponentiate[3])(double*, int) noexcept

cdef enum:
    LOW = 0  # where a chain's state lies in a cell
    HIGH = 16
    NONE = -1
    SHORTEST_SWEEP = 3


cdef class MonotoneRule(BoundingRule):
    """Its arrays are those of `Fields` and `Tables`. A link's tag is the view of its table."""

    cdef Places places
    cdef const double[:, ::1] fields
    cdef const double[:, :, ::1] tables
    cdef const int16_t[:, :, ::1] allowed
    cdef const float[::1] rough_fields, rough_tables
    cdef Py_ssize_t rough_start, view_stride, state_stride
    cdef bint parabolas, by_runs
    cdef int q
    cdef double slack
    cdef double* weights
    cdef Py_ssize_t row  # of the field of the site that is being updated
    cdef Choice choice
    cdef Heights heights

    def __init__(self, Topology graph not None, pins, places, fields, tables, bint vectorized):
        self.places, self.q, self.slack = places, tables.logs.shape[1], tables.slack
        BoundingRule.__init__(self, graph, pins, self.q, vectorized)
        self.coding, self.vectorized = range_coding(self.q, 4), vectorized
        self.fields, self.rough_fields, self.parabolas = fields
        self.tables, self.allowed, self.rough_tables = tables.logs, tables.allowed, tables.rough
        self.rough_start, self.view_stride, self.state_stride = tables.rough_layout
        self.weights = <double*>self.allot((self.q + 2 * MAX_LANES) * sizeof(double))
        self.choice.scratch, self.choice.slack = <float*>self.weights, self.slack
        self.choice.columns = <const float**>self.allot(graph.max_degree * sizeof(float*))
        self.heights = Heights(
            &self.rough_tables[self.rough_start + 1], self.view_stride, self.q,
            self.allowed[0, 0, 1], tables.power, self.slack
        )
        self.by_runs = vectorized and self.parabolas and tables.power > 0
        self.by_runs &= isinstance(graph, LatticeTopology)
        if self.by_runs:  # the links' notes are only room for reading a whole last vector
            self.site_note, self.link_note = 16, 48

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        for j in range(degree):
            out[j] = Input(around[j].id, around[j].lag, self.places.view(vertex, around + j))
            # Fault "tables are never transposed": out[j].tag &= ~1
        self.sweeps = self.by_runs and 0 < degree <= SWEEP_DEGREE
        return degree

    cdef inline void look_at(self, uint64_t vertex) noexcept nogil:
        self.row = self.places.field_row(vertex)
        if not self.parabolas:
            self.choice.field = &self.rough_fields[self.row * self.q]
            return
        cdef double target = self.fields[self.row, 0]
        self.choice.level = <int>min(max(target + 0.5, 0.0), self.q - 1.0)
        self.choice.rest, self.choice.pull = target - self.choice.level, self.fields[self.row, 1]

    cdef int take_notes(self, const Run* run) except -1 nogil:
        cdef float* notes = <float*>run.first.notes
        cdef int i
        for i in range(run.count if self.by_runs else 0):
            self.look_at(run.first.vertex + i * run.period)
            notes[i], notes[run.count + i] = self.choice.level, self.choice.rest
            notes[2 * run.count + i] = self.choice.pull
        return 0

    cdef int sweep(self, const Run* run) noexcept nogil:
        if run.count < SHORTEST_SWEEP:
            return BoundingRule.sweep(self, run)
        self.checks += run.count * (min(self.q, 2 * self.heights.step) // 8)
        return sweep_paths[vector_path()](run, &self.heights)

    cdef int64_t update(self, const Site* site, Py_ssize_t place) except -1 nogil:
        cdef uint32_t words[4]
        cdef uint32_t cell
        cdef int j, low, high
        cdef bint known = True
        philox_block(site.key, site.vertex, site.round, 0, words)
        cdef double fraction = (<uint64_t>words[0] << 21 | words[1] >> 11) / 9007199254740992.0
        # Fault "the fraction is bent": fraction *= 0.9 + 0.1 * fraction
        self.look_at(site.vertex)
        self.choice.degree, self.choice.fraction = site.degree, fraction
        for j in range(site.degree):
            cell = site.cell[site.links[j].offset]
            known &= cell >> HIGH == cell & 0xFFFF
        if known:
            low = high = self.choose(site, LOW, fraction)
        else:
            # Rounding can break the order, so the two chains move their fractions apart.
            if (low := self.choose(site, LOW, fraction - self.slack)) == NONE:
                low = self.possible_from(self.choice.first, 1)
            if (high := self.choose(site, HIGH, fraction + self.slack)) == NONE:
                high = self.possible_from(self.choice.last, -1)
        if not 0 <= low <= high:
            with gil:
                raise NoStateError(site.vertex)
        return high << HIGH | low

    cdef inline double field(self, int state) noexcept nogil:
        if not self.parabolas:
            return self.fields[self.row, state]
        cdef double away = state - self.fields[self.row, 0]
        return -self.fields[self.row, 1] * away * away

    cdef int possible_from(self, int state, int step) noexcept nogil:
        while 0 <= state < self.q and self.field(state) == -INFINITY:
            state += step
        return state

    cdef int choose(self, const Site* site, int chain, double fraction) noexcept nogil:
        """A chain's state, or NONE if no state has a weight or the fraction is out of range."""
        cdef int j, view, other, state = NONE, first = 0, last = self.q - 1
        for j in range(site.degree):
            view, other = site.links[j].tag, site.cell[site.links[j].offset] >> chain & 0xFFFF
            first = max(first, self.allowed[view, other, 0])
            last = min(last, self.allowed[view, other, 1])
            self.choice.columns[j] = &self.rough_tables[
                self.rough_start + view * self.view_stride + other * self.state_stride
            ]
        self.choice.first, self.choice.last = first, last
        if first > last or not 0 <= fraction < 1:
            return NONE
        self.checks += (last - first) // 8
        if self.vectorized:
            state = guess_paths[vector_path()](&self.choice)
        return self.weigh(site, chain, fraction) if state == NONE else state

    cdef int weigh(self, const Site* site, int chain, double fraction) noexcept nogil:
        cdef int i, j, other, first = self.choice.first, count = self.choice.last + 1 - first
        cdef int padded = count + (-count & 2 * MAX_LANES - 1)
        cdef double best = -INFINITY, top = -INFINITY, total = 0
        cdef double* weights = self.weights
        cdef char[1024] possible
        for i in range(padded):
            weights[i] = 0
        for j in range(site.degree):
            other = site.cell[site.links[j].offset] >> chain & 0xFFFF
            for i in range(count):
                weights[i] += self.tables[site.links[j].tag, other, first + i]
        for i in range(count):
            best = max(best, self.field(first + i) if weights[i] > -INFINITY else -INFINITY)
        if best == -INFINITY:
            return NONE
        # A huge field would round the tables away, so its greatest value is taken off first.
        for i in range(count):
            weights[i] += min(self.field(first + i) - best, 0.0)
            top = max(top, weights[i])
        for i in range(count):
            possible[i], weights[i] = weights[i] > -INFINITY, max(weights[i] - top, -700.0)
        exponentiate[vector_path()](weights, padded)
        for i in range(count):
            total += weights[i] * possible[i]
            weights[i] = total
        i = 0
        while i + 1 < count and weights[i] <= fraction * total:
            i += 1
        return first + i
