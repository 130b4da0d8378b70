"""The random-cluster rule, run forwards on a region. docs/formats/random-cluster.md defines it.

An update may have to know whether the ends of its edge are joined. Searching for a path costs as
much as a cluster is large. But a round drops the old edges in scan order and keeps the new ones, so
it is known in advance how long every connection lasts. A forest whose links say so answers in a few
steps, even at a critical point.
"""

import numpy as np

from libc.stdint cimport UINT32_MAX, int16_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free

from localgibbs.kernel.draws cimport Stream, below, open_stream, philox_block, uniform
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.spin_weights cimport EdgeTable, SpinWeights, weight
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.forward.buffers cimport Buffer, reserve

cdef enum:
    STATE_WORD = 0  # the round word of a cluster's state
    FIELD_WORD = 1  # that of a vertex's edge to the ghost
    FIRST_NEIGHBOR_WORD = 2
    ROUNDS_PER_BLOCK = 16
    SHORT_PATH = 4  # only a longer one is worth shortening
    REPORT_MASK = (1 << 18) - 1

cdef enum:  # what a chain shows of pins that differ
    JOINED = 1  # a cluster holds two of them, not counting paths through the ghost
    STRAY = 2  # one that lacks the ghost's state is joined to the rim

cdef uint32_t REACHES_RIM = 1U << 31

ctypedef struct Ends:  # rows of the region, with tail < head
    uint32_t tail, head

ctypedef packed struct Bond:
    double closing  # 1 - p
    uint32_t word_and_twist  # the round word of its draws, times 2, plus 1 if its ends differ
    int16_t state  # of its tail, if it is open and leads to the ghost

# A link holds a vertex's parent, which is a higher row, in its low half. Its high half is the edge
# at whose update the link ends, or 0 for a root.
ctypedef uint64_t Link


cdef inline Link link_to(uint32_t parent, uint32_t until) noexcept nogil:
    return <Link>until << 32 | parent


cdef inline uint32_t parent_of(Link* links, uint32_t v) noexcept nogil:
    """If the parent's link lasts as long as that of `v`, the grandparent takes its place."""
    cdef Link link = links[v], next = links[<uint32_t>link]
    cdef uint32_t parent = <uint32_t>(next if next >> 32 >= link >> 32 else link)
    links[v] = link_to(parent, link >> 32)
    return parent


cdef inline bint are_joined(Link* links, uint32_t u, uint32_t v, uint32_t now) noexcept nogil:
    # Fault "an edge joins its own ends" if now > 0: now -= 1
    while u != v:
        u, v = min(u, v), max(u, v)
        if links[u] >> 32 <= now:
            return False
        u = parent_of(links, u)
    return True


cdef inline void join(Link* links, uint32_t u, uint32_t v, uint32_t now) noexcept nogil:
    """Join for good. Each vertex on the way keeps its longer link and hands the other one up."""
    cdef Link kept, handed
    cdef uint32_t low, until = UINT32_MAX, steps = 0
    while u != v and until > now:
        low = min(u, v)
        handed = link_to(max(u, v), until)
        kept, handed = max(links[low], handed), min(links[low], handed)
        links[low] = kept
        u, v, until = <uint32_t>handed, <uint32_t>kept, handed >> 32
        steps += 1
        if steps > SHORT_PATH:
            v = parent_of(links, low)


cdef inline uint32_t top_of(uint32_t* tops, uint32_t v) noexcept nogil:
    cdef uint32_t top = tops[tops[v]]
    while tops[top] != top:
        top = tops[tops[top]]
    tops[v] = top
    return top


# For the states at time 0, an entry of `ups` is a parent times 2, plus 1 if the two differ.

cdef inline uint32_t root_of(uint32_t* ups, uint32_t v) noexcept nogil:
    """The root, in the form of an entry."""
    cdef uint32_t twist = 0
    while ups[v] >> 1 != v:
        ups[v] = ups[ups[v] >> 1] ^ (ups[v] & 1)
        twist ^= ups[v] & 1
        v = ups[v] >> 1
    return v << 1 | twist


