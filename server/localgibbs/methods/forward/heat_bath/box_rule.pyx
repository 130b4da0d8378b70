"""Heat-bath updates of the inner sites of a box, by vector code that takes a whole class at once.

A *plain* site has the default weights, and the number of its neighbors in state 1 nearly decides
its update. Sites with weights of their own go one by one while they are few. Beyond that the box
is *weighed*: every site gets its odds in single precision.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, ceil, fabs, floor
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs, free
from libc.string cimport memcmp, memcpy, memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.sorted_sets cimport first_at_least
from localgibbs.kernel.spin_weights cimport EdgeRun, EdgeTable, contrast_in, potts_weight, weight
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor, Stencil
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.buffers cimport Buffer, reserve
from localgibbs.methods.forward.bounding.rule cimport Step, cell_at
from localgibbs.methods.forward.heat_bath.rule cimport (
    ONE, WIDEST_VECTOR, Edge, HeatBathRule, Note, field_odds, set_edge
)


cdef extern from * nogil:
    """
    #define LG_BODY "sweep.h"
    #include "each_path.h"
    static __typeof__(heat_sweep_portable) *const sweep_paths[] = LG_PATHS(heat_sweep);
    static __typeof__(heat_tabulate_portable) *const tabulate_paths[] = LG_PATHS(heat_tabulate);
    """
    enum:
        SWEEP_CELLS "LG_SWEEP_CELLS"
        TABLE_DEGREE "LG_TABLE_DEGREE"
        TABLE_BYTES "LG_TABLE_BYTES"
        MOST_COUNTED "LG_MOST_COUNTED"
        NEAR_DEGREE "LG_NEAR_DEGREE"
    ctypedef struct Thresholds "lg_plain":
        int32_t one_below[MOST_COUNTED + 1]
        int32_t zero_above[MOST_COUNTED + 1]
        uint8_t first_one_below[16]
        uint8_t first_zero_above[16]
        int turn, degree
        bint any
        int32_t* offsets
        float* ratios
    ctypedef struct Round "lg_round":
        uint8_t* cells
        const uint8_t* frozen
        const uint8_t* digits
        const uint32_t* id_lows
        const uint32_t* id_highs
        const float* odds
        const float* ratios
        uint8_t* tables
        int64_t stride
        uint64_t key
        uint32_t stream_round, fraction
    ctypedef int (*Sweep)(const Thresholds*, const Round*, int32_t, int, int32_t*) noexcept nogil
    Sweep sweep_paths[3]
    void (*tabulate_paths[3])(const Thresholds*, const Round*, int32_t, int) noexcept

cdef enum:
    MARKED_SHARE = 16  # a box is weighed once one site in this many has weights of its own
    FLOAT_OCTAVES = 120  # a float holds numbers that are this many doublings from 1
    TRIED_DEGREE = 8  # up to here, thresholds come from all states of the neighbors
    OWN_DEGREE = 64  # with more tables of its own, a site's odds could err by more than the slack

ctypedef struct Plain:  # a plain site of one scan class
    Thresholds swept
    Edge* edges
    double factor  # what its edges multiply the odds by, if all neighbors are in state 0
    int reach  # the octaves of all that they may multiply them by
    uint8_t* tables


cdef inline int octaves(double factor) noexcept nogil:
    """A bound on |log2(factor)|, or 0 for 0 and infinity, which floats multiply exactly."""
    cdef uint64_t bits = 0
    memcpy(&bits, &factor, sizeof(bits))
    return (abs(<int>(bits >> 52) - 1023) + 1) * ((factor != 0) & (factor != INFINITY))


cdef class BoxRule(HeatBathRule):
    """Enlists the inner sites of a box, and leaves the others to the scalar rule."""

    cdef const Stencil* stencil
    cdef const uint64_t[::1] marked
    cdef Plain* plain  # by class
    cdef int classes  # 0 without vector code
    cdef bint counted  # there are plain sites, and their thresholds are close enough to use
    cdef Py_ssize_t enlisted
    cdef Py_ssize_t marks_left  # before the box must be weighed
    cdef Buffer weight_memory, table_memory
    cdef float* odds  # NULL unless it is weighed; plain.h describes both
    cdef float* ratios
    cdef EdgeRun edges

    def __init__(self, LatticeTopology graph not None, pins, weights, tame, marked, bint all_own):
        HeatBathRule.__init__(self, graph, pins, weights, tame)
        self.stencil, self.marked = &graph.stencil, marked
        self.vectorized = 0 < self.stencil.degree and (
            self.stencil.degree <= OWN_DEGREE or not self.weights.has_own_tables()
        ) and (self.stencil.degree <= TRIED_DEGREE or not self.stencil.by_parity)
        self.classes = self.stencil.classes * self.vectorized
        self.plain = <Plain*>self.allot(self.classes * sizeof(Plain))
        self.counted = not all_own
        # Edges with a key run by id, so only the default tables matter. Each row is a 2 x 2 table.
        rows = self.weights.table_rows[:graph.direction_count if self.weights.per_axis else 1]
        self.oriented = not self.weights.potts_like and any([row[1] != row[2] for row in rows])
        cdef size_t room = max(self.stencil.degree, <int>NEAR_DEGREE), total = room * self.classes
        cdef Edge* edges = <Edge*>self.allot(total * (sizeof(Edge) + 8))
        cdef Plain* plain
        cdef int scan_class
        for scan_class in range(self.classes):
            plain = &self.plain[scan_class]
            plain.edges = edges + room * scan_class
            plain.swept.offsets = <int32_t*>(edges + total) + 2 * room * scan_class
            plain.swept.ratios = <float*>(plain.swept.offsets + room)
            plain.swept.degree = self.stencil.degrees[scan_class]
            self.describe(plain, self.stencil.around[scan_class])
            self.counted = self.counted and self.fill_thresholds(plain)

    def __dealloc__(self):
        free(self.weight_memory.data)
        free(self.table_memory.data)

    cdef void describe(self, Plain* plain, const Neighbor* around) noexcept:
        cdef double ratio, joined = 1
        cdef int j
        plain.factor, plain.reach, plain.swept.any = 1, 0, plain.swept.degree > TRIED_DEGREE
        for j in range(plain.swept.degree):
            set_edge(&plain.edges[j], self.weights.plain_table(around + j), j)
            plain.swept.ratios[j] = ratio = plain.edges[j].odds[1] / plain.edges[j].odds[0]
            plain.swept.any &= ratio == INFINITY and plain.edges[j].odds[0] == 1
            joined *= ratio
            plain.factor *= plain.edges[j].odds[0]
            plain.reach += octaves(ratio) + octaves(plain.edges[j].odds[0])
        plain.reach *= not plain.swept.any  # those factors are exact
        if joined != joined:
            plain.factor = 0  # a ratio of 0 meets an infinite one, so no site can be weighed

    cdef bint fill_thresholds(self, Plain* plain) except -1:
        """Returns whether the number of neighbors in state 1 nearly decides an update.

        Rounding and asymmetric tables let chances differ at equal counts, so all states are tried.
        Many neighbors must have equal tables, and a slack then covers the rounding.
        """
        cdef Thresholds* swept = &plain.swept
        cdef Note note = Note(field_odds(&self.weights.fields[0, 0]), swept.degree, 0)
        cdef uint8_t* cells = <uint8_t*>self.scratch()
        cdef double chances[1 << TRIED_DEGREE]
        cdef int counts[1 << TRIED_DEGREE]
        cdef bint few = swept.degree <= TRIED_DEGREE
        cdef int top = 1 if swept.any else swept.degree
        cdef int j, states, patterns = 1 << top if few else top + 1
        cdef double least, most, slack = 0 if few else 1e-12
        for j in range(0 if few else top):
            if top > MOST_COUNTED or memcmp(plain.edges[j].odds, plain.edges[0].odds, 16):
                return False
        for states in range(patterns):
            counts[states] = 0
            for j in range(swept.degree):
                cells[j] = (states >> j & 1 if few else j < states) * ONE
                counts[states] += cells[j] & 1
            chances[states] = self.chances(&note, plain.edges, cells).low
            if chances[states] != chances[states]:
                return False
        cdef int sign = 1 if chances[patterns - 1] >= chances[0] else -1
        swept.turn = 0 if sign > 0 else 4
        for j in range(top + 1):
            least, most = 1, 0
            for states in range(patterns):
                if sign * (counts[states] - j) >= 0:  # it favors state 1 as much as a count of j
                    least = min(least, chances[states])
                if sign * (counts[states] - j) <= 0:
                    most = max(most, chances[states])
            swept.one_below[j] = <int>floor(65536 * least * (1 - slack))
            swept.zero_above[j] = <int>ceil(65536 * min(most * (1 + slack), 1)) - 1
            swept.first_one_below[j] = min(swept.one_below[j] >> 8, 255)
            swept.first_zero_above[j] = max(swept.zero_above[j], 0) >> 8
            if swept.zero_above[j] > swept.one_below[j] + 1:
                return False
        return True

    cdef int open_layout(self, bint again) except -1 nogil:
        cdef Py_ssize_t start, position, offset
        cdef int scan_class, j, axis, planes = 1
        HeatBathRule.open_layout(self, again)
        self.enlisted, self.marks_left = 0, self.layout.volume // MARKED_SHARE
        self.odds = self.ratios = NULL
        if self.vectorized and (again or not self.counted):
            if self.weights.has_own_tables():
                planes += self.stencil.degree
            self.odds = <float*>reserve(&self.weight_memory, planes * self.stride * sizeof(float))
            self.ratios = self.odds + self.stride if planes > 1 else NULL
            memset(self.odds, 0, planes * self.stride * sizeof(float))
        for scan_class in range(self.classes):
            self.plain[scan_class].tables = NULL
            # Any position of the class will do, as only differences count.
            start = scan_class & self.stencil.period - 1
            for j in range(self.plain[scan_class].swept.degree):
                position = start
                for axis in range(self.stencil.ndim):
                    position += self.stencil.moves[scan_class][j][axis] * self.layout.strides[axis]
                offset = cell_at(&self.layout, position) - cell_at(&self.layout, start)
                self.plain[scan_class].swept.offsets[j] = offset
                self.plain[scan_class].edges[j].offset = offset
        return 0

    cdef Py_ssize_t enlist(
        self, int scan_class, uint64_t vertex, Py_ssize_t cell, Py_ssize_t count
    ) except -1 nogil:
        if not self.vectorized or self.marks_left < 0:  # in the second case, it all starts again
            return count * self.vectorized
        cdef Py_ssize_t mark = first_at_least(self.marked, vertex), marks = self.marked.shape[0]
        cdef Py_ssize_t taken = 0, own = 0, degree = self.stencil.degrees[scan_class]
        cdef bint marked
        self.edges.extent = 0
        while taken < count:
            while mark < marks and self.marked[mark] < vertex:
                mark += 1
            marked = mark < marks and self.marked[mark] == vertex
            if marked and self.pin(vertex) != FREE:
                break
            if self.odds == NULL and marked:
                self.marks_left -= taken == 0  # else the driver will offer this site once more
                break
            if self.odds != NULL and not self.weigh(scan_class, vertex, cell + taken, marked):
                break
            self.set_id(cell + taken, vertex)
            own += marked or not self.counted
            taken, vertex = taken + 1, vertex + self.layout.id_step
        memset(self.frozen + cell, 0, taken)
        self.enlisted += taken
        # The pilot's verdicts rest on this count, so it is the same however a site is updated.
        self.layout.round_checks += own * degree + taken * (degree >> 8)
        return taken

    cdef bint close_layout(self) except -1 nogil:
        HeatBathRule.close_layout(self)
        cdef bint by_rows = self.stencil.within_class and self.stencil.along > 0
        if self.odds != NULL and self.stencil.degree <= TABLE_DEGREE and not by_rows:
            self.tabulate()
        return self.marks_left < 0

    cdef int tabulate(self) except -1 nogil:
        """Each class must be one sweep."""
        cdef size_t spare = TABLE_BYTES * WIDEST_VECTOR  # a sweep's last vector passes its end
        cdef uint8_t* memory = <uint8_t*>reserve(
            &self.table_memory, TABLE_BYTES * self.stride + 2 * self.classes * spare
        )
        cdef const Step* step
        cdef Round arrays
        cdef int scan_class
        memory += -<size_t>memory % WIDEST_VECTOR
        for step in self.layout.steps[:self.layout.step_count]:
            if step.sweeps and step.count > 0:
                scan_class = step.cell // self.layout.plane
                self.plain[scan_class].tables = memory + 2 * scan_class * spare
                arrays = self.round_arrays(scan_class, FINAL_ROUND, NULL)
                tabulate_paths[vector_path()](
                    &self.plain[scan_class].swept, &arrays, step.cell, step.count
                )
        return 0

    cdef inline Round round_arrays(
        self, int scan_class, uint32_t round, const uint8_t* digits
    ) noexcept nogil:
        return Round(
            self.layout.cells, self.frozen, digits, self.id_lows, self.id_highs, self.odds,
            self.ratios, self.plain[scan_class].tables, self.stride, self.key, FINAL_ROUND,
            round - 1
        )

    cdef inline bint weigh(
        self, int scan_class, uint64_t vertex, Py_ssize_t cell, bint marked
    ) except -1 nogil:
        """Note the odds of an inner site. False if a float cannot hold their products."""
        cdef const Plain* plain = &self.plain[scan_class]
        cdef const double* field = self.weights.field(vertex)
        cdef Py_ssize_t slot = self.id_slot(cell)
        if self.weights.reach(vertex, &self.edges):
            return self.weigh_contrasts(vertex, slot, field_odds(field))
        if marked and self.ratios != NULL:
            return self.weigh_edges(vertex, slot, field[0], field[1])
        cdef double odds = field_odds(field)
        cdef int j, reach = plain.reach + octaves(odds)
        for j in range(plain.swept.degree if self.ratios != NULL else 0):
            self.ratios[j * self.stride + slot] = plain.swept.ratios[j]
        self.odds[slot] = odds = odds * plain.factor
        # Infinite odds bar state 1, and among hard cores no ratio of 0 can meet them.
        return reach < FLOAT_OCTAVES and 0 < odds and (odds < INFINITY or plain.swept.any)

    cdef inline bint weigh_edges(
        self, uint64_t vertex, Py_ssize_t slot, double top, double bottom
    ) except -1 nogil:
        """The same for a site whose field is (top, bottom), and which may have its own tables."""
        cdef Neighbor around[OWN_DEGREE]
        cdef double ratio, odds, joined = 1  # NaN if a ratio of 0 meets an infinite one
        cdef EdgeTable table
        cdef int j, reach = 0
        for j in range(self.graph.neighbors(vertex, around)):
            table = self.weights.table(vertex, around + j)
            top, bottom = top * weight(table, 0, 0), bottom * weight(table, 1, 0)
            ratio = weight(table, 0, 1) * weight(table, 1, 0)
            ratio /= weight(table, 0, 0) * weight(table, 1, 1)
            reach, joined = reach + octaves(ratio), joined * ratio
            self.ratios[j * self.stride + slot] = ratio
        self.odds[slot] = odds = top / bottom
        # Weights are at most 1, so no product on the way to these two has underflowed.
        return (
            min(top, bottom) >= DBL_MIN and joined == joined
            and reach + octaves(odds) < FLOAT_OCTAVES
        )

    cdef inline bint weigh_contrasts(
        self, uint64_t vertex, Py_ssize_t slot, double odds
    ) noexcept nogil:
        """The same for a site of the run `edges`, whose field has these odds."""
        cdef double contrast, factor, joined = 1, least = 1
        cdef int j
        for j in range(self.edges.degree):
            contrast = contrast_in(&self.edges, vertex, j)
            factor = potts_weight(contrast, False) / potts_weight(contrast, True)
            joined, least = joined * factor, least * fabs(contrast)
            self.ratios[j * self.stride + slot] = factor * factor
        self.odds[slot] = odds = odds / joined
        return 0 < odds < INFINITY and least > 0 and (
            2 * octaves(least) + octaves(odds) < FLOAT_OCTAVES
        )

    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil:
        self.swept += self.enlisted
        return HeatBathRule.take_steps(self, first, end, round)

    cdef int sweep_cells(
        self, Py_ssize_t first, Py_ssize_t count, uint32_t round, const uint8_t* digits
    ) except -1 nogil:
        if not self.enlisted or count <= 0:  # then `first` may lie past the last class
            return 0
        cdef int i, scan_class = <uint32_t>first // <uint32_t>self.layout.plane
        cdef const Plain* plain = &self.plain[scan_class]
        cdef Round arrays = self.round_arrays(scan_class, round, digits)
        cdef int ties, path = vector_path()
        cdef int32_t tied[SWEEP_CELLS]
        while count > 0:
            ties = sweep_paths[path](&plain.swept, &arrays, first, min(count, SWEEP_CELLS), tied)
            for i in range(ties):
                self.finish_tie(plain, tied[i], round, digits[tied[i]])
            first, count = first + SWEEP_CELLS, count - SWEEP_CELLS
        return 0

    cdef int finish_tie(
        self, const Plain* plain, Py_ssize_t cell, uint32_t round, uint8_t first_digit
    ) except -1 nogil:
        """Update a site that vector code left open, from its exact weights."""
        cdef Py_ssize_t slot = self.id_slot(cell)
        cdef uint64_t vertex = <uint64_t>self.id_highs[slot] << 32 | self.id_lows[slot]
        cdef Note note = Note(field_odds(self.weights.field(vertex)), plain.swept.degree, 0)
        cdef const Edge* edges = &plain.edges[0]
        cdef Neighbor around[OWN_DEGREE]
        cdef Edge own[OWN_DEGREE]
        cdef int j
        if self.ratios != NULL:
            edges = own
            for j in range(self.graph.neighbors(vertex, around)):
                set_edge(own + j, self.weights.table(vertex, around + j), plain.swept.offsets[j])
        cdef uint8_t* place = self.layout.cells + cell
        place[0] = self.decide(vertex, &note, edges, place, round, first_digit)
        return 0
