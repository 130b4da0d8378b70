"""The order of elimination: in each connected part, the cheapest of some greedy attempts.

docs/formats/elimination.md defines it. Changing it changes the objects.
"""

from collections import namedtuple

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from localgibbs.kernel.allocation cimport checked
from localgibbs.kernel.draws cimport Stream, open_stream, uniform
from localgibbs.methods.elimination.factors cimport Factors, Meter

Order = namedtuple("Order", "variables widths work entries largest width complete")

cdef enum:
    LEAST_FILL, BY_DISTANCE, BY_ID, FIRST_SHAKEN  # the attempts
    MAX_WIDTH = 64
    MAX_ATTEMPTS = 256
    MAX_SHAKEN_STEPS = 1 << 17
    # About what one step of an attempt costs, in entries. No more is spent than could be saved.
    STEP_COST = 1 << 12

cdef double HOPELESS = 2.0 ** 44

ctypedef struct Cost:
    double work  # the entries of all products
    double entries  # the entries of all tables
    double largest  # the entries of one table
    int width
    bint complete

ctypedef struct Vertex:
    int64_t fill  # over the pairs of its neighbors that are not joined: the product of their sizes
    int64_t around  # the sum of its neighbors' sizes
    int64_t first_link
    int32_t degree, level, multiplier
    int32_t slot  # in the heap, or GONE
    bint changed

ctypedef struct Key:
    double score
    int32_t level, vertex

ctypedef struct Link:
    int64_t next  # or NONE
    int32_t vertex

cdef enum:
    NONE = -1
    GONE = -1


def find_order(Factors model, bint quick, double ceiling, budget):
    cdef OrderFinder search = OrderFinder(model, Meter(budget))
    cdef Py_ssize_t count = model.sizes.shape[0], done = 0, size, v
    variables, widths = np.empty(count + 1, np.int32), np.empty(count + 1, np.uint8)
    cdef int32_t[::1] order = variables
    cdef uint8_t[::1] width = widths
    cdef Cost part, total = Cost(0, 0, 0, 0, True)
    with nogil:
        for v in range(count):
            if model.sizes[v] > 1 and not search.visited[v] and total.complete:
                size = search.explore(v)
                search.cheapest(size, quick, ceiling, &order[done], &width[done], &part)
                total.work += part.work
                total.entries += part.entries
                total.largest = max(total.largest, part.largest)
                total.width = max(total.width, part.width)
                total.complete = part.complete
                done += size
    return Order(variables[:done], widths[:done], **<dict>total)


cdef inline bint before(Key a, Key b) noexcept nogil:
    if a.level != b.level:
        return a.level < b.level
    return a.score < b.score if a.score != b.score else a.vertex < b.vertex


