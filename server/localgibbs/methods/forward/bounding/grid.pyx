"""A region that is a box of a lattice, cut into runs for vector code.

Each row is stored by column modulo the period, so the sites of one class lie side by side. A run
takes its stencil from what the graph says of its first site. One sweep therefore serves every
lattice, and its boundaries too.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport first_at_least
from localgibbs.kernel.topology cimport Axis
from localgibbs.methods.forward.geometry cimport BOX_AXES, Axes, minus, plus
from localgibbs.methods.forward.bounding.cells cimport Coding, state_in
from localgibbs.methods.forward.bounding.region cimport Region
from localgibbs.methods.forward.bounding.rule cimport CLOSING, SWEEP_SITES, BoundingRule

ctypedef struct Span:  # the box along one axis
    uint64_t start  # the coordinate of its first layer of cells
    Py_ssize_t count  # of its layers
    Py_ssize_t first, end  # the layers that are updated; the others are only read
    Py_ssize_t seam  # the first updated layer after coordinates wrap to 0, or `end`
    bint ends_differ  # sites near both ends of the axis have stencils of their own
    Py_ssize_t stride


cdef inline Span span_of(
    const Axis* axis, uint64_t origin, uint64_t extent, uint64_t margin, uint64_t reach
) noexcept nogil:
    cdef Span span = Span(0, 0, 0, 0, 0, True, 0)
    cdef uint64_t wide = margin + reach, after = axis.last - (origin + extent - 1)
    if not axis.periodic:
        span.start = origin - min(origin, wide)
        span.count = origin - span.start + extent + min(wide, after)
        span.first = reach * (origin > wide)
        span.end = span.count - reach * (after > wide)
    elif extent + 2 * wide > axis.last:
        span.end = span.count = axis.last + 1
    else:
        span.start, span.count = minus(axis, origin, wide), extent + 2 * wide
        span.first, span.end, span.ends_differ = reach, span.count - reach, False
    span.seam = max(span.first, <Py_ssize_t>min(<uint64_t>span.end - 1, axis.last - span.start) + 1)
    return span


cdef class Grid(Region):
    cdef Axes lattice
    cdef const uint64_t[::1] marked
    cdef Span spans[BOX_AXES]
    cdef int along  # the axis of rows
    cdef int period_bits
    cdef Py_ssize_t width  # the cells of a row for one column modulo the period

    def __init__(self, BoundingRule rule not None, pins, Axes lattice not None, marked):
        Region.__init__(self, rule, pins)
        self.lattice, self.marked, self.along = lattice, marked, lattice.ndim - 1
        self.period_bits = (<object>self.period).bit_length() - 1

    def attempt(
        self, const uint64_t[:, :, ::1] boxes, const int64_t[::1] starts, int margin,
        uint32_t rounds, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        budget
    ):
        cdef Py_ssize_t box
        self.begin(budget)
        with nogil:
            for box in range(boxes.shape[0]):
                self.build(&boxes[box, 0, 0], &boxes[box, 1, 0], margin)
                self.answer_columns(keys, ids, out, starts[box], starts[box + 1], rounds)
            self.report()

    def window(
        self, const uint64_t[:, ::1] box, int margin, uint32_t rounds, uint64_t key,
        int32_t[::1] out, budget
    ):
        cdef uint64_t size = 1
        for axis in range(self.lattice.ndim):
            size *= box[1, axis]
        if size == 0 or size != <uint64_t>out.shape[0]:
            raise ValueError("out needs an entry for each site of the box")
        self.begin(budget)
        with nogil:
            self.build(&box[0, 0], &box[1, 0], margin)
            self.run(key, rounds)
            self.read(&box[0, 0], &box[1, 0], 0, 0, &out[0])
            self.report()

    cdef inline Py_ssize_t offset_of(self, int axis, uint64_t x) noexcept nogil:
        """What coordinate `x` adds to a cell's number."""
        cdef Py_ssize_t layer = minus(&self.lattice.axes[axis], x, self.spans[axis].start)
        if axis < self.along:
            return layer * self.spans[axis].stride
        return (layer & (self.period - 1)) * self.width + (layer >> self.period_bits)

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        cdef uint64_t point[BOX_AXES]
        cdef Py_ssize_t cell = 0
        cdef int axis
        self.lattice.split(vertex, point)
        for axis in range(self.lattice.ndim):
            cell += self.offset_of(axis, point[axis])
        assert 0 <= cell < self.size
        return cell

    cdef int32_t* read(
        self, const uint64_t* origin, const uint64_t* shape, int axis, Py_ssize_t cell, int32_t* out
    ) noexcept nogil:
        cdef Coding coding = self.rule.coding
        cdef uint64_t i
        cdef Py_ssize_t at
        for i in range(shape[axis]):
            at = cell + self.offset_of(axis, plus(&self.lattice.axes[axis], origin[axis], i))
            if axis < self.along:
                out = self.read(origin, shape, axis + 1, at, out)
            else:
                out[0] = state_in(&coding, self.cells[at])
                out += 1
        return out

    cdef int build(self, const uint64_t* origin, const uint64_t* shape, int margin) except -1 nogil:
        cdef Py_ssize_t volume = 0
        cdef int axis, scan_class
        for axis in range(self.along, -1, -1):
            self.spans[axis] = span_of(
                &self.lattice.axes[axis], origin[axis], shape[axis], margin, self.rule.reach
            )
            if axis == self.along:
                self.width = (self.spans[axis].count + self.period - 1) >> self.period_bits
                volume = self.width * self.period
            else:
                self.spans[axis].stride = volume
                volume *= self.spans[axis].count
        if self.along == 0 and self.lattice.graph.diagonals:
            self.spans[0].ends_differ = True  # steps meet, so ids decide which way edges run
        self.clear(volume)
        for scan_class in range(CLOSING + 1):
            self.scanned = self.step_count
            self.add_rows(scan_class, 0, 0, 0, 0)
        return 0

    cdef int add_rows(
        self, int scan_class, int axis, uint64_t vertex, Py_ssize_t cell, uint32_t parity
    ) except -1 nogil:
        """Add the sites of one class in order of id, which starts at the seam if there is one."""
        cdef const Span* span = &self.spans[axis]
        cdef const Axis* line = &self.lattice.axes[axis]
        cdef Py_ssize_t i, first, count, wrapped
        cdef uint64_t x, start
        for wrapped in range(1, -1, -1):
            first = span.seam if wrapped else span.first
            count = (span.end if wrapped else span.seam) - first
            start = plus(line, span.start, first) if count else 0
            for i in range(count if axis < self.along else min(count, self.period)):
                x = start + i
                if axis < self.along:
                    self.add_rows(
                        scan_class, axis + 1, vertex + x * line.stride,
                        cell + self.offset_of(axis, x), (parity ^ x) & 1
                    )
                elif self.rule.scan_class((parity ^ x) & 1, x) == scan_class:
                    self.add_runs(vertex, cell, x, (count - i - 1 >> self.period_bits) + 1)
        return 0

    cdef int add_runs(
        self, uint64_t row, Py_ssize_t cell, uint64_t x, Py_ssize_t count
    ) except -1 nogil:
        """Add `count` sites from column `x` on, with each unusual one as a step of its own."""
        cdef uint64_t last = self.lattice.axes[self.along].last, reach = self.rule.reach
        cdef Py_ssize_t mark = first_at_least(self.marked, row + x), marks = self.marked.shape[0]
        cdef uint64_t alike, gap
        cell += self.offset_of(self.along, x)
        while count:
            alike = min(count, SWEEP_SITES)
            if self.spans[self.along].ends_differ:
                if x < reach or last - x < reach:
                    alike = 1
                else:
                    alike = min(alike, (last - reach - x >> self.period_bits) + 1)
            while mark < marks and self.marked[mark] <= row + x + (alike - 1) * self.period:
                gap = self.marked[mark] - (row + x)
                if self.marked[mark] >= row + x and gap % self.period == 0:
                    alike = max(gap >> self.period_bits, 1)
                    break
                mark += 1
            self.add_step(row + x, cell, alike)
            x, cell, count = x + alike * self.period, cell + alike, count - alike
        return 0
