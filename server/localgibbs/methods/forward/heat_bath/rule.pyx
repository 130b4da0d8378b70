"""Heat-bath updates, one site at a time, on any graph."""

from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, digit, open_stream
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.buffers cimport reserve
from localgibbs.methods.forward.bounding.cells cimport range_coding
from localgibbs.methods.forward.bounding.rule cimport Input, Link, Run, Site, Step

from localgibbs.methods.forward.evaluator import NoStateError


cdef extern from * nogil:
    """
    #define LG_BODY "noise.h"
    #include "each_path.h"
    static __typeof__(heat_noise_portable) *const noise_paths[] = LG_PATHS(heat_noise);
    """
    ctypedef void (*Noise)(
        uint64_t, uint32_t, uint32_t, const uint32_t*, const uint32_t*, size_t, uint8_t*, size_t
    ) noexcept
    Noise noise_paths[3]

cdef enum:
    ROUNDS_PER_BLOCK = 16
    BYTES_PER_CELL = 1 + ROUNDS_PER_BLOCK + 8
    SWEPT_PER_REPORT = 1 << 23  # vector code makes this many updates in a few milliseconds


def tame_degree(SpinWeights weights not None):
    room = 1000 - bits_of_range(weights.fields)
    return max(room, 0) // max(bits_of_range(weights.table_rows), 1)


cdef int bits_of_range(const double[:, ::1] rows) noexcept:
    """An upper bound on |log2| of any finite, positive quotient of two scaled weights."""
    cdef const double* values = &rows[0, 0]
    cdef double least[4]  # four at a time, since each minimum waits for the one before
    cdef Py_ssize_t i
    cdef int exponent = 0
    least[:] = [1, 1, 1, 1]
    for i in range(rows.shape[0] * rows.shape[1]):
        least[i & 3] = min(least[i & 3], fabs(values[i]) or 1)
    frexp(min(least[0], least[1], least[2], least[3]), &exponent)
    return 1 - exponent


cdef inline double scaled_product(double value, double factor, int64_t* exponent) noexcept nogil:
    cdef int first = 0, second = 0
    value = frexp(value * frexp(factor, &first), &second)
    exponent[0] += first + second
    return value


cdef inline double unscaled(double value, int64_t exponent) noexcept nogil:
    return ldexp(value, max(-4096, min(exponent, 4096)))


