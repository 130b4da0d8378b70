"""Weitz's tree of self-avoiding walks (2006), cut off at a radius and rounded outwards.

The odds of a vertex in a graph equal its odds at the root of that tree. Every number here is an
upper bound: `odds[s]` is one on P(s) / P(1 - s), so the pair encloses the truth from both sides.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from localgibbs.kernel.allocation cimport checked
from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.spin_weights cimport EdgeTable, SpinWeights, weight
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.elimination.factors cimport Meter

cdef enum:
    MAX_STACK = 1 << 20
    WAITING = -1
    HASH_BITS = 11
    KNOWN_VIEWS = 128

# One edge or field rounds fewer than 32 times, with the errors of its weights counted.
cdef const double OUTWARDS = 1 + 2.0 ** -47
# A table's weights are 0 or at least 2**-500. With odds within this, nothing underflows.
cdef const double SURE = 2.0 ** 400
cdef const double DRIFT = 2.0 ** 100
cdef const double SHORTEST_EDGE = 0.125

ctypedef struct Odds:  # value[s] * 2**exponent[s]; a value may be 0 or infinite, or NaN for that
    double value[2]
    int64_t exponent[2]

ctypedef struct Leaf:  # what a neighbor that is not looked into contributes
    double message[2]
    double length  # -ln of how much its log odds can move ours, which only steers the search

ctypedef struct Node:
    uint64_t vertex
    uint64_t next_vertex  # where the present walk goes from here
    Odds odds
    EdgeTable table  # as its parent sees it
    double distance
    int32_t parent
    int32_t same_hash  # the walk's previous node with the same hash, or 0, or WAITING


cdef inline double larger(double a, double b) noexcept nogil:
    """0/0 could be anything."""
    return max(a, b) if a == a and b == b else INFINITY


cdef inline void send(EdgeTable table, const double* odds, double* message) noexcept nogil:
    """A neighbor's effect on our odds is monotone in its own, so the two ends decide."""
    cdef double low_0 = 1, low_1 = 0, high_0 = 0, high_1 = 1  # its states' weights at each end
    if odds[0] < INFINITY:
        low_0, low_1 = odds[0], 1
    if odds[1] < INFINITY:
        high_0, high_1 = 1, odds[1]
    cdef double a = weight(table, 0, 0) * low_0 + weight(table, 0, 1) * low_1
    cdef double b = weight(table, 1, 0) * low_0 + weight(table, 1, 1) * low_1
    cdef double c = weight(table, 0, 0) * high_0 + weight(table, 0, 1) * high_1
    cdef double d = weight(table, 1, 0) * high_0 + weight(table, 1, 1) * high_1
    message[0] = larger(a / b, c / d) * OUTWARDS
    message[1] = larger(b / a, d / c) * OUTWARDS


cdef inline void send_fixed(EdgeTable table, int state, double* message) noexcept nogil:
    message[0] = weight(table, 0, state) / weight(table, 1, state) * OUTWARDS
    message[1] = weight(table, 1, state) / weight(table, 0, state) * OUTWARDS


cdef inline void receive(Odds* odds, const double* message) noexcept nogil:
    odds.value[0] *= message[0]
    odds.value[1] *= message[1]
    if not (1 / DRIFT < odds.value[0] < DRIFT and 1 / DRIFT < odds.value[1] < DRIFT):
        odds[0] = rescaled(odds[0])


cdef Odds rescaled(Odds odds) noexcept nogil:
    cdef int s, shift
    for s in range(2):
        if odds.value[s] < INFINITY:
            odds.value[s] = frexp(odds.value[s], &shift)
            odds.exponent[s] += shift
    return odds


cdef inline void to_doubles(const Odds* odds, double low, double high, double* out) noexcept nogil:
    """Odds above `high` become infinite, and positive ones below `low` become that."""
    cdef int s
    for s in range(2):
        out[s] = odds.value[s]
        if odds.exponent[s]:
            out[s] = ldexp(out[s], max(-4096, min(odds.exponent[s], 4096)))
        if odds.value[s] != 0:
            out[s] = max(out[s], low) if out[s] <= high else INFINITY


