"""Heat-bath updates evaluated forwards, on any set of vertices of any graph."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.methods.forward.heat_bath.rule cimport (
    ONE, UNKNOWN, ZERO, Link, Rule, Site, field_odds, set_link, state_in
)
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.buffers cimport reserve

from localgibbs.methods.forward.geometry import scan_order
from localgibbs_client.errors import WorkLimitError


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
    BYTES_PER_CELL = 3 + ROUNDS_PER_BLOCK + 8
    BULK_REPORT = 1 << 23  # vector updates in a few milliseconds


cdef class Region(Sampler):
    def __init__(self, Topology graph not None, pins, Rule rule not None):
        Sampler.__init__(self, graph, pins)
        self.vertex_cap = self.max_checks = 2**62
        self.rule = rule

    def __dealloc__(self):
        free(self.cell_memory.data)
        free(self.site_memory.data)
        free(self.link_memory.data)
        free(self.target_memory.data)

    cdef int clear(self, Py_ssize_t size) except -1 nogil:
        # An odd number of cache lines keeps the planes from competing for the same cache sets.
        cdef Py_ssize_t stride = (size // WIDEST_VECTOR + 2 | 1) * WIDEST_VECTOR
        cdef size_t memory = <size_t>reserve(
            &self.cell_memory, stride * BYTES_PER_CELL + WIDEST_VECTOR
        )
        self.size, self.stride = size, stride
        self.site_count = self.link_count = self.round_checks = 0
        self.cells = <uint8_t*>(memory + WIDEST_VECTOR - memory % WIDEST_VECTOR)
        self.start = self.cells + stride
        self.frozen = self.start + stride
        self.planes = self.frozen + stride
        self.id_lows = <uint32_t*>(self.planes + ROUNDS_PER_BLOCK * stride)
        self.id_highs = self.id_lows + stride
        memset(self.start, UNKNOWN, stride)
        memset(self.frozen, 255, stride)
        self.start[size], self.start[size + 1] = ZERO, ONE
        return 0

    cdef int add_site(self, uint64_t vertex, Py_ssize_t cell) except -1 nogil:
        cdef int32_t pin = self.pin(vertex)
        if pin != FREE:
            self.start[cell] = pin * ONE
            return 0
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        cdef Site* sites = <Site*>reserve(&self.site_memory, (self.site_count + 1) * sizeof(Site))
        cdef Link* links = <Link*>reserve(
            &self.link_memory, (self.link_count + degree) * sizeof(Link)
        )
        sites[self.site_count] = Site(
            field_odds(self.rule.weights.field(vertex)), vertex, self.link_count, degree, cell
        )
        for j in range(degree):
            set_link(
                links + self.link_count + j,
                self.rule.weights.table(vertex, around + j),
                self.locate(around[j].id),
            )
        self.site_count += 1
        self.link_count += degree
        self.round_checks += degree
        self.set_id(cell, vertex)
        return 0

    cdef Py_ssize_t locate(self, uint64_t vertex) noexcept nogil:
        cdef int32_t pin = self.pin(vertex)
        return self.size + (2 if pin == FREE else pin)

    cdef int scan(self, uint32_t round, const uint8_t* digits) except -1 nogil:
        return self.update_sites(0, self.site_count, round, digits)

    cdef int update_sites(
        self, Py_ssize_t first, Py_ssize_t end, uint32_t round, const uint8_t* digits
    ) except -1 nogil:
        cdef const Site* site
        cdef const Link* links = <Link*>self.link_memory.data
        cdef uint8_t* cells = self.cells
        cdef Py_ssize_t i
        for i in range(first, end):
            site = <Site*>self.site_memory.data + i
            cells[site.cell] = self.rule.update(
                site, links + site.first_link, cells, self.key, round, digits[site.cell]
            )
        return 0

    cdef int run(self, uint64_t key, uint32_t rounds) except -1 nogil:
        cdef uint32_t round, plane
        if rounds * self.round_checks > self.max_checks:
            with gil:
                raise WorkLimitError("the pilot would pass its cap")
        self.key = key
        memcpy(self.cells, self.start, self.stride)
        for round in range(rounds, 0, -1):
            plane = (round - 1) % ROUNDS_PER_BLOCK
            if round == rounds or plane == ROUNDS_PER_BLOCK - 1:
                noise_paths[vector_path()](
                    key, FINAL_ROUND, (round - 1) // ROUNDS_PER_BLOCK,
                    self.id_lows, self.id_highs, self.size, self.planes, self.stride
                )
            self.scan(round, self.planes + plane * self.stride)
            self.updates += self.site_count
            self.checks += self.round_checks
            if self.bulk_updates >= BULK_REPORT:
                self.finish()
            self.report_if_due()
        return 0

    cdef int finish(self) except -1 nogil:
        self.updates += self.bulk_updates
        self.bulk_updates = 0
        return self.report()

    cdef int answer_columns(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out,
        Py_ssize_t first, Py_ssize_t end, uint32_t rounds
    ) except -1 nogil:
        cdef int32_t* targets = <int32_t*>reserve(&self.target_memory, 4 * (end - first))
        cdef Py_ssize_t row, i
        cdef bint ran
        for i in range(first, end):
            targets[i - first] = self.locate(ids[i])
        for row in range(keys.shape[0]):
            ran = False
            for i in range(first, end):
                if out[row, i] < 0:
                    if not ran:
                        self.run(keys[row], rounds)
                        ran = True
                    out[row, i] = state_in(self.cells[targets[i - first]])
        return 0


cdef class Patch(Region):
    cdef const uint64_t[::1] vertices

    cdef Py_ssize_t locate(self, uint64_t vertex) noexcept nogil:
        cdef Py_ssize_t cell = find_id(vertex, &self.vertices[0], self.size)
        return cell if cell >= 0 else Region.locate(self, vertex)

    def attempt(
        self, const uint64_t[::1] vertices, uint32_t rounds,
        const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out, budget
    ):
        cdef Py_ssize_t i, counted = 0
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        self.vertices = vertices
        cdef const int64_t[::1] order = scan_order(self.graph, vertices)
        with nogil:
            self.clear(vertices.shape[0])
            for i in range(order.shape[0]):
                self.add_site(vertices[order[i]], order[i])
                self.checks += self.link_count - counted
                counted = self.link_count
                self.report_if_due()
            self.answer_columns(keys, ids, out, 0, ids.shape[0], rounds)
            self.finish()
