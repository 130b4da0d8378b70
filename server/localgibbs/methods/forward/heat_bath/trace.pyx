"""Heat-bath updates evaluated backwards, asking for a neighbor only while the state is open.

At weak coupling this reads a handful of updates where a region would take thousands.
"""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, digit, open_stream
from localgibbs.methods.forward.heat_bath.rule cimport (
    ONE, UNKNOWN, Link, Rule, Site, field_odds, set_link, state_in
)
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.topology cimport Neighbor, Topology

cdef enum:
    FIRST_HORIZON = 6
    MAX_HORIZON = 200
    EAGER_DEGREE = 16  # up to this many neighbors, the update is tried again after each

ctypedef struct Memo:
    uint64_t vertex
    uint32_t query  # entries of earlier queries count as free
    uint16_t round
    uint8_t cell
    uint8_t horizon  # at which the cell was left unknown


cdef class Tracer(Sampler):
    cdef Rule rule
    cdef Memo* memos
    cdef int memo_bits
    cdef uint32_t query
    cdef int64_t allowance, left

    def __init__(self, Topology graph not None, pins, Rule rule not None, int64_t allowance):
        Sampler.__init__(self, graph, pins)
        self.vertex_cap = 2**62
        self.rule = rule
        self.allowance = allowance
        self.spare_bytes = graph.max_degree * (sizeof(Link) + 1)
        self.memo_bits = (<object>allowance * 2 - 1).bit_length()
        self.memos = <Memo*>calloc(<size_t>1 << self.memo_bits, sizeof(Memo))
        if self.memos == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.memos)

    def attempt(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out, budget
    ):
        cdef Py_ssize_t row, i
        cdef int64_t credit = 2 * self.allowance
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        with nogil:
            for row in range(keys.shape[0]):
                self.key = keys[row]
                for i in range(ids.shape[0]):
                    if out[row, i] < 0 and credit > 0:
                        out[row, i] = state_in(self.deepen(ids[i]))
                        credit += self.allowance // 4 - (self.allowance - self.left)
            self.report()

    def vertex(self, uint64_t key, uint64_t vertex, budget):
        self.begin(budget)
        self.key = key
        state = state_in(self.deepen(vertex))
        self.report()
        return state

    cdef int deepen(self, uint64_t vertex) except -1 nogil:
        """Raise the horizon in small steps, because work can grow exponentially with it."""
        cdef int horizon = FIRST_HORIZON, cell = UNKNOWN
        if self.query == UINT32_MAX:
            memset(self.memos, 0, sizeof(Memo) << self.memo_bits)
            self.query = 0
        self.query += 1
        self.left = self.allowance
        while cell == UNKNOWN and self.left > 0 and horizon <= MAX_HORIZON:
            cell = self.bound(vertex, FINAL_ROUND, horizon)
            horizon += 1 + horizon // 6
        return cell

    cdef inline Memo* find(self, uint64_t vertex, uint32_t round) noexcept nogil:
        cdef uint64_t mixed = (vertex ^ vertex >> 29) + round * 0xD1B54A32D192ED03ULL
        cdef size_t slot = mixed * 0x9E3779B97F4A7C15ULL >> (64 - self.memo_bits)
        while self.memos[slot].query == self.query and (
            self.memos[slot].vertex != vertex or self.memos[slot].round != round
        ):
            slot = (slot + 1) & ((<size_t>1 << self.memo_bits) - 1)
        return self.memos + slot

    cdef int bound(self, uint64_t vertex, uint32_t round, int horizon) except -1 nogil:
        """The cell that chains of at most `horizon` further updates give."""
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            return pin * ONE
        cdef Memo* memo = self.find(vertex, round)
        if memo.query == self.query and (memo.cell != UNKNOWN or memo.horizon >= horizon):
            return memo.cell
        if self.left <= 0:
            return UNKNOWN
        memo[0] = Memo(vertex, self.query, round, UNKNOWN, horizon)
        memo.cell = self.evaluate(vertex, round, horizon)
        return memo.cell

    cdef int evaluate(self, uint64_t vertex, uint32_t round, int horizon) except -1 nogil:
        cdef int j, degree
        cdef Neighbor* around = self.enter(vertex, round, &degree)
        cdef Link* links = <Link*>(around + degree)
        cdef uint8_t* cells = <uint8_t*>(links + degree)
        cdef Site site = Site(field_odds(self.rule.weights.field(vertex)), vertex, 0, degree, 0)
        self.checks += degree
        self.left -= 1 + degree // 8
        for j in range(degree):
            set_link(links + j, self.rule.weights.table(vertex, around + j), j)
            cells[j] = UNKNOWN

        cdef Stream stream
        open_stream(&stream, self.key, vertex, FINAL_ROUND)
        cdef uint8_t first_digit = digit(&stream, round - 1, 0)
        cdef int cell = self.rule.update(&site, links, cells, self.key, round, first_digit)
        cdef int batch = 1 + (degree - 1) // EAGER_DEGREE
        for j in range(degree if horizon else 0):
            if cell != UNKNOWN:
                break
            if links[j].odds[0] != links[j].odds[1]:
                cells[j] = self.bound(around[j].id, round + around[j].lag, horizon - 1)
            if batch == 1 or (degree - 1 - j) % batch == 0:
                cell = self.rule.update(&site, links, cells, self.key, round, first_digit)
        self.leave()
        return cell
