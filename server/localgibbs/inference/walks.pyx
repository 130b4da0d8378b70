"""Weitz's tree of self-avoiding walks (2006), cut off at a radius and rounded outwards.

The odds of a vertex in a graph equal its odds at the root of that tree. Every number here is an
upper bound: `odds[s]` is one on P(s) / P(1 - s), so the pair encloses the truth from both sides.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.spin_weights cimport EdgeTable, SpinWeights, weight
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.elimination.factors cimport Meter

cdef enum:
    MAX_DEPTH = 1 << 17
    HASH_BITS = 10
    KNOWN_VIEWS = 128

# One edge or field rounds fewer than 32 times, with the errors of its weights counted.
cdef double OUTWARDS = 1 + 2.0 ** -47
# A table's weights are 0 or at least 2**-500. With odds within this, nothing underflows.
cdef double SURE = 2.0 ** 400
cdef double DRIFT = 2.0 ** 100
cdef double SHORTEST_EDGE = 0.125

ctypedef struct Odds:  # value[s] * 2**exponent[s]; a value may be 0 or infinite, or NaN for that
    double value[2]
    int64_t exponent[2]

ctypedef struct Leaf:  # what a neighbor that is not looked into contributes
    double message[2]
    double length  # -ln of how much its log odds can move ours, which only steers the search

ctypedef struct Node:
    uint64_t vertex
    Odds odds
    EdgeTable table  # as its parent sees it
    double distance
    Py_ssize_t next, end  # its neighbors that are still to do
    int32_t same_hash  # the nearest node above it with the same hash, or 0


cdef inline double larger(double a, double b) noexcept nogil:
    """0/0 could be anything."""
    return max(a, b) if a == a and b == b else INFINITY


cdef inline void send(EdgeTable table, const double* odds, double* message) noexcept nogil:
    """A neighbor's effect on our odds is monotone in its own, so the two ends decide."""
    cdef double mine[2][2]
    cdef double other
    cdef int end, s
    for end in range(2):
        other = 1 / odds[end]
        for s in range(2):
            if odds[end] > 1:
                mine[end][s] = weight(table, s, end) + weight(table, s, 1 - end) * other
            else:
                mine[end][s] = weight(table, s, end) * odds[end] + weight(table, s, 1 - end)
    for s in range(2):
        message[s] = larger(mine[0][s] / mine[0][1 - s], mine[1][s] / mine[1][1 - s]) * OUTWARDS


cdef inline void send_fixed(EdgeTable table, int state, double* message) noexcept nogil:
    message[0] = weight(table, 0, state) / weight(table, 1, state) * OUTWARDS
    message[1] = weight(table, 1, state) / weight(table, 0, state) * OUTWARDS


cdef inline void receive(Odds* odds, const double* message) noexcept nogil:
    cdef int s, shift
    for s in range(2):
        odds.value[s] *= message[s]
        if not 1 / DRIFT < odds.value[s] < DRIFT and odds.value[s] < INFINITY:
            odds.value[s] = frexp(odds.value[s], &shift)
            odds.exponent[s] += shift


cdef inline void to_doubles(const Odds* odds, double limit, double* out) noexcept nogil:
    """Odds above `limit` become infinite, and positive ones below its inverse become that."""
    cdef int s
    for s in range(2):
        out[s] = odds.value[s]
        if odds.exponent[s]:
            out[s] = ldexp(out[s], max(-4096, min(odds.exponent[s], 4096)))
        if odds.value[s] != 0:
            out[s] = max(out[s], 1 / limit) if out[s] <= limit else INFINITY


