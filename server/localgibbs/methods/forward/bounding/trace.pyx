"""Settle a vertex backwards, looking further only behind the updates that are still open.

At weak coupling, or where balls grow fast, this reads a tiny part of what a region would hold.
The pilot of heat-bath counts the work of the depth-first descent, so that one must not change.
"""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.methods.forward.buffers cimport Buffer, reserve
from localgibbs.methods.forward.bounding.cells cimport Coding, cell_of, state_in, store
from localgibbs.methods.forward.bounding.rule cimport BoundingRule, Input, Link, Run, Site

cdef enum:
    DEEPEST = 256
    FIRST_HORIZON = 6
    LAST_HORIZON = 200
    EAGER_DEGREE = 16  # up to this many inputs, a depth-first update is tried again after each

ctypedef struct Memo:  # the best cell so far for one update
    uint64_t vertex
    uint32_t round, cell
    int32_t depth  # how many levels of earlier updates it rests on; -1 before its own bound
    uint32_t visit  # memos of earlier visits count as free


cdef class Tracer(Sampler):
    """Spends at most `allowance` updates on each vertex."""

    cdef BoundingRule rule
    cdef Coding* coding  # the rule's
    cdef Py_ssize_t allowance, left, pool_size
    cdef Memo* memos
    cdef int bits
    cdef uint32_t visit
    cdef Buffer pool

    def __init__(self, BoundingRule rule not None, pins, Py_ssize_t allowance):
        Sampler.__init__(self, rule.graph, pins)
        self.vertex_cap = 2**62
        self.rule, self.coding, self.allowance = rule, &rule.coding, allowance
        self.spare_bytes = rule.site_note + rule.max_inputs * (
            sizeof(Input) + sizeof(Link) + rule.link_note + rule.coding.size
        )
        self.bits = (<object>allowance * 2 - 1).bit_length()
        self.memos = <Memo*>calloc(<size_t>1 << self.bits, sizeof(Memo))
        if self.memos == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.memos)
        free(self.pool.data)

    def attempt(self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, :] out, budget):
        cdef Py_ssize_t row, i, credit = 2 * self.allowance if self.rule.depth_first else 5
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        with nogil:
            for row in range(keys.shape[0]):
                for i in range(ids.shape[0]):
                    if out[row, i] < 0 and credit > 0:
                        out[row, i] = self.settle(keys[row], ids[i])
                        if self.rule.depth_first:  # a quarter of the allowance on average is fine
                            credit += self.allowance // 4 - (self.allowance - self.left)
                        else:  # and here, one failure in three
                            credit += 1 if out[row, i] >= 0 else -2
            self.report()

    def vertex(self, uint64_t key, uint64_t vertex, budget):
        self.begin(budget)
        state = self.settle(key, vertex)
        self.report()
        return state

    cdef int32_t settle(self, uint64_t key, uint64_t vertex) except -2 nogil:
        cdef int32_t state = -1, horizon = FIRST_HORIZON
        if self.visit == UINT32_MAX:
            memset(self.memos, 0, sizeof(Memo) << self.bits)
            self.visit = 0
        self.visit += 1
        self.key, self.left, self.pool_size = key, self.allowance, 0
        if not self.rule.depth_first:
            return state_in(self.coding, self.narrow(vertex, FINAL_ROUND, DEEPEST))
        # Work can grow exponentially with the horizon, so it is raised in small steps.
        while state < 0 and self.left > 0 and horizon <= LAST_HORIZON:
            state = state_in(self.coding, self.descend(vertex, FINAL_ROUND, horizon))
            horizon += 1 + horizon // 6
        return state

    cdef inline Memo* find(self, uint64_t vertex, uint32_t round) noexcept nogil:
        """The update's memo, or else a free one."""
        cdef uint64_t mixed = (vertex ^ vertex >> 29) + round * 0xD1B54A32D192ED03ULL
        cdef size_t slot = mixed * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)
        while self.memos[slot].visit == self.visit and (
            self.memos[slot].vertex != vertex or self.memos[slot].round != round
        ):
            slot = (slot + 1) & ((<size_t>1 << self.bits) - 1)
        return self.memos + slot

    cdef inline bint suffices(self, const Memo* memo, int depth) noexcept nogil:
        return memo.visit == self.visit and (
            memo.depth >= depth or state_in(self.coding, memo.cell) >= 0
        )

    cdef inline const Input* start(self, const Memo* memo, Run* run) except NULL nogil:
        """Make the update a run of one site with unknown inputs, in a frame kept until `leave`."""
        cdef Input* inputs = <Input*>self.scratch()
        cdef int j, degree = self.rule.list_inputs(memo.vertex, inputs)
        cdef Link* links = <Link*>(inputs + degree)
        cdef char* notes = <char*>(links + degree)
        cdef void* cells = notes + self.rule.site_note + degree * self.rule.link_note
        self.depth += 1
        for j in range(degree):
            links[j] = Link(j, inputs[j].tag)
            store(self.coding, cells, j, self.coding.anything)
        run.first = Site(<uint32_t*>cells, links, notes, degree, memo.round, memo.vertex, self.key)
        run.count = run.period = 1
        self.rule.take_notes(run)
        return inputs

    cdef inline int64_t update(self, const Site* site) except -1 nogil:
        cdef Py_ssize_t place = self.pool_size
        if self.coding.wide:
            self.pool_size += self.rule.most_listed(site.degree) + 1
            self.coding.pool = <uint32_t*>reserve(&self.pool, 4 * self.pool_size)
        return self.rule.update(site, place)

    cdef inline int count_update(self, int degree) except -1 nogil:
        self.updates += 1
        self.checks += degree + self.rule.checks
        self.rule.checks = 0
        return self.report_if_due()

    cdef int64_t descend(self, uint64_t vertex, uint32_t round, int depth) except -1 nogil:
        """The update's cell from `depth` levels of earlier ones, asking for one input at a time."""
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            return cell_of(self.coding, pin)
        cdef Memo* memo = self.find(vertex, round)
        if self.suffices(memo, depth):
            return memo.cell
        if self.left <= 0:
            return self.coding.anything
        memo[0] = Memo(vertex, round, self.coding.anything, depth, self.visit)
        cdef Run run
        cdef const Input* inputs = self.start(memo, &run)
        cdef int j, degree = run.first.degree, batch = 1 + (degree - 1) // EAGER_DEGREE
        cdef uint32_t other, cell = self.update(&run.first)
        self.left -= 1 + degree // 8
        self.count_update(degree)
        for j in range(degree if depth else 0):
            if state_in(self.coding, cell) >= 0:
                break
            if self.rule.depends_on(&run.first, j, cell):
                other = self.descend(inputs[j].id, round + inputs[j].lag, depth - 1)
                store(self.coding, run.first.cell, j, other)
            if batch == 1 or (degree - 1 - j) % batch == 0:
                cell = self.update(&run.first)
        self.leave()
        memo.cell = cell
        return cell

    cdef int64_t narrow(self, uint64_t vertex, uint32_t round, int depth) except -1 nogil:
        """The same a level at a time, which is cheaper if partly known inputs often suffice."""
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            return cell_of(self.coding, pin)
        if self.left <= 0:
            return self.coding.anything
        cdef Memo* memo = self.find(vertex, round)
        if self.suffices(memo, depth):
            return memo.cell
        if memo.visit != self.visit:
            memo[0] = Memo(vertex, round, self.coding.anything, -1, self.visit)
        self.left -= 1
        cdef Run run
        cdef const Input* inputs = self.start(memo, &run)
        cdef uint32_t other
        cdef int j
        for j in range(run.first.degree):
            if memo.depth > 0 or self.pin(inputs[j].id) != FREE:
                other = self.narrow(inputs[j].id, round + inputs[j].lag, 0)
                store(self.coding, run.first.cell, j, other)
        while not self.suffices(memo, depth):
            for j in range(run.first.degree if memo.depth >= 0 else 0):
                if self.rule.depends_on(&run.first, j, memo.cell):
                    other = self.narrow(inputs[j].id, round + inputs[j].lag, memo.depth)
                    store(self.coding, run.first.cell, j, other)
            memo.cell = self.update(&run.first)
            memo.depth = memo.depth + 1 if self.left > 0 else DEEPEST
            self.count_update(run.first.degree)
        self.leave()
        return memo.cell