cdef class HeatBathRule(BoundingRule):
    """Notes the odds of each site and edge, and draws the digits of 16 rounds at a time."""

    def __init__(self, Topology graph not None, pins, SpinWeights weights not None, int tame):
        if weights.q != 2:
            raise ValueError("the heat-bath rule needs two states")
        BoundingRule.__init__(self, graph, pins, 2, False)
        self.weights, self.tame_degree = weights, tame
        for view in range(2):
            set_edge(&self.plain_edges[view], weights.table_at(view), 0)
        self.coding = range_coding(2, 1)
        self.site_note, self.link_note = sizeof(Note), sizeof(Edge)
        self.depth_first = self.sweeps_classes = True

    def __dealloc__(self):
        free(self.memory.data)

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        for j in range(degree):
            out[j] = Input(around[j].id, around[j].lag, self.weights.view(vertex, around + j))
        return degree

    cdef int take_notes(self, const Run* run) except -1 nogil:
        cdef Note* note = <Note*>run.first.notes
        cdef Edge* edges = <Edge*>(note + 1)
        cdef const Link* links = run.first.links
        cdef int j
        note[0] = Note(field_odds(self.weights.field(run.first.vertex)), run.first.degree, -1)
        for j in range(note.degree):
            if links[j].tag < 2:
                edges[j] = self.plain_edges[links[j].tag]
                edges[j].offset = links[j].offset
            else:
                set_edge(edges + j, self.weights.table_at(links[j].tag), links[j].offset)
        return 0

    cdef bint depends_on(self, const Site* site, int link, uint32_t cell) noexcept nogil:
        cdef const Edge* edge = <Edge*>(site.notes + sizeof(Note)) + link
        return edge.odds[0] != edge.odds[1]

    cdef int64_t update(self, const Site* site, Py_ssize_t place) except -1 nogil:
        cdef Note* note = <Note*>site.notes
        cdef Stream stream
        if note.digit < 0:
            self.key = site.key
            open_stream(&stream, site.key, site.vertex, FINAL_ROUND)
            note.digit = digit(&stream, site.round - 1, 0)
        return self.decide(
            site.vertex, note, <Edge*>(note + 1), <uint8_t*>site.cell, site.round, note.digit
        )

    cdef int open_layout(self, bint again) except -1 nogil:
        # An odd number of cache lines keeps the planes from competing for the same cache sets.
        cdef Py_ssize_t stride = (self.layout.size // WIDEST_VECTOR + 2 | 1) * WIDEST_VECTOR
        cdef size_t memory = <size_t>reserve(&self.memory, stride * BYTES_PER_CELL + WIDEST_VECTOR)
        self.stride, self.drawn_cells = stride, self.layout.size
        self.frozen = <uint8_t*>(memory + WIDEST_VECTOR - memory % WIDEST_VECTOR)
        self.planes = self.frozen + stride
        self.id_lows = <uint32_t*>(self.planes + ROUNDS_PER_BLOCK * stride)
        self.id_highs = self.id_lows + stride
        memset(self.frozen, 255, stride)
        return 0

    cdef bint close_layout(self) except -1 nogil:
        cdef const Step* step
        self.site_count = 0
        for step in self.layout.steps[:self.layout.step_count]:
            if not step.sweeps:
                self.set_id(step.cell, step.vertex)
                self.site_count += 1
        return False

    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil:
        cdef uint32_t plane = (round - 1) % ROUNDS_PER_BLOCK
        cdef const uint8_t* digits = self.planes + plane * self.stride
        cdef const char* notes = self.layout.notes
        cdef uint8_t* cells = self.layout.cells
        cdef const Step* step
        cdef const Note* note
        if round == self.layout.rounds or plane == ROUNDS_PER_BLOCK - 1:
            noise_paths[vector_path()](
                self.key, FINAL_ROUND, (round - 1) // ROUNDS_PER_BLOCK, self.id_lows, self.id_highs,
                self.drawn_cells, self.planes, self.stride
            )
        for step in self.layout.steps[first:end]:
            if step.sweeps:
                self.sweep_cells(step.cell, step.count, round, digits)
            else:
                note = <Note*>(notes + step.first_note)
                cells[step.cell] = self.decide(
                    step.vertex, note, <Edge*>(note + 1), cells + step.cell, round,
                    digits[step.cell]
                )
        # The pilot's verdicts rest on these counts.
        self.updates += self.site_count
        self.checks += self.layout.round_checks
        return self.report() if self.swept >= SWEPT_PER_REPORT else self.report_if_due()

    cdef int report(self, bint final=True) except -1 nogil:
        self.updates += self.swept
        self.swept = 0
        return BoundingRule.report(self, final)

    cdef int sweep_cells(
        self, Py_ssize_t first, Py_ssize_t count, uint32_t round, const uint8_t* digits
    ) except -1 nogil:
        return 0

    cdef Bounds wide_odds(
        self, const Note* note, const Edge* edges, const uint8_t* cell
    ) noexcept nogil:
        """The same roundings as the plain product, with the exponents kept apart."""
        cdef int64_t low_exponent = 0, high_exponent = 0
        cdef double low = scaled_product(1, note.odds, &low_exponent)
        cdef double high = scaled_product(1, note.odds, &high_exponent)
        cdef Bounds factor
        cdef int j
        for j in range(note.degree):
            factor = edge_odds(edges + j, cell)
            low = scaled_product(low, factor.low, &low_exponent)
            high = scaled_product(high, factor.high, &high_exponent)
        return Bounds(unscaled(low, low_exponent), unscaled(high, high_exponent))

    cdef int break_tie(self, uint64_t vertex, uint32_t round, Bounds rest) except -1 nogil:
        cdef Stream stream
        cdef uint32_t place = 0, drawn
        open_stream(&stream, self.key, vertex, FINAL_ROUND)
        while is_open(rest.low) | is_open(rest.high):
            place += 1
            drawn = digit(&stream, round - 1, place)
            # A bound that is decided stays on its side of (0, 1).
            rest.low = rest.low * 256 - drawn
            rest.high = rest.high * 256 - drawn
        if cell_from(rest) == 1:
            with gil:
                raise NoStateError(vertex)
        return cell_from(rest)