@cython.final
cdef class WalkWeights:
    cdef Topology graph
    cdef SpinWeights weights
    cdef const double[:, ::1] field_values  # the odds of each row of fields
    cdef const int64_t[::1] field_exponents  # for state 1
    cdef double pull[2]  # the most that all other edges of a vertex can multiply its odds by
    cdef Leaf leaves[KNOWN_VIEWS]  # by the view of its table, for the default field

    def __init__(self, Topology graph, SpinWeights weights, field_values, field_exponents):
        self.graph, self.weights = graph, weights
        self.field_exponents = field_exponents[:, 1] - field_exponents[:, 0]
        tables = weights.tables
        columns = np.concatenate([tables, tables.swapaxes(1, 2)])
        with np.errstate(all="ignore"):
            self.field_values = field_values / field_values[:, ::-1] * OUTWARDS
            most = np.fmax.reduce(columns / columns[:, ::-1], axis=(0, 2), initial=1) * OUTWARDS
            self.pull = (most ** max(graph.max_degree - 1, 0) * OUTWARDS).tolist()
        for view in range(min(KNOWN_VIEWS, 2 * len(tables))):
            self.leaves[view] = self.leaf(weights.table_at(view), 0)

    cdef inline Odds field(self, Py_ssize_t row) noexcept nogil:
        cdef Odds odds
        odds.value[0], odds.value[1] = self.field_values[row, 0], self.field_values[row, 1]
        odds.exponent[0], odds.exponent[1] = -self.field_exponents[row], self.field_exponents[row]
        return odds

    cdef Leaf leaf(self, EdgeTable table, Py_ssize_t field_row) noexcept nogil:
        cdef Odds wide_odds = self.field(field_row)
        cdef double odds[2]
        cdef Leaf leaf
        receive(&wide_odds, self.pull)
        to_doubles(&wide_odds, 1 / SURE, SURE, odds)
        send(table, odds, leaf.message)
        cdef double a = weight(table, 0, 0), b = weight(table, 0, 1)
        cdef double c = weight(table, 1, 0), d = weight(table, 1, 1)
        cdef double steepest = sqrt(a / b * (c / d)) if a * c or b * d else 1
        steepest = min(max(steepest, 1 / odds[0], 1 / SURE), max(odds[1], 1 / SURE), SURE)
        cdef double slope = fabs(a * d - b * c) / (c / steepest + d) / (a + b * steepest)
        leaf.length = max(-log(slope), SHORTEST_EDGE) if slope < 1 else SHORTEST_EDGE
        return leaf


