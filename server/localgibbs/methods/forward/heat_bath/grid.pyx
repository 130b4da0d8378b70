"""A region that is a box of a lattice, whose inner sites are updated by vector code.

The box lies in a flat array with a border of unknown cells. Every stride is odd, so a position has
the parity of its site. Even positions are stored first and odd ones after them, which makes half
a round one run of cells. Sites on a boundary go one by one. So do those with weights of their own
while they are few; beyond that the box is weighed: each site gets its odds in single precision.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sorted_sets cimport first_at_least
from localgibbs.kernel.spin_weights cimport EdgeRun, EdgeTable, contrast_in, potts_weight, weight
from localgibbs.methods.forward.geometry cimport BOX_AXES, minus, plus
from localgibbs.methods.forward.heat_bath.layout cimport (
    STENCIL_DEGREE, Layout, Plain, Stencil, octaves
)
from localgibbs.methods.forward.buffers cimport Buffer, reserve
from localgibbs.methods.forward.heat_bath.region cimport WIDEST_VECTOR, Region
from localgibbs.methods.forward.heat_bath.rule cimport Link, Site, field_odds, set_link, state_in
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.topology cimport Axis, Neighbor
from localgibbs.kernel.vector cimport vector_path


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
    ctypedef int (*Sweep)(const Stencil*, const Round*, int32_t, int, int32_t*) noexcept
    Sweep sweep_paths[3]
    void (*tabulate_paths[3])(const Stencil*, const Round*, int32_t, int) noexcept

cdef enum:
    MARKED_SHARE = 16  # a box is weighed once one site in this many has weights of its own
    FLOAT_OCTAVES = 120  # a float holds numbers that are this many doublings from 1

ctypedef struct Span:  # the box along one axis
    uint64_t start  # its first coordinate
    Py_ssize_t count
    Py_ssize_t before_seam  # how many of its coordinates come before they wrap to 0
    bint gap  # an odd side breaks the checkerboard at the seam, and an empty layer mends it
    bint broken  # sites at both ends of the axis lack the plain neighborhood
    Py_ssize_t stride

ctypedef struct Step:  # a run of cells of one parity, and then the sites up to `sites_end`
    Py_ssize_t first, end, sites_end


cdef inline Span span_of(
    const Axis* axis, uint64_t origin, uint64_t extent, uint64_t margin
) noexcept nogil:
    cdef Span span = Span(0, 0, 0, False, True, 0)
    if not axis.periodic:
        span.start = origin - min(origin, margin)
        span.count = origin - span.start + extent + min(margin, axis.last - (origin + extent - 1))
    elif extent + 2 * margin > axis.last:
        span.count = axis.last + 1
    else:
        span.start = minus(axis, origin, margin)
        span.count = extent + 2 * margin
        span.broken = axis.last % 2 == 0
    span.before_seam = min(<uint64_t>span.count - 1, axis.last - span.start) + 1
    span.gap = span.broken and span.before_seam < span.count
    return span


cdef inline uint64_t nth_smallest(const Span* span, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t wrapped = span.count - span.before_seam
    return <uint64_t>n if n < wrapped else span.start + (n - wrapped)


cdef class Grid(Region):
    cdef Layout layout
    cdef Span spans[BOX_AXES]
    cdef Py_ssize_t base  # the position of the border's first corner
    cdef Py_ssize_t half  # the cell of position 1
    cdef Plain plain[2]
    cdef Py_ssize_t plain_count
    cdef Buffer step_memory, weight_memory, table_memory
    cdef Py_ssize_t step_count
    cdef Py_ssize_t marks_left  # before the box must be weighed
    cdef float* odds  # NULL unless it is; stencil.h describes both
    cdef float* ratios
    cdef uint8_t* tables[2]  # by parity
    cdef EdgeRun edges

    def __init__(self, Layout layout not None, pins):
        Region.__init__(self, layout.graph, pins, layout.rule)
        self.layout = layout
        self.plain = layout.plain

    def __dealloc__(self):
        free(self.step_memory.data)
        free(self.weight_memory.data)
        free(self.table_memory.data)

    def attempt(
        self, const uint64_t[:, :, ::1] boxes, const int64_t[::1] starts, int margin,
        uint32_t rounds, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        budget
    ):
        cdef Py_ssize_t box
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        with nogil:
            for box in range(boxes.shape[0]):
                self.build(&boxes[box, 0, 0], &boxes[box, 1, 0], margin)
                self.answer_columns(keys, ids, out, starts[box], starts[box + 1], rounds)
            self.finish()

    def window(
        self, const uint64_t[:, ::1] box, int margin, uint32_t rounds, uint64_t key,
        int32_t[::1] out, budget
    ):
        cdef uint64_t size = 1
        for axis in range(self.layout.ndim):
            size *= box[1, axis]
        if size == 0 or size != <uint64_t>out.shape[0]:
            raise ValueError("out needs an entry for each site of the box")
        self.begin(budget)
        with nogil:
            self.build(&box[0, 0], &box[1, 0], margin)
            self.run(key, rounds)
            self.read(&box[0, 0], &box[1, 0], 0, self.base, &out[0])
            self.finish()

    def vertex(self, uint64_t key, uint64_t vertex, attempts, budget):
        cdef uint64_t origin[BOX_AXES]
        cdef uint64_t shape[BOX_AXES]
        cdef uint32_t rounds
        cdef int margin, state = -1
        self.layout.split(vertex, origin)
        for axis in range(BOX_AXES):
            shape[axis] = 1
        self.begin(budget)
        for rounds, margin in attempts:
            with nogil:
                self.build(origin, shape, margin)
                self.run(key, rounds)
            state = state_in(self.cells[self.locate(vertex)])
            if state >= 0:
                break
        self.finish()
        return state

    cdef inline Py_ssize_t cell_at(self, Py_ssize_t position) noexcept nogil:
        return (position & 1) * self.half + (position >> 1)

    cdef inline Py_ssize_t offset_of(self, int axis, uint64_t x) noexcept nogil:
        """What coordinate `x` adds to a position, or 0 if it is outside the box."""
        cdef const Span* span = &self.spans[axis]
        cdef uint64_t along = minus(&self.layout.axes[axis], x, span.start)
        if along >= <uint64_t>span.count:
            return 0
        return (1 + along + (span.gap & (x < span.start))) * span.stride

    cdef inline bint on_boundary(self, int axis, uint64_t x) noexcept nogil:
        return self.spans[axis].broken and (x == 0 or x == self.layout.axes[axis].last)

    cdef Py_ssize_t locate(self, uint64_t vertex) noexcept nogil:
        cdef uint64_t point[BOX_AXES]
        cdef Py_ssize_t offset, position = self.base
        cdef int axis
        self.layout.split(vertex, point)
        for axis in range(self.layout.ndim):
            offset = self.offset_of(axis, point[axis])
            if offset == 0:
                return Region.locate(self, vertex)
            position += offset
        return self.cell_at(position)

    cdef int32_t* read(
        self, const uint64_t* origin, const uint64_t* shape, int axis, Py_ssize_t position,
        int32_t* out
    ) noexcept nogil:
        cdef uint64_t i
        cdef Py_ssize_t at
        for i in range(shape[axis]):
            at = position + self.offset_of(axis, plus(&self.layout.axes[axis], origin[axis], i))
            if axis + 1 < self.layout.ndim:
                out = self.read(origin, shape, axis + 1, at, out)
            else:
                out[0] = state_in(self.cells[self.cell_at(at)])
                out += 1
        return out

    cdef int build(self, const uint64_t* origin, const uint64_t* shape, int margin) except -1 nogil:
        cdef Py_ssize_t volume = 1
        cdef int axis
        self.base = 2
        for axis in range(self.layout.ndim - 1, -1, -1):
            self.spans[axis] = span_of(&self.layout.axes[axis], origin[axis], shape[axis], margin)
            self.spans[axis].stride = volume
            volume *= (self.spans[axis].count + self.spans[axis].gap + 2) | (axis > 0)
            self.base ^= ~self.spans[axis].start & 1
        self.half = (self.base + volume) // 2 + 1
        self.marks_left = volume // MARKED_SHARE
        self.add_all(self.layout.vectorized and not self.layout.counted)
        if self.marks_left < 0:
            self.marks_left = 0
            self.add_all(True)
        # The pilot's verdicts rest on this count, so it is the same however a site is updated.
        self.checks += self.round_checks
        return self.report_if_due()

    cdef int add_all(self, bint weighed) except -1 nogil:
        cdef int parity, planes = 1
        self.clear(2 * self.half)
        self.plain_count = self.step_count = 0
        self.odds = self.ratios = NULL
        self.tables[0] = self.tables[1] = NULL
        if weighed:
            if self.rule.weights.edge_keys.shape[0]:
                planes += self.graph.max_degree
            self.odds = <float*>reserve(&self.weight_memory, planes * self.stride * sizeof(float))
            self.ratios = self.odds + self.stride if planes > 1 else NULL
            memset(self.odds, 0, planes * self.stride * sizeof(float))
        for parity in range(2):
            self.aim_stencil(parity)
            self.add_rows(parity, 0, 0, self.base, not self.layout.vectorized)
        return self.tabulate() if weighed and self.graph.max_degree <= TABLE_DEGREE else 0

    cdef int tabulate(self) except -1 nogil:
        """At these degrees there are no diagonals, so each parity is one step."""
        cdef const Step* steps = <Step*>self.step_memory.data
        cdef size_t spare = TABLE_BYTES * WIDEST_VECTOR  # a step's last vector passes its end
        cdef uint8_t* memory = <uint8_t*>reserve(
            &self.table_memory, TABLE_BYTES * self.stride + 4 * spare
        )
        cdef Round arrays
        cdef int parity
        for parity in range(2):
            self.tables[parity] = memory + (-<size_t>memory % WIDEST_VECTOR) + 2 * parity * spare
            arrays = self.arrays(parity, FINAL_ROUND, NULL)
            tabulate_paths[vector_path()](
                &self.plain[parity].stencil, &arrays, steps[parity].first,
                steps[parity].end - steps[parity].first
            )
        return 0

    cdef inline Round arrays(
        self, int parity, uint32_t round, const uint8_t* digits
    ) noexcept nogil:
        return Round(
            self.cells, self.frozen, digits, self.id_lows, self.id_highs, self.odds, self.ratios,
            self.tables[parity], self.stride, self.key, FINAL_ROUND, round - 1
        )

    cdef void aim_stencil(self, int parity) noexcept nogil:
        cdef Plain* plain = &self.plain[parity]
        cdef Py_ssize_t position
        cdef int j, axis
        for j in range(plain.stencil.degree):
            position = parity
            for axis in range(self.layout.ndim):
                position += plain.moves[j][axis] * self.spans[axis].stride
            plain.stencil.offsets[j] = self.cell_at(position) - self.cell_at(parity)
            plain.links[j].cell = plain.stencil.offsets[j]

    cdef int add_rows(
        self, int parity, int axis, uint64_t vertex, Py_ssize_t position, bint by_site
    ) except -1 nogil:
        """Add the sites of one parity in order of id, which starts at the seam if there is one."""
        cdef const Span* span = &self.spans[axis]
        cdef Py_ssize_t n
        cdef uint64_t x
        if axis + 1 == self.layout.ndim:
            if span.before_seam < span.count:
                self.add_run(parity, vertex, position, 0, span.count - span.before_seam, by_site)
            self.add_run(parity, vertex, position, span.start, span.before_seam, by_site)
            return self.add_step(parity, position + 1, position + 1 + span.count + span.gap)
        for n in range(span.count):
            x = nth_smallest(span, n)
            self.add_rows(
                parity, axis + 1, vertex + x * self.layout.axes[axis].stride,
                position + self.offset_of(axis, x), by_site or self.on_boundary(axis, x)
            )
        return 0

    cdef int add_run(
        self, int parity, uint64_t row, Py_ssize_t position, uint64_t x, Py_ssize_t count,
        bint by_site
    ) except -1 nogil:
        cdef int axis = self.layout.ndim - 1
        cdef Py_ssize_t i, cell, mark = first_at_least(self.layout.marked, row + x)
        cdef Py_ssize_t marks = self.layout.marked.shape[0]
        cdef uint64_t vertex
        cdef bint marked
        position += self.offset_of(axis, x)
        i = (position ^ parity) & 1
        cell = self.cell_at(position + i)
        self.edges.extent = 0
        while i < count and self.marks_left >= 0:
            vertex = row + x + i
            while mark < marks and self.layout.marked[mark] < vertex:
                mark += 1
            marked = mark < marks and self.layout.marked[mark] == vertex
            if by_site or self.on_boundary(axis, x + i) or (marked and self.pin(vertex) != FREE):
                self.add_site(vertex, cell)
            elif self.odds == NULL and marked:
                self.add_site(vertex, cell)
                self.marks_left -= 1
            elif self.odds != NULL and not self.weigh(parity, vertex, cell, marked):
                self.add_site(vertex, cell)
            else:
                self.set_id(cell, vertex)
                self.frozen[cell] = 0
                self.plain_count += 1
                if marked or not self.layout.counted:
                    self.round_checks += self.plain[parity].stencil.degree
            i += 2
            cell += 1
        return 0

    cdef inline const Link* links_of(
        self, int parity, uint64_t vertex, Link* room
    ) except NULL nogil:
        """The links of an inner site, which are put in `room` if they are its own."""
        cdef Neighbor around[STENCIL_DEGREE]
        cdef int j
        if self.ratios == NULL:
            return self.plain[parity].links
        for j in range(self.graph.neighbors(vertex, around)):
            set_link(
                room + j, self.rule.weights.table(vertex, around + j),
                self.plain[parity].stencil.offsets[j]
            )
        return room

    cdef inline bint weigh(
        self, int parity, uint64_t vertex, Py_ssize_t cell, bint marked
    ) except -1 nogil:
        """Note the odds of an inner site. False if a float cannot hold their products."""
        cdef const Plain* plain = &self.plain[parity]
        cdef const double* field = self.rule.weights.field(vertex)
        cdef Py_ssize_t slot = self.id_slot(cell)
        if self.rule.weights.reach(vertex, &self.edges):
            return self.weigh_contrasts(vertex, slot, field_odds(field))
        if marked and self.ratios != NULL:
            return self.weigh_edges(vertex, slot, field[0], field[1])
        cdef double odds = field_odds(field)
        cdef int j, reach = plain.reach + octaves(odds)
        for j in range(plain.stencil.degree if self.ratios != NULL else 0):
            self.ratios[j * self.stride + slot] = plain.stencil.ratios[j]
        self.odds[slot] = odds = odds * plain.factor
        return reach < FLOAT_OCTAVES and 0 < odds < INFINITY

    cdef inline bint weigh_edges(
        self, uint64_t vertex, Py_ssize_t slot, double top, double bottom
    ) except -1 nogil:
        """The same for a site whose field is (top, bottom), and which may have its own tables."""
        cdef Neighbor around[STENCIL_DEGREE]
        cdef double ratio, odds, joined = 1  # NaN if a ratio of 0 meets an infinite one
        cdef EdgeTable table
        cdef int j, reach = 0
        for j in range(self.graph.neighbors(vertex, around)):
            table = self.rule.weights.table(vertex, around + j)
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

    cdef int add_step(self, int parity, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        """Schedule the positions of a row. Only diagonals join two rows within one parity."""
        cdef Step* steps = <Step*>reserve(&self.step_memory, (self.step_count + 1) * sizeof(Step))
        first = self.cell_at(first + ((first ^ parity) & 1))
        end = self.cell_at(end + ((end ^ parity) & 1))
        if self.step_count > parity and not self.layout.graph.diagonals:
            self.step_count -= 1
            first = min(first, steps[parity].first)
            end = max(end, steps[parity].end)
        steps[self.step_count] = Step(first, end, self.site_count)
        self.step_count += 1
        return 0

    cdef int scan(self, uint32_t round, const uint8_t* digits) except -1 nogil:
        cdef const Step* steps = <Step*>self.step_memory.data
        cdef Py_ssize_t i, first, done = 0
        for i in range(self.step_count):
            first = steps[i].first
            while self.plain_count and first < steps[i].end:
                self.sweep(first, min(steps[i].end - first, SWEEP_CELLS), round, digits)
                first += SWEEP_CELLS
            if done < steps[i].sites_end:
                self.update_sites(done, steps[i].sites_end, round, digits)
                done = steps[i].sites_end
        self.bulk_updates += self.plain_count
        return 0

    cdef int sweep(
        self, Py_ssize_t first, int count, uint32_t round, const uint8_t* digits
    ) except -1 nogil:
        cdef int i, parity = first >= self.half
        cdef const Stencil* stencil = &self.plain[parity].stencil
        cdef Round arrays = self.arrays(parity, round, digits)
        cdef Site site = Site(0, 0, 0, stencil.degree, 0)
        cdef Link room[STENCIL_DEGREE]
        cdef int32_t tied[SWEEP_CELLS]
        for i in range(sweep_paths[vector_path()](stencil, &arrays, first, count, tied)):
            site.cell = tied[i]
            site.vertex = self.id_at(site.cell)
            site.odds = field_odds(self.rule.weights.field(site.vertex))
            self.cells[site.cell] = self.rule.update(
                &site, self.links_of(parity, site.vertex, room), self.cells + site.cell, self.key,
                round, digits[site.cell]
            )
        return 0