cdef class Region(Sampler):
    """The edges among some vertices, in scan order. The ghost's row comes after theirs."""

    cdef SpinWeights weights
    cdef int ghost_state
    cdef readonly const uint64_t[::1] vertices
    cdef uint32_t ghost
    cdef uint8_t[::1] on_rim
    cdef readonly uint32_t edge_count
    cdef Buffer end_memory, bond_memory
    cdef Ends* ends
    cdef Bond* bonds

    def __init__(
        self, Topology graph not None, pins, SpinWeights weights not None, int ghost_state,
        const uint64_t[::1] vertices, budget
    ):
        cdef uint32_t row
        Sampler.__init__(self, graph, pins)
        self.vertex_cap = 2**62
        self.weights, self.ghost_state = weights, ghost_state
        self.vertices, self.ghost = vertices, vertices.shape[0]
        self.on_rim = np.zeros(self.ghost + 1, dtype=np.uint8)
        self.begin(budget)
        with nogil:
            for row in range(self.ghost):
                self.add_vertex(row)
            self.report()

    def __dealloc__(self):
        free(self.end_memory.data)
        free(self.bond_memory.data)

    @property
    def has_rim(self):
        return bool(np.any(self.on_rim))

    def frustrated_vertex(self):
        cdef uint32_t[::1] ups = np.arange(0, 2 * self.ghost + 1, 2, dtype=np.uint32)
        cdef uint32_t edge
        for edge in range(self.edge_count):
            if not self.merge(&ups[0], edge):
                return self.vertices[self.ends[edge].tail]
        return None

    cdef int add_vertex(self, uint32_t row) except -1 nogil:
        cdef uint64_t vertex = self.vertices[row]
        cdef int pin = self.pin(vertex)
        if pin != FREE:
            return self.add_edge(row, self.ghost, FIELD_WORD, 0, pin != self.ghost_state, pin)
        cdef const double* field = self.weights.field(vertex)
        cdef double same = field[self.ghost_state], differ = field[not self.ghost_state]
        self.add_edge(
            row, self.ghost, FIELD_WORD, min(same, differ), differ > same,
            self.ghost_state ^ (differ > same)
        )

        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(vertex, around)
        cdef EdgeTable table
        cdef Py_ssize_t other
        cdef bint twist
        for j in range(degree):
            table = self.weights.table(vertex, around + j)
            same, differ = weight(table, 0, 0), weight(table, 0, 1)
            pin, twist = self.pin(around[j].id), differ > same
            if pin != FREE:
                other, twist = self.ghost, twist ^ (pin != self.ghost_state)
            else:
                other = self.row_of(around[j].id, row)
            if other > row:
                self.add_edge(
                    row, other, FIRST_NEIGHBOR_WORD + j, min(same, differ), twist,
                    pin ^ (differ > same)
                )
            elif other < 0 and same != differ:
                self.on_rim[row] = True
        self.checks += 1 + degree
        return self.report_if_due()

    cdef inline Py_ssize_t row_of(self, uint64_t vertex, uint32_t near) noexcept nogil:
        """Rows are no further apart than ids, which often settles it."""
        cdef uint64_t guess = near + (vertex - self.vertices[near])
        if guess < self.ghost and self.vertices[guess] == vertex:
            return guess
        return find_id(vertex, &self.vertices[0], self.ghost)

    cdef int add_edge(
        self, uint32_t tail, uint32_t head, uint32_t word, double closing, bint twist, int state
    ) except -1 nogil:
        cdef size_t count = self.edge_count
        if closing == 1:
            return 0
        if count >> 31:
            with gil:
                raise MemoryError
        self.ends = <Ends*>reserve(&self.end_memory, (count + 1) * sizeof(Ends))
        self.bonds = <Bond*>reserve(&self.bond_memory, (count + 1) * sizeof(Bond))
        self.ends[count] = Ends(tail, head)
        self.bonds[count] = Bond(closing, word << 1 | twist, state)
        self.edge_count += 1
        return 0

    cdef inline bint merge(self, uint32_t* ups, uint32_t edge) noexcept nogil:
        """Keep the ghost or the lower row as the root. False if the edge's twist cannot hold."""
        cdef uint32_t a = root_of(ups, self.ends[edge].tail), b = root_of(ups, self.ends[edge].head)
        cdef uint32_t twist = (a ^ b ^ self.bonds[edge].word_and_twist) & 1
        a, b = min(a, b) >> 1, max(a, b) >> 1
        if a == b:
            return not twist
        if b == self.ghost:
            a, b = b, a
        ups[b] = a << 1 | twist
        return True


cdef class Chain(Sampler):
    cdef Region region
    cdef bint upper, has_outside
    cdef Link[::1] links
    cdef uint32_t[::1] tops
    # By edge, bit i says that in round i of a block U < p, and bit 16 + i that it opens anyway.
    cdef uint32_t[::1] verdicts
    cdef uint32_t[::1] listed  # between rounds the open edges, in scan order
    cdef uint32_t open_count

    def __init__(self, Region region not None, bint upper, bint has_outside):
        self.region, self.upper, self.has_outside = region, upper, has_outside
        self.vertex_cap, self.report_every, self.test_every = 2**62, REPORT_MASK, REPORT_MASK
        self.links = np.empty(region.ghost + 1, dtype=np.uint64)
        self.tops = np.empty(region.ghost + 1, dtype=np.uint32)
        self.verdicts, self.listed = np.empty((2, region.edge_count + 1), dtype=np.uint32)

    def run(self, const uint64_t[::1] keys, uint32_t rounds, budget, Chain upper=None):
        cdef bint paired = upper is not None, may_meet = False
        roots = np.empty((1 + paired, keys.shape[0], self.region.ghost + 1), dtype=np.uint32)
        states = np.empty(roots.shape, dtype=np.int16)
        cdef uint32_t[:, :, ::1] root_rows = roots
        cdef int16_t[:, :, ::1] state_rows = states
        cdef Py_ssize_t row
        self.begin(budget)
        if paired:
            upper.verdicts = self.verdicts
            may_meet = not (self.has_outside and self.region.has_rim)
        with nogil:
            for row in range(keys.shape[0]):
                self.key = keys[row]
                if self.run_rounds(rounds, upper, may_meet):
                    upper.key = self.key
                    upper.read(&root_rows[1, row, 0], &state_rows[1, row, 0])
                elif paired:
                    self.read(&root_rows[1, row, 0], &state_rows[1, row, 0])
                self.read(&root_rows[0, row, 0], &state_rows[0, row, 0])
            self.report()
        ghost = self.region.ghost
        flags = states[..., ghost]
        return list(zip(roots[..., :ghost], states[..., :ghost], flags & JOINED > 0, flags == 0))

    cdef int run_rounds(self, uint32_t rounds, Chain upper, bint may_meet) except -1 nogil:
        """Returns whether there is an upper chain that has not met this one."""
        cdef uint32_t round, lane
        cdef bint apart = upper is not None
        self.start()
        if apart:
            upper.start()
        for round in range(rounds, 0, -1):
            lane = (round - 1) % ROUNDS_PER_BLOCK
            if round == rounds or lane == ROUNDS_PER_BLOCK - 1:
                self.draw((round - 1) // ROUNDS_PER_BLOCK, lane + 1)
            self.link_old_edges()
            self.update_edges(lane, self)
            if apart:
                upper.link_old_edges()
                upper.update_edges(lane, self)
                # The upper chain holds every open edge of the lower, so a count compares them.
                apart = not may_meet or upper.open_count != self.open_count
        return apart

    cdef void start(self) noexcept nogil:
        cdef uint32_t edge
        self.open_count = self.region.edge_count if self.upper else 0
        for edge in range(self.open_count):
            self.listed[edge] = edge

    cdef int draw(self, uint32_t block, int lanes) except -1 nogil:
        cdef uint32_t words[4]
        cdef uint32_t edge, verdict, first, joined_digit, apart_digit
        cdef const Bond* bond
        cdef Stream stream
        cdef double joined, apart
        cdef bint tied
        cdef int lane
        for edge in range(self.region.edge_count):
            bond = self.region.bonds + edge
            joined = 1 - bond.closing
            apart = joined / (joined + self.region.weights.q * bond.closing)
            # Fault "a wrong threshold": apart = 1 / (1 / apart - 0.2 * bond.closing / joined)
            joined_digit, apart_digit = <uint32_t>(256 * joined), <uint32_t>(256 * apart)
            open_stream(
                &stream, self.key, self.region.vertices[self.region.ends[edge].tail],
                bond.word_and_twist >> 1
            )
            philox_block(self.key, stream.vertex, stream.round, block, words)
            verdict = 0
            for lane in range(lanes):
                first = words[lane >> 2] >> 8 * (lane & 3) & 255
                tied = (first == joined_digit) | (first == apart_digit)
                if tied:
                    verdict |= (
                        <uint32_t>below(&stream, block * ROUNDS_PER_BLOCK + lane, joined)
                        | <uint32_t>below(&stream, block * ROUNDS_PER_BLOCK + lane, apart) << 16
                    ) << lane
                else:
                    verdict |= (
                        <uint32_t>(first < joined_digit) | <uint32_t>(first < apart_digit) << 16
                    ) << lane
            self.verdicts[edge] = verdict
            if edge & REPORT_MASK == REPORT_MASK:
                self.report()
        return 0

    cdef void link_old_edges(self) noexcept nogil:
        """Kruskal's algorithm, from the edge that will last longest."""
        cdef Link* links = &self.links[0]
        cdef uint32_t* tops = &self.tops[0]
        cdef const uint32_t* listed = &self.listed[0]
        cdef const uint8_t* on_rim = &self.region.on_rim[0]
        cdef const Ends* ends = self.region.ends
        cdef uint32_t i, edge, a, b, ghost = self.region.ghost
        cdef bint wired = self.upper and self.has_outside
        for i in range(ghost + 1):
            tops[i] = ghost if wired & on_rim[i] else i
            links[i] = link_to(tops[i], UINT32_MAX if tops[i] != i else 0)
        for i in range(self.open_count, 0, -1):
            edge = listed[i - 1]
            a, b = top_of(tops, ends[edge].tail), top_of(tops, ends[edge].head)
            a, b = min(a, b), max(a, b)
            tops[a], links[a] = b, link_to(b, edge if a != b else 0)

    cdef int update_edges(self, uint32_t lane, Chain counter) except -1 nogil:
        cdef Link* links = &self.links[0]
        cdef uint32_t* listed = &self.listed[0]
        cdef const uint32_t* verdicts = &self.verdicts[0]
        cdef const Ends* ends = self.region.ends
        cdef uint32_t i, edge, candidates = 0, opened = 0, counted = 0
        for edge in range(self.region.edge_count):
            listed[candidates] = edge
            candidates += verdicts[edge] >> lane & 1
        for i in range(candidates):
            edge = listed[i]
            if verdicts[edge] >> 16 + lane & 1 or are_joined(
                links, ends[edge].tail, ends[edge].head, edge
            ):
                join(links, ends[edge].tail, ends[edge].head, edge)
                listed[opened] = edge
                opened += 1
            if i & REPORT_MASK == REPORT_MASK:
                counter.updates += edge - counted
                counted = edge
                counter.report_if_due()
        self.open_count = opened
        counter.updates += self.region.edge_count - counted
        return counter.report_if_due()

    cdef void read(self, uint32_t* roots, int16_t* states) noexcept nogil:
        """The ghost's entry of `states` gets the flags JOINED and STRAY."""
        cdef uint32_t* ups = &self.tops[0]
        cdef uint32_t* to_ghost = &self.verdicts[0]  # free by now
        cdef uint32_t i, edge, found, count = 0, ghost = self.region.ghost
        cdef int16_t state, flags = 0
        cdef Stream stream
        for i in range(ghost):
            ups[i], roots[i] = i << 1, i
        for edge in (&self.listed[0])[:self.open_count]:
            if self.region.ends[edge].head == ghost:
                to_ghost[count] = edge
                count += 1
            else:
                self.region.merge(ups, edge)
        for i in range(ghost if self.has_outside else 0):
            if self.region.on_rim[i]:
                roots[root_of(ups, i) >> 1] |= REACHES_RIM
        for edge in to_ghost[:count]:
            found = root_of(ups, self.region.ends[edge].tail)
            i, state = found >> 1, self.region.bonds[edge].state ^ (found & 1)
            if roots[i] == ghost and states[i] != state:
                flags |= JOINED
            elif roots[i] & REACHES_RIM and state != self.region.ghost_state:
                flags |= STRAY
            roots[i], states[i] = ghost, state
        states[ghost] = flags
        for i in range(ghost):
            found = root_of(ups, i)
            if found >> 1 == i and roots[i] != ghost:
                open_stream(&stream, self.key, self.region.vertices[i], STATE_WORD)
                states[i] = uniform(&stream, 0, self.region.weights.q)
            roots[i], states[i] = roots[found >> 1], states[found >> 1] ^ (found & 1)
