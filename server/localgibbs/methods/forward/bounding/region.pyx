"""A bounding chain, run forwards on any vertices of any graph."""

import numpy as np

from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport MAX_AXES, LatticeTopology, Stencil, split
from localgibbs.methods.forward.buffers cimport reserve
from localgibbs.methods.forward.bounding.cells cimport (
    cell_of, fill_unknown, load, may_have, state_in, store
)
from localgibbs.methods.forward.bounding.rule cimport (
    CLOSING, BoundingRule, Input, Link, Run, Site, Step
)

from localgibbs_client.errors import WorkLimitError


cdef class Region:
    """The cells of some sites, and the steps of a round, which the rule takes."""

    def __init__(self, BoundingRule rule not None):
        self.rule, self.layout = rule, &rule.layout
        self.max_checks, self.layout.id_step = 2**62, 1
        self.inputs = <Input*>rule.allot(rule.max_inputs * sizeof(Input))

    def __dealloc__(self):
        free(self.start_memory.data)
        free(self.cell_memory.data)
        free(self.step_memory.data)
        free(self.link_memory.data)
        free(self.note_memory.data)
        free(self.pool_memory.data)
        free(self.target_memory.data)

    def possible(self, uint64_t vertex, uint32_t q):
        cdef uint32_t cell = load(&self.rule.coding, self.layout.cells, self.locate(vertex))
        return [state for state in range(q) if may_have(&self.rule.coding, cell, state)]

    cdef int clear(self, Py_ssize_t size, bint again) except -1 nogil:
        reserve(&self.start_memory, size * self.rule.coding.size)
        fill_unknown(&self.rule.coding, self.start_memory.data, size)
        self.layout.size = size
        self.layout.step_count = self.layout.round_checks = 0
        self.link_count = self.note_bytes = self.pool_size = 0
        return self.rule.open_layout(again)

    cdef int append(self, Step step) except -1 nogil:
        cdef Py_ssize_t count = self.layout.step_count
        if max(self.pool_size, self.layout.size) >= INT32_MAX:
            with gil:
                raise MemoryError("a region needs more than 2**31 cells")
        self.layout.steps = <Step*>reserve(&self.step_memory, (count + 1) * sizeof(Step))
        self.layout.steps[count] = step
        self.layout.step_count += 1
        return 0

    cdef int add_step(self, uint64_t vertex, Py_ssize_t cell, int count) except -1 nogil:
        cdef int32_t pin = self.rule.pin(vertex)
        if pin != FREE:
            store(&self.rule.coding, self.start_memory.data, cell, cell_of(&self.rule.coding, pin))
            return 0
        cdef int j, degree = self.rule.list_inputs(vertex, self.inputs)
        cdef Step step = Step(
            vertex, self.link_count, self.note_bytes, cell, count, degree, self.pool_size,
            self.rule.sweeps
        )
        self.link_count += degree
        self.note_bytes += count * self.rule.site_note + degree * self.rule.link_note
        if self.rule.coding.wide:
            self.pool_size += count * (self.rule.most_listed(degree) + 1)
        self.layout.round_checks += degree
        self.layout.links = <Link*>reserve(&self.link_memory, self.link_count * sizeof(Link))
        self.layout.notes = <char*>reserve(&self.note_memory, self.note_bytes)
        cdef Link* links = self.layout.links + step.first_link
        for j in range(degree):
            links[j] = Link(self.locate(self.inputs[j].id) - cell, self.inputs[j].tag)
        cdef char* notes = self.layout.notes + step.first_note
        cdef Site site = Site(NULL, links, notes, degree, 0, vertex, 0)
        cdef Run run = Run(site, count, self.layout.id_step, NULL)
        self.rule.take_notes(&run)
        return self.append(step)

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef Py_ssize_t outside(self, uint64_t vertex, Py_ssize_t unknown) except -1 nogil:
        cdef int32_t pin = self.rule.pin(vertex)
        cdef Py_ssize_t cell = self.layout.size
        if pin == FREE:
            return unknown
        self.layout.size += 1
        reserve(&self.start_memory, self.layout.size * self.rule.coding.size)
        store(&self.rule.coding, self.start_memory.data, cell, cell_of(&self.rule.coding, pin))
        return cell

    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil:
        cdef size_t size = self.layout.size * self.rule.coding.size
        cdef uint32_t round
        if rounds * self.layout.round_checks > self.max_checks:
            with gil:
                raise WorkLimitError("the pilot would pass its cap")
        self.rule.key, self.layout.rounds = key, rounds
        # A sweep may read a whole pair of vectors at the last cell.
        self.layout.cells = <uint8_t*>reserve(&self.cell_memory, size + 64)
        self.rule.coding.pool = <uint32_t*>reserve(&self.pool_memory, 4 * self.pool_size)
        memcpy(self.layout.cells, self.start_memory.data, size)
        for round in range(rounds, 0, -1):
            self.rule.take_steps(0, self.scanned, round)
        if self.rule.closes:
            self.rule.take_steps(self.scanned, self.layout.step_count, FINAL_ROUND)
        return 0

    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil:
        cdef int32_t* targets = <int32_t*>reserve(&self.target_memory, 4 * (end - first))
        cdef Py_ssize_t row, i
        cdef uint32_t cell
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
                    cell = load(&self.rule.coding, self.layout.cells, targets[i - first])
                    out[row, i] = state_in(&self.rule.coding, cell)
        return 0


cdef class Patch(Region):
    """Any vertices. Their cells come first, then one for all free vertices outside, then pins."""

    cdef const uint64_t[::1] vertices

    cdef Py_ssize_t locate(self, uint64_t vertex) except -1 nogil:
        cdef Py_ssize_t cell = find_id(vertex, &self.vertices[0], self.vertices.shape[0])
        return cell if cell >= 0 else self.outside(vertex, self.vertices.shape[0])

    cdef uint16_t[::1] scan_classes(self):
        cdef uint16_t[::1] classes = np.zeros(self.vertices.shape[0], dtype=np.uint16)
        if not isinstance(self.rule.graph, LatticeTopology):
            return classes
        cdef const Stencil* stencil = &(<LatticeTopology>self.rule.graph).stencil
        cdef uint64_t point[MAX_AXES]
        cdef int usual, along = max(stencil.along, 0)
        cdef Py_ssize_t i
        point[0] = 0
        for i in range(classes.shape[0]):
            usual = split(stencil, self.vertices[i], point)
            classes[i] = self.rule.scan_class(usual, point[along])
        return classes

    def attempt(
        self, const uint64_t[::1] vertices, uint32_t rounds, const uint64_t[::1] keys,
        const uint64_t[::1] ids, int32_t[:, ::1] out, budget
    ):
        self.rule.begin(budget)
        self.vertices = vertices
        cdef uint16_t[::1] classes = self.scan_classes()
        cdef Py_ssize_t[::1] order = np.argsort(classes.base, kind="stable")
        cdef Py_ssize_t at, i, before
        with nogil:
            self.clear(vertices.shape[0] + 1, False)
            self.scanned = 0
            for at in range(order.shape[0]):
                i, before = order[at], self.link_count
                self.add_step(vertices[i], i, 1)
                if classes[i] != CLOSING:
                    self.scanned = self.layout.step_count
                self.rule.checks += self.link_count - before
                self.rule.report_if_due()
            self.rule.close_layout()
            self.answer_columns(keys, ids, out, 0, ids.shape[0], rounds)
            self.rule.report()
