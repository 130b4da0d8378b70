"""A region that is a box of a lattice, laid out for vector code.

The sites get positions in row-major order, inside a ring of cells that stay unknown. The strides
make a position equal to its site's scan class, modulo the period. Cells are sorted by that, which
puts the sites of one class side by side. Vector code can then take a run of a row, whose links are
those of its first site, or a whole class at once. Each site of a lattice's cell has such a layout.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport first_at_least
from localgibbs.kernel.topology cimport (
    STENCIL_AXES, Axis, LatticeTopology, Stencil, minus, plus, split
)
from localgibbs.methods.forward.bounding.cells cimport Coding, load, state_in
from localgibbs.methods.forward.bounding.region cimport Region
from localgibbs.methods.forward.bounding.rule cimport (
    CLOSING, SWEEP_SITES, BoundingRule, Step, cell_at
)

ctypedef struct Span:  # the layers of sites that a box updates along one axis
    uint64_t start  # the first coordinate
    Py_ssize_t count
    Py_ssize_t before_seam  # how many layers come before the coordinate wraps to 0
    Py_ssize_t ring  # the unknown layers on each side
    # Around a side that is no multiple of the period, the classes start anew at the seam. So many
    # empty layers there keep each position in step with the class of its site.
    Py_ssize_t gap
    bint ends_differ  # the links of a site near an end of the axis are not those of an inner one


cdef inline Span span_of(
    const Axis* axis, uint64_t origin, uint64_t extent, uint64_t margin, uint64_t slack, int period
) noexcept nogil:
    """A span that would leave only `slack` layers out takes them too. Pilots rest on its size."""
    cdef Span span = Span(0, 0, 0, 0, 0, True)
    cdef Py_ssize_t missing = ~axis.last & period - 1
    cdef uint64_t after = axis.last - (origin + extent - 1)
    if not axis.periodic:
        span.start = origin - margin if origin > margin + slack else 0
        span.count = origin - span.start + extent + (margin if after > margin + slack else after)
    elif extent + 2 * (margin + slack) > axis.last:
        span.count = axis.last + 1
    else:
        span.start, span.count = minus(axis, origin, margin), extent + 2 * margin
        span.ends_differ = missing != 0
    span.before_seam = min(<uint64_t>span.count - 1, axis.last - span.start) + 1
    span.gap = missing * (span.before_seam < span.count)
    return span


cdef class Grid(Region):
    """Runs boxes of a lattice, one after another, in the same memory."""

    cdef const Stencil* stencil
    cdef const uint64_t[::1] marked
    cdef Span spans[STENCIL_AXES]
    cdef int along  # the axis of rows
    cdef uint64_t reach  # in layers, to the farthest input
    cdef Py_ssize_t period  # from one site of a run to the next
    cdef Py_ssize_t corner  # the position of the first site

    def __init__(self, BoundingRule rule not None, marked):
        Region.__init__(self, rule)
        self.stencil = &(<LatticeTopology?>rule.graph).stencil
        if self.stencil.along < 0 or self.stencil.ndim > STENCIL_AXES:
            raise ValueError(f"a box has 1 to {STENCIL_AXES} sides above 1")
        self.marked, self.along = marked, self.stencil.along
        self.reach, self.period = rule.reach * self.stencil.reach, rule.reach * self.stencil.period
        self.layout.id_step = self.period * self.stencil.sites
        self.layout.period_bits = (<object>self.period).bit_length() - 1

    def attempt(
        self, const uint64_t[:, :, ::1] boxes, const int64_t[::1] starts, int margin,
        uint32_t rounds, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        budget
    ):
        cdef Py_ssize_t box
        self.rule.begin(budget)
        with nogil:
            for box in range(boxes.shape[0]):
                self.build(&boxes[box, 0, 0], &boxes[box, 1, 0], margin)
                self.answer_columns(keys, ids, out, starts[box], starts[box + 1], rounds)
            self.rule.report()

    def window(
        self, const uint64_t[:, ::1] box, int margin, uint32_t rounds, uint64_t key,
        int32_t[::1] out, budget
    ):
        cdef uint64_t size = 1
        for axis in range(self.stencil.ndim):
            size *= box[1, axis]
        if size == 0 or size != <uint64_t>out.shape[0]:
            raise ValueError("out needs an entry for each site of the box")
        self.rule.begin(budget)
        with nogil:
            self.build(&box[0, 0], &box[1, 0], margin)
            self.run(key, rounds)
            self.read(&box[0, 0], &box[1, 0], 0, self.corner, &out[0])
            self.rule.report()

    def vertex(self, uint64_t key, uint64_t vertex, attempts, budget):
        cdef uint64_t origin[STENCIL_AXES]
        cdef uint64_t shape[STENCIL_AXES]
        cdef uint32_t rounds
        cdef int32_t margin, state = -1
        split(self.stencil, vertex, origin)
        for axis in range(STENCIL_AXES):
            shape[axis] = 1
        self.rule.begin(budget)
        for rounds, margin in attempts:
            with nogil:
                self.build(origin, shape, margin)
                self.run(key, rounds)
                self.read(origin, shape, 0, self.corner, &state)
            if state >= 0:
                break
        self.rule.report()
        return state

    cdef inline Py_ssize_t offset_of(self, int axis, Py_ssize_t layer) noexcept nogil:
        """What a layer adds to the position of the first site."""
        cdef const Span* span = &self.spans[axis]
        return (layer + (span.gap if layer >= span.before_seam else 0)) * self.layout.strides[axis]

    cdef inline bint is_near_end(self, int axis, uint64_t x) noexcept nogil:
        cdef uint64_t distance = min(x, self.stencil.axes[axis].last - x)
        return self.spans[axis].ends_differ and distance < self.reach

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        cdef uint64_t point[STENCIL_AXES]
        cdef const Axis* line
        cdef const Span* span
        cdef Py_ssize_t cell, position = self.corner
        cdef uint64_t layer
        cdef bint in_ring = False
        cdef int axis
        split(self.stencil, vertex, point)
        for axis in range(self.stencil.ndim):
            line = &self.stencil.axes[axis]
            span = &self.spans[axis]
            layer = minus(line, point[axis], span.start)
            in_ring |= layer >= <uint64_t>span.count
            if layer >= span.count + self.reach if line.periodic else point[axis] < span.start:
                layer -= line.last + 1  # it lies before the first layer
            position += self.offset_of(axis, layer)
        cell = cell_at(self.layout, position)
        assert 0 <= cell < self.layout.size
        # Only the links of a single site can leave the layout to read a pin in the ring.
        return self.outside(vertex, cell) if in_ring and self.rule.sweeps_classes else cell

    cdef int32_t* read(
        self, const uint64_t* origin, const uint64_t* shape, int axis, Py_ssize_t position,
        int32_t* out
    ) noexcept nogil:
        cdef Coding coding = self.rule.coding
        cdef Py_ssize_t at, layer = minus(
            &self.stencil.axes[axis], origin[axis], self.spans[axis].start
        )
        for _ in range(shape[axis]):
            at = position + self.offset_of(axis, layer)
            if axis < self.stencil.ndim - 1:
                out = self.read(origin, shape, axis + 1, at, out)
            else:
                at = cell_at(self.layout, at)
                out[0] = state_in(&coding, load(&coding, self.layout.cells, at))
                out += 1
            layer = layer + 1 if layer + 1 < self.spans[axis].count else 0
        return out

    cdef int build(self, const uint64_t* origin, const uint64_t* shape, int margin) except -1 nogil:
        cdef bint by_class = self.rule.sweeps_classes
        # Where two directions lead to one neighbor, the edge runs from the lower id to the higher,
        # so it turns around at the seam.
        cdef bint turns = self.rule.oriented & self.stencil.flattened & self.stencil.within_class
        cdef bint by_parity = self.stencil.by_parity
        cdef Py_ssize_t length, volume = 1, period
        cdef uint64_t total = 0, slack = 0 if by_class else self.reach
        cdef const Axis* line
        cdef Span* span
        cdef int axis
        self.corner = 0
        for axis in range(self.along, -1, -1):
            line = &self.stencil.axes[axis]
            span = &self.spans[axis]
            period = self.stencil.period if by_parity or axis == self.along else 1
            span[0] = span_of(line, origin[axis], shape[axis], margin, slack, period)
            span.ends_differ |= turns
            span.ring = self.reach if by_class or <uint64_t>span.count <= line.last else 0
            self.layout.strides[axis] = volume
            self.corner += span.ring * volume
            length = span.count + span.gap + 2 * span.ring
            volume *= length | (axis > 0) if by_parity else length + (-length & period - 1)
            total += span.start & period - 1
        self.corner += total - self.corner & self.stencil.period - 1
        self.layout.volume = volume * self.stencil.sites
        self.layout.plane = (volume >> self.layout.period_bits) + 2
        if self.stencil.sites > 1:  # a move within the cell skips the planes of one site
            self.spans[self.along + 1] = Span(0, self.stencil.sites, self.stencil.sites, 0, 0, 0)
            self.layout.strides[self.along + 1] = self.layout.plane * self.period * self.period
        if self.add_classes(False):
            self.add_classes(True)
        self.rule.checks += self.layout.round_checks
        return self.rule.report_if_due()

    cdef bint add_classes(self, bint again) except -1 nogil:
        """Returns whether the rule wants them added again."""
        cdef Py_ssize_t shift, last = self.corner
        cdef int axis, scan_class, site
        for axis in range(self.along + 1):
            last += self.offset_of(axis, self.spans[axis].count - 1)
        self.clear(self.layout.plane * self.layout.id_step, again)
        for scan_class in range(self.stencil.classes):
            site = scan_class // self.stencil.period
            shift = site * self.layout.plane * self.period * self.period
            if self.rule.sweeps_classes and not self.stencil.within_class:
                self.add_sweep(scan_class, self.corner + shift, last + shift + 1)
            self.add_rows(scan_class, 0, site, self.corner + shift, 0, False)
        self.scanned = self.layout.step_count
        if self.rule.closes:
            self.add_rows(CLOSING, 0, 0, self.corner, 0, False)
        return self.rule.close_layout()

    cdef int add_sweep(self, int scan_class, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        """One step for the enlisted sites of a class between two positions."""
        first = cell_at(self.layout, first + ((scan_class - first) & (self.period - 1)))
        end = cell_at(self.layout, end + ((scan_class - end) & (self.period - 1)))
        return self.append(Step(0, 0, 0, first, end - first, 0, 0, True))

    cdef int add_rows(
        self, int scan_class, int axis, uint64_t vertex, Py_ssize_t position, uint64_t total,
        bint near_end
    ) except -1 nogil:
        """Add the sites of one class in order of id, which starts at the seam if there is one."""
        cdef const Span* span = &self.spans[axis]
        cdef const Axis* line = &self.stencil.axes[axis]
        cdef Py_ssize_t layer, at, first, end, wrapped
        cdef uint64_t x, mask = self.stencil.period - 1
        cdef int wanted = scan_class & mask if self.stencil.sites > 1 else scan_class
        # If rows of one class read each other, a sweep can take only one of them.
        if axis == self.along and self.rule.sweeps_classes and self.stencil.within_class:
            self.add_sweep(scan_class, position, position + span.count + span.gap)
        for wrapped in range(1, -1, -1):
            first = span.before_seam if wrapped else 0
            end = span.count if wrapped else span.before_seam
            for layer in range(first, end if axis < self.along else min(end, first + self.period)):
                x, at = plus(line, span.start, layer), position + self.offset_of(axis, layer)
                if axis < self.along:
                    self.add_rows(
                        scan_class, axis + 1, vertex + x * line.stride, at,
                        (total + x) * self.stencil.by_parity, near_end or self.is_near_end(axis, x)
                    )
                elif self.rule.scan_class(total + x & mask, x) == wanted:
                    self.add_runs(
                        scan_class, vertex, x, cell_at(self.layout, at),
                        (end - layer - 1 >> self.layout.period_bits) + 1, near_end
                    )
        return 0

    cdef int add_runs(
        self, int scan_class, uint64_t row, uint64_t x, Py_ssize_t cell, Py_ssize_t count,
        bint row_near_end
    ) except -1 nogil:
        """Add `count` sites from column `x` on, with each unusual one as a step of its own."""
        cdef bint by_class = self.rule.sweeps_classes
        cdef uint64_t alike, last_inner = self.stencil.axes[self.along].last - self.reach
        cdef uint64_t vertex = row + x * self.stencil.sites
        cdef Py_ssize_t mark = 0 if by_class else first_at_least(self.marked, vertex)
        while count:
            alike = count
            if self.is_near_end(self.along, x):
                alike = 0
            elif self.spans[self.along].ends_differ:
                alike = min(alike, (last_inner - x >> self.layout.period_bits) + 1)
            if not by_class:
                alike = self.unmarked(vertex, min(alike, <uint64_t>SWEEP_SITES), &mark)
            elif alike:
                alike = 0 if row_near_end else self.rule.enlist(scan_class, vertex, cell, alike)
            if alike == 0 or not by_class:
                alike += alike == 0
                self.add_step(vertex, cell, alike)
            x, cell, count = x + alike * self.period, cell + alike, count - alike
            vertex += alike * self.layout.id_step
        return 0

    cdef inline uint64_t unmarked(
        self, uint64_t first, uint64_t count, Py_ssize_t* mark
    ) noexcept nogil:
        """How many sites of a run come before its first marked one. It moves `mark` up to there."""
        cdef uint32_t step = self.layout.id_step
        cdef uint64_t vertex
        while count and mark[0] < self.marked.shape[0]:
            vertex = self.marked[mark[0]]
            if vertex > first + (count - 1) * step:
                break
            if vertex >= first and <uint32_t>(vertex - first) % step == 0:
                return <uint32_t>(vertex - first) // step
            mark[0] += 1
        return count