@cython.final
cdef class OrderFinder:
    """Greedy orders for one connected part at a time, on a graph that fills in as they go."""

    cdef Factors model
    cdef Meter meter
    cdef int32_t[::1] part, distances, visited, trial, changed
    cdef uint8_t[::1] trial_widths
    cdef int32_t visit, heap_size, changed_count
    cdef Vertex* vertices
    cdef Key* heap
    cdef bint relative  # whether a fill is set against the edges that go with its vertex
    # The graph so far, twice: as lists of neighbors, and as an open hash set of edges.
    cdef Link* links
    cdef uint64_t* edges
    cdef int64_t link_count
    cdef int bits  # there is room for 2**bits links, and as many slots in `edges`

    def __init__(self, Factors model, Meter meter):
        count = model.sizes.shape[0] + 1
        self.model, self.meter = model, meter
        self.part, self.distances, self.visited, self.trial, self.changed = np.zeros(
            (5, count), np.int32
        )
        self.trial_widths = np.empty(count, np.uint8)
        self.vertices = <Vertex*>checked(calloc(count, sizeof(Vertex)))
        self.heap = <Key*>checked(calloc(count, sizeof(Key)))

    def __dealloc__(self):
        free(self.vertices)
        free(self.heap)
        free(self.links)
        free(self.edges)

    cdef Py_ssize_t explore(self, int32_t start) noexcept nogil:
        """Fill `part` and `distances` by a search from `start`. Returns the part's size."""
        cdef Py_ssize_t done = 0, size = 1, use
        cdef int32_t u, v
        cdef int axis
        self.visit += 1
        self.part[0], self.visited[start], self.distances[start] = start, self.visit, 0
        while done < size:
            v = self.part[done]
            done += 1
            for use in range(self.model.use_starts[v], self.model.use_starts[v + 1]):
                for axis in range(self.model.arity(self.model.uses[use])):
                    u = self.model.variable(self.model.uses[use], axis)
                    if self.model.sizes[u] > 1 and self.visited[u] != self.visit:
                        self.visited[u], self.distances[u] = self.visit, self.distances[v] + 1
                        self.part[size] = u
                        size += 1
        return size

    cdef int32_t farthest(self, Py_ssize_t size) noexcept nogil:
        cdef int32_t found = self.part[size - 1]
        while size and self.distances[self.part[size - 1]] == self.distances[found]:
            size -= 1
            found = min(found, self.part[size])
        return found

    cdef int cheapest(
        self, Py_ssize_t size, bint quick, double ceiling, int32_t* order, uint8_t* widths,
        Cost* best
    ) except -1 nogil:
        """If every attempt is given up, `best` is how far the narrowest had got."""
        cdef Cost cost
        cdef Py_ssize_t attempt, i
        best.complete = False
        # Below this a cost decides whether the next attempt is made, so it must be known.
        ceiling = max(ceiling, <double>FIRST_SHAKEN * STEP_COST * size)
        for attempt in range(FIRST_SHAKEN if quick else MAX_ATTEMPTS):
            if best.complete and best.work <= attempt * STEP_COST * size:
                break
            if attempt >= FIRST_SHAKEN and (
                not best.complete or best.work > HOPELESS or attempt * size > MAX_SHAKEN_STEPS
            ):
                break
            if attempt == BY_DISTANCE:
                self.explore(self.farthest(size))
            self.run(attempt, size, best.work - 1 if best.complete else ceiling, &cost)
            if cost.complete:
                for i in range(size):
                    order[i], widths[i] = self.trial[i], self.trial_widths[i]
            if cost.complete or not (best.complete or attempt and best.largest <= cost.largest):
                best[0] = cost
        return 0

    cdef int run(self, int attempt, Py_ssize_t size, double ceiling, Cost* cost) except -1 nogil:
        """One greedy attempt, into `trial`. It is given up once its work passes `ceiling`."""
        cdef int32_t around[MAX_WIDTH]
        cdef double table
        cdef Py_ssize_t step
        cdef int32_t v
        cdef int i, j, degree
        if not self.begin(attempt, size):
            table = 2.0 ** (MAX_WIDTH + 1)
            cost[0] = Cost(table, table, table, MAX_WIDTH + 1, False)
            return 0
        cost[0] = Cost(0, 0, 0, 0, False)
        for step in range(size):
            v = self.pop()
            degree = self.vertices[v].degree
            table = self.list_neighbors(v, around)
            cost.work += table * self.model.sizes[v]
            cost.entries += table
            cost.largest = max(cost.largest, table)
            cost.width = max(cost.width, degree)
            if degree > MAX_WIDTH or cost.work > ceiling:
                return 0
            self.trial[step], self.trial_widths[step] = v, degree
            for i in range(degree):
                for j in range(i if self.vertices[v].fill else 0):
                    self.join(around[i], around[j])
            self.remove(v, around)
            self.meter.pause(256)
        cost.complete = True
        return 0

    cdef int begin(self, int attempt, Py_ssize_t size) except -1 nogil:
        """Build the part's graph and heap. False if its edges alone show that it is too wide."""
        cdef Py_ssize_t i, use
        cdef int32_t u, v
        cdef int axis
        cdef Stream draws
        for i in range(size):
            v = self.part[i]
            # Marked as changed, so that `join` does not list it before there is a heap.
            self.vertices[v] = Vertex(0, 0, NONE, 0, 1, 1, i, True)
            if attempt == BY_DISTANCE:
                self.vertices[v].level += self.distances[v]
            elif attempt == BY_ID:
                self.vertices[v].level += v
            elif attempt >= FIRST_SHAKEN:
                open_stream(&draws, attempt, self.model.vertex_ids[v], 0)
                self.vertices[v].multiplier = 64 + uniform(&draws, 0, 64)
        self.relative = attempt % 2
        self.link_count = self.heap_size = self.changed_count = self.bits = 0
        while 1LL << self.bits < 2 * size:
            self.bits += 1
        self.make_room(0)
        for i in range(size):
            v = self.part[i]
            for use in range(self.model.use_starts[v], self.model.use_starts[v + 1]):
                for axis in range(self.model.arity(self.model.uses[use])):
                    u = self.model.variable(self.model.uses[use], axis)
                    if u > v and self.model.sizes[u] > 1:
                        self.join(v, u)
            if self.link_count > 2 * MAX_WIDTH * size:
                return False
        for i in range(size):
            self.heap_size += 1
            self.place(self.part[i], i)
        return True

    cdef double list_neighbors(self, int32_t v, int32_t* out) noexcept nogil:
        """Write as many as fit. Returns the product of all their sizes."""
        cdef int64_t link = self.vertices[v].first_link
        cdef double product = 1
        cdef int32_t u, count = 0
        while link != NONE:
            u, link = self.links[link].vertex, self.links[link].next
            if self.vertices[u].slot != GONE:
                product *= self.model.sizes[u]
                out[count % MAX_WIDTH] = u
                count += 1
        return product

    cdef int join(self, int32_t a, int32_t b) except -1 nogil:
        """Add an edge if it is new, and bring the fills that it changes up to date."""
        if self.edge(a, b)[0]:
            return 0
        if self.vertices[a].degree > self.vertices[b].degree:
            a, b = b, a
        cdef int64_t size_a = self.model.sizes[a], size_b = self.model.sizes[b], shared = 0
        cdef int64_t* link = &self.vertices[a].first_link
        cdef int32_t c
        self.meter.pause(8 * self.vertices[a].degree)
        while link[0] != NONE:
            c = self.links[link[0]].vertex
            if self.vertices[c].degree == GONE:
                link[0] = self.links[link[0]].next
                continue
            link = &self.links[link[0]].next
            if self.edge(b, c)[0]:
                shared += self.model.sizes[c]
                self.add_fill(c, -size_a * size_b)
        if self.link_count + 2 > 1LL << self.bits:
            self.make_room(1)
        self.edge(a, b)[0] = edge_name(a, b)
        self.link(a, b, shared)
        self.link(b, a, shared)
        return 0

    cdef inline void link(self, int32_t v, int32_t other, int64_t shared) noexcept nogil:
        cdef Vertex* vertex = self.vertices + v
        self.add_fill(v, self.model.sizes[other] * (vertex.around - shared))
        self.links[self.link_count] = Link(vertex.first_link, other)
        vertex.first_link = self.link_count
        vertex.around += self.model.sizes[other]
        vertex.degree += 1
        self.link_count += 1

    cdef void remove(self, int32_t v, const int32_t* around) noexcept nogil:
        """Take out a vertex whose neighbors are all joined, and sort the heap again."""
        cdef int64_t size = self.model.sizes[v], strangers
        cdef int32_t u
        cdef int i
        for i in range(self.vertices[v].degree):
            u = around[i]
            self.vertices[u].around -= size
            self.vertices[u].degree -= 1
            strangers = self.vertices[u].around - (self.vertices[v].around - self.model.sizes[u])
            self.add_fill(u, -size * strangers)
        self.vertices[v].degree = GONE
        while self.changed_count:
            self.changed_count -= 1
            u = self.changed[self.changed_count]
            if u != v:
                self.place(u, self.vertices[u].slot)

    cdef inline void add_fill(self, int32_t v, int64_t amount) noexcept nogil:
        self.vertices[v].fill += amount
        if not self.vertices[v].changed:
            self.vertices[v].changed = True
            self.changed[self.changed_count] = v
            self.changed_count += 1

    cdef inline uint64_t* edge(self, int32_t a, int32_t b) noexcept nogil:
        """The edge's slot in the hash set, which holds 0 if there is no such edge."""
        cdef uint64_t name = edge_name(a, b)
        cdef uint64_t slot = name * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)
        while self.edges[slot] and self.edges[slot] != name:
            slot = (slot + 1) & ((1ULL << self.bits) - 1)
        return self.edges + slot

    cdef int make_room(self, int doublings) except -1 nogil:
        """Enlarge the lists, and build the hash set from them."""
        cdef int64_t link
        cdef int32_t a, b
        self.bits += doublings
        self.links = <Link*>checked(realloc(self.links, sizeof(Link) << self.bits))
        free(self.edges)
        self.edges = NULL
        self.edges = <uint64_t*>checked(calloc(1ULL << self.bits, 8))
        for link in range(self.link_count // 2):
            a, b = self.links[2 * link].vertex, self.links[2 * link + 1].vertex
            self.edge(a, b)[0] = edge_name(a, b)
        return 0

    cdef int32_t pop(self) noexcept nogil:
        cdef int32_t first = self.heap[0].vertex
        self.heap_size -= 1
        if self.heap_size:
            self.place(self.heap[self.heap_size].vertex, 0)
        self.vertices[first].slot = GONE
        return first

    cdef void place(self, int32_t v, int64_t slot) noexcept nogil:
        """Put a vertex into the heap under its present key, starting from a slot that is free."""
        cdef Vertex* vertex = self.vertices + v
        cdef Key key = Key(0, 0, v)
        cdef int64_t other
        if vertex.fill:
            key.level, key.score = vertex.level, vertex.fill * vertex.multiplier
            if self.relative:
                key.score /= self.model.sizes[v] * vertex.around
        while True:
            other = 2 * slot + 1
            if other + 1 < self.heap_size and before(self.heap[other + 1], self.heap[other]):
                other += 1
            if other >= self.heap_size or not before(self.heap[other], key):
                other = (slot - 1) // 2
                if slot == 0 or not before(key, self.heap[other]):
                    break
            self.heap[slot] = self.heap[other]
            self.vertices[self.heap[slot].vertex].slot = slot
            slot = other
        self.heap[slot] = key
        vertex.slot, vertex.changed = slot, False


cdef inline uint64_t edge_name(int32_t a, int32_t b) noexcept nogil:
    return <uint64_t>min(a, b) << 32 | <uint64_t>max(a, b)