@cython.final
cdef class Walker:
    cdef WalkWeights model
    cdef Meter meter
    cdef const uint64_t[::1] pinned_ids
    cdef const int32_t[::1] pinned_states
    # The nodes still to finish: those of the present walk, and above each its waiting children.
    cdef Node* stack
    cdef Py_ssize_t top, room
    cdef Neighbor* around
    cdef int32_t on_walk[1 << HASH_BITS]  # by hash: the walk's last node that has it, or 0
    cdef double radius, nearest_cut
    cdef int64_t edges

    def __init__(self, WalkWeights model, pins, budget):
        self.model, self.meter = model, Meter(budget)
        self.pinned_ids, self.pinned_states = pins.ids, pins.states
        self.around = <Neighbor*>checked(calloc(model.graph.max_degree + 1, sizeof(Neighbor)))
        self.room = 64
        self.stack = <Node*>checked(calloc(self.room, sizeof(Node)))

    def __dealloc__(self):
        free(self.stack)
        free(self.around)

    def odds(self, uint64_t root, double radius, int64_t max_edges):
        cdef double odds[2]
        cdef int state = self.pin(root)
        if state >= 0:
            odds[state], odds[1 - state] = INFINITY, 0
            return odds, INFINITY, 0
        self.radius, self.nearest_cut, self.edges = radius, INFINITY, 0
        with nogil:
            self.walk(root, max_edges)
            to_doubles(&self.stack[1].odds, 2.0 ** -1020, 2.0 ** 1020, odds)
        self.meter.flush()
        return [odds[0], odds[1]] if self.edges <= max_edges else None, self.nearest_cut, self.edges

    cdef int walk(self, uint64_t root, int64_t max_edges) except -1 nogil:
        cdef double odds[2]
        cdef double message[2]
        cdef Node* node = self.stack + 1
        memset(self.on_walk, 0, sizeof(self.on_walk))
        self.stack[0].vertex = node.vertex = root  # no vertex is its own neighbor
        node.parent, node.distance, node.same_hash = 0, 0, WAITING
        node.odds = self.model.field(self.model.weights.field_row(root))
        self.top = 1
        while self.edges <= max_edges:
            node = self.stack + self.top
            if node.same_hash == WAITING:
                self.expand(self.top)
            elif self.top == 1:
                break
            else:
                self.on_walk[hashed(node.vertex)] = node.same_hash
                to_doubles(&node.odds, 1 / SURE, SURE, odds)
                send(node.table, odds, message)
                receive(&self.stack[node.parent].odds, message)
                self.top -= 1
        return 0

    cdef inline int expand(self, int32_t at) except -1 nogil:
        """Take in the neighbors at which the walk ends, and stack the others."""
        cdef uint64_t vertex = self.stack[at].vertex
        cdef int j, state, degree = self.model.graph.neighbors(vertex, self.around)
        if self.top + degree >= self.room:
            self.room = 2 * (self.top + degree)
            self.stack = <Node*>checked(realloc(self.stack, self.room * sizeof(Node)))
        cdef Node* node = self.stack + at
        cdef uint64_t other, came_from = self.stack[node.parent].vertex
        cdef Odds odds = node.odds
        cdef const Leaf* leaf
        cdef EdgeTable table
        cdef Py_ssize_t row
        cdef double distance
        cdef Leaf own
        self.stack[node.parent].next_vertex = vertex
        node.same_hash, self.on_walk[hashed(vertex)] = self.on_walk[hashed(vertex)], at
        for j in range(degree):
            other = self.around[j].id
            if other == came_from:
                continue
            table = self.model.weights.table(vertex, self.around + j)
            state = self.fixed_state(vertex, other)
            if state >= 0:
                send_fixed(table, state, own.message)
                receive(&odds, own.message)
                continue
            row = self.model.weights.field_row(other)
            if row == 0 and table.view < KNOWN_VIEWS:
                leaf = self.model.leaves + table.view
            else:
                own, leaf = self.model.leaf(table, row), &own
            distance = node.distance + leaf.length
            if distance < self.radius and self.top < MAX_STACK:
                self.top += 1
                self.stack[self.top] = Node(
                    other, 0, self.model.field(row), table, distance, at, WAITING
                )
            else:
                receive(&odds, leaf.message)
                if distance >= self.radius:
                    self.nearest_cut = min(self.nearest_cut, distance)
        node.odds = odds
        self.edges += degree
        self.meter.pause(4 * degree)
        return self.meter.add(1)

    cdef inline int pin(self, uint64_t vertex) noexcept nogil:
        if self.pinned_ids.shape[0] == 0:
            return -1
        cdef Py_ssize_t row = find_id(vertex, &self.pinned_ids[0], self.pinned_ids.shape[0])
        return -1 if row < 0 else self.pinned_states[row]

    cdef inline int fixed_state(self, uint64_t vertex, uint64_t other) noexcept nogil:
        """A walk that closes a cycle ends in a state that tells which way round it went."""
        cdef int32_t at = self.on_walk[hashed(other)]
        while at:
            if self.stack[at].vertex == other:
                return vertex < self.stack[at].next_vertex
            at = self.stack[at].same_hash
        return self.pin(other)


cdef inline uint64_t hashed(uint64_t vertex) noexcept nogil:
    return (vertex ^ vertex >> 29) * 0x9E3779B97F4A7C15ULL >> (64 - HASH_BITS)
