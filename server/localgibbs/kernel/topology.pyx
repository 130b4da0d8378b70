"""Compiled twins of the graph descriptions, whose `neighbor_ids` define the neighbor order."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint32_t, uint64_t

from localgibbs_client import graphs
from localgibbs_client.graphs.random_regular import FEISTEL_ROUNDS


def compile_graph(graph):
    if isinstance(graph, graphs.Lattice):
        return LatticeTopology(graph)
    if isinstance(graph, graphs.Graph):
        return ExplicitTopology(graph)
    if isinstance(graph, graphs.RandomRegular):
        return RandomRegularTopology(graph)
    return CallbackTopology(graph)


cdef inline void set_by_id(Neighbor* out, uint64_t vertex, uint64_t other) noexcept nogil:
    """Off lattices both the scan and the edges run from lower to higher id."""
    out.id = other
    out.lag = out.forward = other > vertex


cdef class Topology:
    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int degree(self, uint64_t vertex, Neighbor* scratch) except -1 nogil:
        return self.neighbors(vertex, scratch)

    def around(self, uint64_t vertex):
        cdef Neighbor* found = <Neighbor*>PyMem_Malloc(self.max_degree * sizeof(Neighbor))
        if found == NULL:
            raise MemoryError
        try:
            return [
                (found[j].id, found[j].lag, found[j].forward)
                for j in range(self.neighbors(vertex, found))
            ]
        finally:
            PyMem_Free(found)


cdef class LatticeTopology(Topology):
    def __init__(self, lattice):
        self.max_degree = lattice.max_degree
        self.regular = all(lattice.periodic)
        self.ndim = lattice.ndim
        self.diagonals = {"triangular": 1, "king": 2}.get(lattice.neighborhood, 0)
        self.honeycomb = lattice.neighborhood == "hexagonal"
        self.binary = all(side.bit_count() == 1 for side in lattice.shape)
        for axis, (side, stride) in enumerate(zip(lattice.shape, lattice.strides)):
            stride = stride if side > 1 else 1  # unused then, and may be 2**64
            shift = stride.bit_length() - 1
            self.axes[axis] = Axis(side - 1, stride, shift, lattice.periodic[axis])

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef uint64_t point[MAX_AXES]
        cdef uint64_t rest = vertex
        cdef uint32_t parity = 0
        cdef bint inner = True
        cdef int axis, count = 0
        for axis in range(self.ndim):
            if self.binary:
                point[axis] = vertex >> self.axes[axis].shift & self.axes[axis].last
            else:
                point[axis] = rest // self.axes[axis].stride if self.axes[axis].last else 0
                rest -= point[axis] * self.axes[axis].stride
            parity ^= point[axis] & 1
            inner &= (point[axis] != 0) & (point[axis] != self.axes[axis].last)
        if inner and not self.diagonals and not self.honeycomb:
            for axis in range(self.ndim):
                out[2 * axis] = Neighbor(vertex - self.axes[axis].stride, parity ^ 1, 0)
                out[2 * axis + 1] = Neighbor(vertex + self.axes[axis].stride, parity ^ 1, 1)
            return 2 * self.ndim
        for axis in range(self.ndim + self.diagonals):
            if not (self.honeycomb and axis == 0 and parity == 0):
                count = self._add_step(vertex, point, parity, axis, -1, out, count)
            if not (self.honeycomb and axis == 0 and parity == 1):
                count = self._add_step(vertex, point, parity, axis, 1, out, count)
        assert count <= self.max_degree
        return count

    cdef int _add_step(
        self, uint64_t vertex, const uint64_t* point, uint32_t parity, int direction, int sign,
        Neighbor* out, int count
    ) noexcept nogil:
        """Directions are the axes, then (1, 1), then (1, -1)."""
        cdef bint diagonal = direction >= self.ndim
        cdef uint64_t other = vertex, x
        cdef uint32_t other_parity = parity
        cdef int axis, j
        cdef bint up
        for axis in range(0 if diagonal else direction, 2 if diagonal else direction + 1):
            up = (sign > 0) != (direction == self.ndim + 1 and axis == 1)
            if point[axis] != (self.axes[axis].last if up else 0):
                x = point[axis] + 1 if up else point[axis] - 1
            elif self.axes[axis].periodic:
                x = 0 if up else self.axes[axis].last
            else:
                return count
            other += (x - point[axis]) * self.axes[axis].stride
            other_parity ^= (x ^ point[axis]) & 1
        if other == vertex:
            return count
        for j in range(count):
            if out[j].id == other:
                out[j].forward = other > vertex
                return count
        out[count] = Neighbor(
            other, other > vertex if other_parity == parity else other_parity, sign > 0
        )
        return count + 1


cdef class ExplicitTopology(Topology):
    def __init__(self, graph):
        self.max_degree = graph.max_degree
        self.offsets, self.targets = graph.adjacency

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef Py_ssize_t first = self.offsets[vertex]
        cdef int j, count = self.offsets[vertex + 1] - first
        for j in range(count):
            set_by_id(out + j, vertex, self.targets[first + j])
        return count

    cdef int degree(self, uint64_t vertex, Neighbor* scratch) except -1 nogil:
        return self.offsets[vertex + 1] - self.offsets[vertex]


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ x >> 27) * 0x94D049BB133111EBULL
    return x ^ x >> 31


cdef inline int add_sorted(
    Neighbor* out, int count, uint64_t vertex, uint64_t other
) noexcept nogil:
    cdef int j, at = count
    while at and out[at - 1].id > other:
        at -= 1
    if other == vertex or (at and out[at - 1].id == other):
        return count
    for j in range(count, at, -1):
        out[j] = out[j - 1]
    set_by_id(out + at, vertex, other)
    return count + 1


cdef class RandomRegularTopology(Topology):
    def __init__(self, graph):
        self.max_degree = graph.max_degree
        self.stated_degree = graph.degree
        self.last = graph.num_vertices - 1
        self.low_bits, self.high_bits = graph.low_bits, graph.high_bits
        self.round_keys = np.array(graph.round_keys, dtype=np.uint64).reshape(-1, FEISTEL_ROUNDS)

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef int index, count = 0, cycles = self.stated_degree // 2
        cdef uint64_t partner
        for index in range(cycles):
            count = add_sorted(out, count, vertex, self._permute(index, vertex, False))
            count = add_sorted(out, count, vertex, self._permute(index, vertex, True))
        if self.stated_degree % 2:
            partner = self._permute(cycles, vertex, False) ^ 1
            if partner <= self.last:
                count = add_sorted(out, count, vertex, self._permute(cycles, partner, True))
        return count

    cdef uint64_t _permute(self, int index, uint64_t x, bint inverse) noexcept nogil:
        cdef uint64_t low_mask = (1ULL << self.low_bits) - 1
        cdef uint64_t high_mask = (1ULL << self.high_bits) - 1
        cdef uint64_t high, low
        cdef int i, step, rounds = self.round_keys.shape[1]
        while True:
            high, low = x >> self.low_bits, x & low_mask
            for i in range(rounds):
                step = rounds - 1 - i if inverse else i
                if step & 1:
                    low ^= mix(high ^ self.round_keys[index, step]) & low_mask
                else:
                    high ^= mix(low ^ self.round_keys[index, step]) & high_mask
            x = high << self.low_bits | low
            if x <= self.last:
                return x


cdef class CallbackTopology(Topology):
    def __init__(self, graph):
        self.max_degree = graph.max_degree
        self.neighbor_ids = graph.neighbor_ids

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef int count = 0
        with gil:
            for other in self.neighbor_ids(vertex):
                if count == self.max_degree:
                    raise ValueError("a graph gave more neighbors than its max_degree")
                set_by_id(out + count, vertex, other)
                count += 1
        return count
