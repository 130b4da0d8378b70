"""Settle a vertex backwards, looking further only behind the updates that are still open.

Where balls grow fast, as on a random graph, this reads a tiny part of what a region would hold.
"""

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.topology cimport Neighbor
from localgibbs.methods.forward.buffers cimport Buffer, reserve
from localgibbs.methods.forward.bounding.cells cimport cell_of, state_in
from localgibbs.methods.forward.bounding.rule cimport Input, Link, BoundingRule, Site

cdef enum:
    DEEPEST = 256

ctypedef struct Entry:  # the best set so far for one update
    uint64_t vertex
    uint32_t round, cell
    int32_t depth  # of the updates behind it that were read; -1 before its own bound
    uint32_t visit  # entries of earlier visits are free


cdef class Tracer(Sampler):
    cdef BoundingRule rule
    cdef Py_ssize_t allowance, spent, pool_size
    cdef int bits
    cdef uint32_t visit
    cdef Buffer table, pool

    def __init__(self, BoundingRule rule not None, pins, Py_ssize_t allowance):
        Sampler.__init__(self, rule.graph, pins)
        self.vertex_cap = 2**62
        self.rule, self.allowance = rule, allowance
        self.spare_bytes = (rule.max_inputs + 1) * (sizeof(Input) + sizeof(Link) + 4)
        self.bits = (<object>allowance).bit_length() + 1
        memset(reserve(&self.table, sizeof(Entry) << self.bits), 0, sizeof(Entry) << self.bits)

    def __dealloc__(self):
        free(self.table.data)
        free(self.pool.data)

    def attempt(self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, :] out, budget):
        cdef Py_ssize_t row, i, credit = 4
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        with nogil:
            for row in range(keys.shape[0]):
                self.key = keys[row]
                for i in range(ids.shape[0]):
                    if out[row, i] < 0 and credit >= 0:
                        self.visit += 1
                        self.spent = self.pool_size = 0
                        out[row, i] = state_in(
                            &self.rule.coding, self.narrow(ids[i], FINAL_ROUND, DEEPEST)
                        )
                        credit += 1 if out[row, i] >= 0 else -2
            self.report()

    cdef Entry* entry(self, uint64_t vertex, uint32_t round) noexcept nogil:
        cdef Entry* table = <Entry*>self.table.data
        cdef uint64_t mixed = (vertex ^ vertex >> 29) * 0xBF58476D1CE4E5B9ULL + round
        cdef size_t slot = mixed * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)
        while table[slot].visit == self.visit:
            if table[slot].vertex == vertex and table[slot].round == round:
                return table + slot
            slot = (slot + 1) & ((<size_t>1 << self.bits) - 1)
        table[slot] = Entry(vertex, round, self.rule.coding.anything, -1, self.visit)
        return table + slot

    cdef uint32_t narrow(self, uint64_t vertex, uint32_t round, int depth) except? 0 nogil:
        """The update's cell, from at most `depth` levels of earlier updates."""
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            return cell_of(&self.rule.coding, pin)
        if self.spent >= self.allowance:
            return self.rule.coding.anything
        cdef Entry* best = self.entry(vertex, round)
        if best.depth >= depth or state_in(&self.rule.coding, best.cell) >= 0:
            return best.cell
        self.spent += 1
        cdef Neighbor* frame = self.scratch()
        cdef Input* inputs = <Input*>(frame + self.graph.max_degree + 1)
        cdef Link* links = <Link*>(inputs + self.rule.max_inputs)
        cdef uint32_t* cells = <uint32_t*>(links + self.rule.max_inputs)
        cdef int j, degree = self.rule.list_inputs(vertex, inputs)
        cdef Site site = Site(cells, links, degree, round, vertex, self.key)
        self.depth += 1
        for j in range(degree):
            links[j] = Link(j, inputs[j].tag)
            pin = self.pin(inputs[j].id)
            cells[j] = self.rule.coding.anything if pin == FREE else cell_of(&self.rule.coding, pin)
            if best.depth > 0:
                cells[j] = self.narrow(inputs[j].id, round + inputs[j].lag, 0)
        while best.depth < depth and state_in(&self.rule.coding, best.cell) < 0:
            for j in range(degree if best.depth >= 0 else 0):
                if self.rule.depends_on(best.cell, cells[j]):
                    cells[j] = self.narrow(inputs[j].id, round + inputs[j].lag, best.depth)
            best.cell = self.update(&site)
            best.depth = best.depth + 1 if self.spent < self.allowance else DEEPEST
        self.depth -= 1
        return best.cell

    cdef uint32_t update(self, const Site* site) except? 0 nogil:
        cdef Py_ssize_t place = self.pool_size
        if self.rule.coding.wide:
            self.pool_size += self.rule.most_listed(site.degree) + 1
            self.rule.coding.pool = <uint32_t*>reserve(&self.pool, 4 * self.pool_size)
        self.updates += 1
        self.checks += site.degree + self.rule.checks
        self.rule.checks = 0
        self.report_if_due()
        return self.rule.update(site, place)