@cython.final
cdef class Weights:
    cdef Topology graph
    cdef SpinWeights weights
    cdef const double[:, ::1] field_values
    cdef const int64_t[:, ::1] field_exponents
    cdef double pull[2]  # the most that all other edges of a vertex can multiply its odds by
    cdef Leaf leaves[KNOWN_VIEWS]  # by the view of its table, for the default field

    def __init__(self, Topology graph, SpinWeights weights, field_values, field_exponents):
        self.graph, self.weights = graph, weights
        self.field_values, self.field_exponents = field_values, field_exponents
        tables = np.asarray(weights.tables)
        columns = np.concatenate([tables, tables.swapaxes(1, 2)])
        with np.errstate(all="ignore"):
            most = np.fmax.reduce(columns / columns[:, ::-1], axis=(0, 2), initial=1) * OUTWARDS
            self.pull = (most ** max(graph.max_degree - 1, 0) * OUTWARDS).tolist()
        for view in range(min(KNOWN_VIEWS, 2 * len(tables))):
            self.leaves[view] = self.leaf(weights.table_at(view // 2, view % 2 == 0), 0)

    cdef inline Odds field(self, Py_ssize_t row) noexcept nogil:
        cdef Odds odds
        cdef int s
        for s in range(2):
            odds.value[s] = self.field_values[row, s] / self.field_values[row, 1 - s] * OUTWARDS
            odds.exponent[s] = self.field_exponents[row, s] - self.field_exponents[row, 1 - s]
        return odds

    cdef Leaf leaf(self, EdgeTable table, Py_ssize_t field_row) noexcept nogil:
        cdef Odds wide_odds = self.field(field_row)
        cdef double odds[2]
        cdef Leaf leaf
        receive(&wide_odds, self.pull)
        to_doubles(&wide_odds, SURE, odds)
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
    cdef Weights model
    cdef Meter meter
    cdef const uint64_t[::1] pinned_ids
    cdef const int32_t[::1] pinned_states
    cdef Node* path  # the root is node 1
    cdef Neighbor* around
    cdef Py_ssize_t path_room, around_room
    cdef int32_t deepest[1 << HASH_BITS]  # by hash: the last node of the path that has it, or 0
    cdef double nearest_cut
    cdef int64_t edges

    def __init__(self, Weights model, pins, budget):
        self.model, self.meter = model, Meter(budget)
        self.pinned_ids, self.pinned_states = pins.ids, pins.states

    def __dealloc__(self):
        free(self.path)
        free(self.around)

    def odds(self, uint64_t root, double radius, int64_t max_edges):
        cdef double odds[2]
        cdef int state = self.pin(root)
        if state >= 0:
            odds[state], odds[1 - state] = INFINITY, 0
            return odds, INFINITY, 0
        with nogil:
            self.walk(root, radius, max_edges)
            to_doubles(&self.path[1].odds, 2.0 ** 1020, odds)
        self.meter.flush()
        return [odds[0], odds[1]] if self.edges <= max_edges else None, self.nearest_cut, self.edges

    cdef int walk(self, uint64_t root, double radius, int64_t max_edges) except -1 nogil:
        cdef Py_ssize_t depth = 1, row
        cdef Node* node
        cdef const Neighbor* other
        cdef EdgeTable table = self.model.weights.table_at(0, True)
        cdef Leaf leaf
        cdef double odds[2]
        cdef int state
        memset(self.deepest, 0, sizeof(self.deepest))
        self.nearest_cut, self.edges = INFINITY, 0
        self.enter(depth, root, self.model.weights.field_row(root), table, 0)
        while self.edges <= max_edges:
            node = self.path + depth
            if node.next == node.end:
                if depth == 1:
                    break
                self.deepest[hashed(node.vertex)] = node.same_hash
                to_doubles(&node.odds, SURE, odds)
                send(node.table, odds, leaf.message)
                depth -= 1
                receive(&self.path[depth].odds, leaf.message)
                continue
            other = self.around + node.next
            node.next += 1
            if depth > 1 and other.id == self.path[depth - 1].vertex:
                continue
            table = self.model.weights.table(node.vertex, other)
            state = self.fixed_state(node.vertex, other.id)
            if state >= 0:
                send_fixed(table, state, leaf.message)
            else:
                row = self.model.weights.field_row(other.id)
                if row == 0 and table.view < KNOWN_VIEWS:
                    leaf = self.model.leaves[table.view]
                else:
                    leaf = self.model.leaf(table, row)
                if depth < MAX_DEPTH:
                    if node.distance + leaf.length < radius:
                        depth += 1
                        self.enter(depth, other.id, row, table, node.distance + leaf.length)
                        continue
                    self.nearest_cut = min(self.nearest_cut, node.distance + leaf.length)
            receive(&node.odds, leaf.message)
        return 0

    cdef inline int pin(self, uint64_t vertex) noexcept nogil:
        if self.pinned_ids.shape[0] == 0:
            return -1
        cdef Py_ssize_t row = find_id(vertex, &self.pinned_ids[0], self.pinned_ids.shape[0])
        return -1 if row < 0 else self.pinned_states[row]

    cdef inline int fixed_state(self, uint64_t vertex, uint64_t other) noexcept nogil:
        """A walk that closes a cycle ends in a state that tells which way round it went."""
        cdef int32_t depth = self.deepest[hashed(other)]
        while depth:
            if self.path[depth].vertex == other:
                return vertex < self.path[depth + 1].vertex
            depth = self.path[depth].same_hash
        return self.pin(other)

    cdef inline int enter(
        self, Py_ssize_t depth, uint64_t vertex, Py_ssize_t row, EdgeTable table, double distance
    ) except -1 nogil:
        cdef Py_ssize_t start = self.path[depth - 1].end if depth > 1 else 0
        if depth >= self.path_room:
            self.path_room = 32 + 2 * depth
            self.path = <Node*>resized(self.path, self.path_room * sizeof(Node))
        if start + self.model.graph.max_degree >= self.around_room:
            self.around_room = 128 + 2 * start + self.model.graph.max_degree
            self.around = <Neighbor*>resized(self.around, self.around_room * sizeof(Neighbor))
        cdef int degree = self.model.graph.neighbors(vertex, self.around + start)
        cdef Node* node = self.path + depth
        node.vertex, node.table, node.distance = vertex, table, distance
        node.odds, node.next, node.end = self.model.field(row), start, start + degree
        node.same_hash, self.deepest[hashed(vertex)] = self.deepest[hashed(vertex)], depth
        self.edges += degree
        self.meter.pause(8 * degree)
        return self.meter.add(degree)


cdef inline uint64_t hashed(uint64_t vertex) noexcept nogil:
    return (vertex ^ vertex >> 29) * 0x9E3779B97F4A7C15ULL >> (64 - HASH_BITS)


cdef void* resized(void* memory, size_t size) except NULL nogil:
    memory = realloc(memory, size)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory
