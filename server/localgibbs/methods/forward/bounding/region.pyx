"""Sets of states, run forwards on any vertices of any graph."""

import numpy as np

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport LatticeTopology
from localgibbs.kernel.vector cimport MAX_LANES
from localgibbs.methods.forward.buffers cimport reserve
from localgibbs.methods.forward.bounding.cells cimport cell_of, may_have, state_in
from localgibbs.methods.forward.bounding.rule cimport (
    CLOSING, SWEEP_SITES, Input, Link, Run, BoundingRule, Site
)


cdef class Region(Sampler):
    def __init__(self, BoundingRule rule not None, pins):
        Sampler.__init__(self, rule.graph, pins)
        self.vertex_cap = 2**62
        self.rule = rule
        self.period = 2 * rule.reach
        self.inputs = <Input*>rule.allot(rule.max_inputs * sizeof(Input))

    def __dealloc__(self):
        free(self.start_memory.data)
        free(self.cell_memory.data)
        free(self.step_memory.data)
        free(self.link_memory.data)
        free(self.pool_memory.data)
        free(self.target_memory.data)

    def possible(self, uint64_t vertex, uint32_t q):
        cdef uint32_t cell = self.cells[self.locate(vertex)]
        return [state for state in range(q) if may_have(&self.rule.coding, cell, state)]

    cdef int clear(self, Py_ssize_t size) except -1 nogil:
        cdef uint32_t* start = <uint32_t*>reserve(&self.start_memory, 4 * size)
        cdef uint32_t anything = self.rule.coding.anything
        cdef Py_ssize_t cell
        for cell in range(size):
            start[cell] = anything
        self.size = size
        self.step_count = self.scanned = self.link_count = self.pool_size = 0
        return 0

    cdef int add_step(self, uint64_t vertex, Py_ssize_t cell, int count) except -1 nogil:
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            (<uint32_t*>self.start_memory.data)[cell] = cell_of(&self.rule.coding, pin)
            return 0
        cdef int j, degree = self.rule.list_inputs(vertex, self.inputs)
        cdef Step* steps = <Step*>reserve(&self.step_memory, (self.step_count + 1) * sizeof(Step))
        cdef Link* links = <Link*>reserve(
            &self.link_memory, (self.link_count + degree) * sizeof(Link)
        )
        steps[self.step_count] = Step(
            vertex, self.link_count, cell, count, degree, self.pool_size, self.rule.sweeps
        )
        self.step_count += 1
        for j in range(degree):
            links[self.link_count] = Link(self.locate(self.inputs[j].id) - cell, self.inputs[j].tag)
            self.link_count += 1
        if self.rule.coding.wide:
            self.pool_size += count * (self.rule.most_listed(degree) + 1)
        if max(self.pool_size, self.size) >= INT32_MAX:
            with gil:
                raise MemoryError("a region needs more than 8 GiB for its sets")
        self.checks += degree
        return self.report_if_due()

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int take_steps(self, Py_ssize_t first, Py_ssize_t end, uint32_t round) except -1 nogil:
        cdef int32_t left[SWEEP_SITES]
        cdef Run run = Run(Site(NULL, NULL, 0, round, 0, self.key), 0, self.period, &left[0])
        cdef Site site
        cdef const Step* step
        cdef Py_ssize_t i
        cdef int j, at, scalar, room
        for i in range(first, end):
            step = <Step*>self.step_memory.data + i
            run.first.cell = self.cells + step.cell
            run.first.links = <Link*>self.link_memory.data + step.first_link
            run.first.degree, run.first.vertex, run.count = step.degree, step.vertex, step.count
            scalar = self.rule.sweep(&run) if step.sweeps else BoundingRule.sweep(self.rule, &run)
            if scalar:
                site, room = run.first, self.rule.most_listed(step.degree) + 1
                for j in range(scalar):
                    at = left[j]
                    site.cell, site.vertex = run.first.cell + at, step.vertex + at * self.period
                    site.cell[0] = self.rule.update(&site, step.place + at * room)
            self.updates += step.count
            self.checks += scalar * step.degree + self.rule.checks
            self.rule.checks = 0
            self.report_if_due()
        return 0

    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil:
        cdef uint32_t round
        self.key = key
        self.cells = <uint32_t*>reserve(&self.cell_memory, 4 * (self.size + MAX_LANES))
        self.rule.coding.pool = <uint32_t*>reserve(&self.pool_memory, 4 * self.pool_size)
        memcpy(self.cells, self.start_memory.data, 4 * self.size)
        for round in range(rounds, 0, -1):
            self.take_steps(0, self.scanned, round)
        return self.take_steps(self.scanned, self.step_count, FINAL_ROUND)

    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil:
        cdef int32_t* targets = <int32_t*>reserve(&self.target_memory, 4 * (end - first))
        cdef Py_ssize_t row, i
        cdef bint ran
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            with gil:
                raise ValueError("out needs a row for each key and a column for each id")
        for i in range(first, end):
            targets[i - first] = self.locate(ids[i])
        for row in range(keys.shape[0]):
            ran = False
            for i in range(first, end):
                if out[row, i] < 0:
                    if not ran:
                        self.run(keys[row], rounds)
                        ran = True
                    out[row, i] = state_in(&self.rule.coding, self.cells[targets[i - first]])
        return 0


cdef class Patch(Region):
    """Its cells are its vertices, then one for all free ones outside, then some for pins."""

    cdef const uint64_t[::1] vertices

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        cdef Py_ssize_t cell = find_id(vertex, &self.vertices[0], self.vertices.shape[0])
        if cell >= 0:
            return cell
        cdef int32_t pin = self.pin(vertex)
        if pin == FREE:
            return self.vertices.shape[0]
        cdef uint32_t* start = <uint32_t*>reserve(&self.start_memory, 4 * (self.size + 1))
        start[self.size] = cell_of(&self.rule.coding, pin)
        self.size += 1
        return self.size - 1

    cdef int64_t[::1] scan_classes(self):
        cdef int64_t[::1] classes = np.zeros(self.vertices.shape[0], dtype=np.int64)
        if not isinstance(self.graph, LatticeTopology):
            return classes
        cdef LatticeTopology lattice = self.graph
        cdef Py_ssize_t i, axis
        cdef uint64_t rest, x, parity
        for i in range(classes.shape[0]):
            rest, x, parity = self.vertices[i], 0, 0
            for axis in range(lattice.ndim):
                if lattice.axes[axis].last:
                    x = rest // lattice.axes[axis].stride
                    rest -= x * lattice.axes[axis].stride
                    parity ^= x & 1
            classes[i] = self.rule.scan_class(parity, x)
        return classes

    def attempt(
        self, const uint64_t[::1] vertices, uint32_t rounds, const uint64_t[::1] keys,
        const uint64_t[::1] ids, int32_t[:, ::1] out, budget
    ):
        self.begin(budget)
        self.vertices = vertices
        cdef int64_t[::1] classes = self.scan_classes()
        cdef Py_ssize_t i, scan_class
        with nogil:
            self.clear(vertices.shape[0] + 1)
            for scan_class in range(CLOSING + 1):
                self.scanned = self.step_count
                for i in range(vertices.shape[0]):
                    if classes[i] == scan_class:
                        self.add_step(vertices[i], i, 1)
            self.answer_columns(keys, ids, out, 0, ids.shape[0], rounds)
            self.report()
