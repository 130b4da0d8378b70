"""Compiled twins of the graph descriptions, whose `neighbor_ids` define the neighbor order."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from localgibbs.kernel.vector cimport MAX_LANES, vector_path

from localgibbs_client import graphs
from localgibbs_client.graphs.lattice_edges import steps_can_meet


cdef extern from "feistel.h" nogil:
    enum:
        STEPS "LG_STEPS"
        AT_ONCE "LG_AT_ONCE"
    void permute "lg_permute"(
        const uint64_t* keys, int count, int low_bits, int high_bits, uint64_t x, bint inverse,
        uint64_t* out
    ) noexcept


cdef extern from * nogil:
    """
    #define LG_BODY "feistel_lanes.h"
    #include "each_path.h"
    static __typeof__(permute_many_portable) *const permute_many[] = LG_PATHS(permute_many);
    """
    void (*permute_many[3])(const uint64_t*, int, int, bint, uint64_t*, int) noexcept


def compile_graph(graph):
    if isinstance(graph, graphs.Lattice):
        return LatticeTopology(graph)
    if isinstance(graph, graphs.Graph):
        return ExplicitTopology(graph)
    if isinstance(graph, graphs.RandomRegular):
        return RandomRegularTopology(graph)
    return CallbackTopology(graph)


def ids_in(graph, vertices):
    if not (
        isinstance(graph, graphs.Lattice) and max(graph.shape) <= 2**63  # or a cast hides a sign
        and type(vertices) is np.ndarray and vertices.dtype == np.int64 and vertices.flags.carray
        and vertices.shape[1:] == (graph.ndim,) and vertices.size
    ):
        return graph.ids(vertices)
    ids = np.empty(len(vertices), np.uint64)
    cdef const uint64_t[:, ::1] points = vertices.view(np.uint64)
    cdef const uint64_t[::1] sides = np.array(graph.shape, np.uint64)
    cdef uint64_t[::1] out = ids
    cdef bint inside = (  # the compiler unrolls the common case
        flatten(&points[0, 0], out.shape[0], &sides[0], 2, &out[0]) if sides.shape[0] == 2
        else flatten(&points[0, 0], out.shape[0], &sides[0], sides.shape[0], &out[0])
    )
    return ids if inside else graph.ids(vertices)


cdef inline bint flatten(
    const uint64_t* points, Py_ssize_t count, const uint64_t* sides, int ndim, uint64_t* out
) noexcept nogil:
    """False at the first coordinate that lies outside its axis."""
    cdef uint64_t vertex
    cdef Py_ssize_t i
    cdef int axis
    for i in range(count):
        vertex = 0
        for axis in range(ndim):
            if points[i * ndim + axis] >= sides[axis]:
                return False
            vertex = vertex * sides[axis] + points[i * ndim + axis]
        out[i] = vertex
    return True


cdef inline void set_by_id(Neighbor* out, uint64_t vertex, uint64_t other) noexcept nogil:
    """Off lattices both the scan and the edges run from lower to higher id."""
    out[0] = Neighbor(other, other > vertex, other > vertex, 0)


cdef class Topology:
    """A graph as compiled code sees it: the neighbors of each vertex, in canonical order."""

    def __cinit__(self, graph):
        self.max_degree, self.name_of = graph.max_degree, graph.name_of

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
                (found[j].id, found[j].lag, 2 * found[j].direction + found[j].forward)
                for j in range(self.neighbors(vertex, found))
            ]
        finally:
            PyMem_Free(found)


cdef class LatticeTopology(Topology):
    """A lattice, from its directions. Inner sites copy the stencil, and the others take steps."""

    def __init__(self, lattice):
        cdef Direction* direction
        self.regular = all(lattice.periodic)
        self.ndim, self.direction_count = lattice.ndim, len(lattice.directions)
        self.arrays, self.steps_meet = [], steps_can_meet(lattice)
        self.directions = <Direction*>self._allot(self.direction_count * sizeof(Direction))
        for axis, (side, stride) in enumerate(zip(lattice.shape, lattice.strides)):
            stride = stride if side > 1 else 1  # unused then, and may be 2**64
            shift = stride.bit_length() - 1
            self.axes[axis] = Axis(side - 1, stride, shift, lattice.periodic[axis])
        for index, moves in enumerate(lattice.directions):
            direction = &self.directions[index]
            used = [axis for axis, move in enumerate(moves) if move]
            for axis in used:
                direction.moves[axis] = moves[axis]
            direction.first_axis, direction.end_axis = min(used), max(used) + 1
            direction.odd, direction.even_only = sum(moves) % 2, index in lattice.even_only
            direction.start = lattice.starts[index] if lattice.cell else 0
            self.stencil.flattened |= 1 in lattice.shape and (len(used) > 1 or direction.even_only)
        self._fill_stencil(lattice)

    cdef void* _allot(self, size_t size) except NULL:
        cdef uint8_t[::1] memory = np.zeros(size, dtype=np.uint8)
        self.arrays.append(memory.base)
        return &memory[0]

    cdef int _fill_stencil(self, lattice) except -1:
        cdef Stencil* stencil = &self.stencil
        cdef uint64_t room, corner = 0
        cdef int axis
        stencil.sites, stencil.period = lattice.cell_size, lattice.scan_period
        stencil.classes, stencil.by_parity = stencil.sites * stencil.period, lattice.by_parity
        stencil.reach, stencil.along = lattice.reach, len(lattice.long_axes) - 1
        stencil.binary = lattice.num_vertices.bit_count() == 1
        stencil.within_class = (
            any([sum(moves) % 2 == 0 for moves in lattice.directions]) if lattice.by_parity
            else 0 in lattice.column_moves
        )
        for axis in range(self.ndim):
            if self.axes[axis].last:
                stencil.axes[stencil.ndim], stencil.places[stencil.ndim] = self.axes[axis], axis
                # An odd side puts sites of one class together at its ends. Within a class the scan
                # goes by id, so a diagonal that wraps around the rows is scanned in reverse.
                stencil.seamless[stencil.ndim] = (
                    self.axes[axis].periodic and self.axes[axis].last % 2
                    and not (stencil.within_class and stencil.ndim == 0)
                )
                stencil.ndim += 1
        cdef bint roomy = stencil.along >= 0
        for axis in range(stencil.along + 1):
            corner += stencil.reach * stencil.axes[axis].stride
            room = 2 * stencil.reach + (stencil.period - 1 if axis == stencil.along else 1)
            roomy &= stencil.axes[axis].last >= room
        if roomy and 0 < stencil.classes * self.max_degree <= STENCIL_ENTRIES:
            self._fill_classes(corner)
        stencil.compact = (
            0 < stencil.degree <= STENCIL_DEGREE and stencil.by_parity and not stencil.flattened
        )
        return 0

    cdef int _fill_classes(self, uint64_t corner) except -1:
        """The first inner site of each class stands for all of them."""
        cdef Stencil* stencil = &self.stencil
        cdef uint64_t here[MAX_AXES]
        cdef uint64_t there[MAX_AXES]
        cdef uint64_t site
        cdef int axis, j, each, degree = self.max_degree
        stencil.degree = degree
        stencil.degrees = <int*>self._allot(stencil.classes * sizeof(int))
        stencil.around = <Neighbor**>self._allot(stencil.classes * sizeof(Neighbor*))
        stencil.moves = <Moves**>self._allot(stencil.classes * sizeof(Moves*))
        for site in range(corner, corner + stencil.classes):
            each = split(stencil, site, here)
            stencil.around[each] = <Neighbor*>self._allot(degree * sizeof(Neighbor))
            stencil.moves[each] = <Moves*>self._allot(degree * sizeof(Moves))
            stencil.degrees[each] = self._step_around(site, stencil.around[each])
            for j in range(stencil.degrees[each]):
                split(stencil, stencil.around[each][j].id, there)
                stencil.around[each][j].id -= site
                for axis in range(min(stencil.ndim, <int>STENCIL_AXES)):
                    stencil.moves[each][j][axis] = there[axis] - here[axis]
        return 0

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef int j, scan_class = inner_class(&self.stencil, vertex, 1)
        if scan_class < 0 or not self.stencil.degree:
            return self._step_around(vertex, out)
        cdef const Neighbor* around = self.stencil.around[scan_class]
        cdef int degree = self.stencil.degrees[scan_class]
        for j in range(degree):
            out[j] = around[j]
            out[j].id += vertex
        return degree

    cdef int _step_around(self, uint64_t vertex, Neighbor* out) noexcept nogil:
        cdef uint64_t point[MAX_AXES]
        cdef uint64_t rest = vertex
        cdef const Direction* step
        cdef bint has_cell = self.stencil.sites > 1
        cdef int axis, index, own, other, parity = 0, count = 0, last = self.ndim - 1
        for axis in range(self.ndim):
            point[axis] = next_coordinate(self.axes + axis, self.stencil.binary, &rest)
            parity ^= point[axis] & 1
        for index in range(self.direction_count):
            step = self.directions + index
            own = <int>point[last] - step.start if has_cell else 0
            if not (step.even_only and parity != step.odd) and own == has_cell * step.moves[last]:
                count = self._add_step(vertex, point, parity, index, -1, out, count)
            if not (step.even_only and parity) and own == 0:
                count = self._add_step(vertex, point, parity, index, 1, out, count)
        assert count <= self.max_degree
        if not self.stencil.by_parity:
            own = split(&self.stencil, vertex, point)
            for index in range(count):
                other = split(&self.stencil, out[index].id, point)
                out[index].lag = out[index].id > vertex if other == own else other > own
        return count

    cdef int _add_step(
        self, uint64_t vertex, const uint64_t* point, uint32_t parity, int direction, int sign,
        Neighbor* out, int count
    ) noexcept nogil:
        """Where two steps reach one neighbor, the first gives the edge its direction."""
        cdef const Direction* step = &self.directions[direction]
        cdef uint64_t other = vertex, x, room
        cdef uint32_t other_parity = parity
        cdef int axis, j, move
        for axis in range(step.first_axis, step.end_axis):
            move = sign * step.moves[axis]
            room = self.axes[axis].last - point[axis] if move > 0 else point[axis]
            if room < <uint64_t>max(move, -move) and not self.axes[axis].periodic:
                return count
            x = moved(self.axes + axis, point[axis], move)
            other += (x - point[axis]) * self.axes[axis].stride
            other_parity ^= (x ^ point[axis]) & 1
        if other == vertex:
            return count
        for j in range(count if self.steps_meet else 0):
            if out[j].id == other:
                if self.stencil.by_parity or out[j].direction == direction:
                    out[j].forward = other > vertex
                return count
        out[count] = Neighbor(
            other, other > vertex if other_parity == parity else other_parity, sign > 0, direction
        )
        return count + 1


cdef class ExplicitTopology(Topology):
    """A graph whose neighbors are listed in arrays."""

    def __init__(self, graph):
        self.offsets, self.targets = graph.adjacency

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef Py_ssize_t first = self.offsets[vertex]
        cdef int j, count = self.offsets[vertex + 1] - first
        for j in range(count):
            set_by_id(out + j, vertex, self.targets[first + j])
        return count

    cdef int degree(self, uint64_t vertex, Neighbor* scratch) except -1 nogil:
        return self.offsets[vertex + 1] - self.offsets[vertex]


cdef uint64_t permute_into_range(
    RandomRegularTopology graph, int index, uint64_t x, bint inverse
) noexcept nogil:
    while True:
        permute(&graph.round_keys[index, 0], 1, graph.low_bits, graph.high_bits, x, inverse, &x)
        if x <= graph.last:
            return x


cdef void permute_all_into_range(
    RandomRegularTopology graph, int index, uint64_t* ids, int count, bint inverse
) noexcept nogil:
    cdef uint64_t walking[MOST_IMAGES + MAX_LANES]
    cdef int places[MOST_IMAGES]
    cdef int i, left
    for i in range(count):
        walking[i], places[i] = ids[i], i
    while count:
        permute_many[vector_path()](
            &graph.round_keys[index, 0], graph.low_bits, graph.high_bits, inverse, walking, count
        )
        left = 0
        for i in range(count):
            ids[places[i]] = walking[i]
            walking[left], places[left] = walking[i], places[i]
            left += walking[left] > graph.last
        count = left


cdef inline int add_new(Neighbor* out, int count, uint64_t vertex, uint64_t other) noexcept nogil:
    """Insert an id in order, without the branches that random ids would mispredict."""
    cdef bint seen = other == vertex
    cdef int j
    for j in range(count):
        seen |= out[j].id == other
    if seen:
        return count
    for j in range(count):
        out[j].id, other = min(out[j].id, other), max(out[j].id, other)
    out[count].id = other
    return count + 1


cdef class RandomRegularTopology(Topology):
    """A graph whose neighbors are a vertex's images under keyed permutations."""

    def __init__(self, graph):
        self.stated_degree = graph.degree
        self.last = graph.num_vertices - 1
        self.low_bits, self.high_bits = graph.low_bits, graph.high_bits
        padded = graph.round_keys + (0,) * (AT_ONCE * STEPS)
        self.round_keys = np.array(padded, dtype=np.uint64).reshape(-1, STEPS)

    cdef int neighbors(self, uint64_t vertex, Neighbor* out) except -1 nogil:
        cdef int i, inverse, first = 0, count = 0, cycles = self.stated_degree // 2
        cdef uint64_t images[2][AT_ONCE]
        cdef const uint64_t* keys
        cdef uint64_t other
        while first < cycles:
            keys = &self.round_keys[first, 0]
            permute(keys, AT_ONCE, self.low_bits, self.high_bits, vertex, False, images[0])
            permute(keys, AT_ONCE, self.low_bits, self.high_bits, vertex, True, images[1])
            for i in range(min(<int>AT_ONCE, cycles - first)):
                for inverse in range(2):
                    other = images[inverse][i]
                    if other > self.last:
                        other = permute_into_range(self, first + i, other, inverse)
                    count = add_new(out, count, vertex, other)
            first += AT_ONCE
        if self.stated_degree % 2:
            other = permute_into_range(self, cycles, vertex, False) ^ 1
            if other <= self.last:
                count = add_new(out, count, vertex, permute_into_range(self, cycles, other, True))
        for i in range(count):
            set_by_id(out + i, vertex, out[i].id)
        return count

    cdef void images(
        self, int slot, const uint64_t* vertices, int count, uint64_t* out
    ) noexcept nogil:
        cdef int i
        memcpy(out, vertices, count * sizeof(uint64_t))
        permute_all_into_range(self, slot // 2, out, count, slot % 2)
        if slot == self.stated_degree - 1 and slot % 2 == 0:  # the matching
            for i in range(count):
                out[i] ^= out[i] ^ 1 <= self.last
            permute_all_into_range(self, slot // 2, out, count, True)


cdef class CallbackTopology(Topology):
    """A graph whose neighbors come from a Python function, so each call takes the GIL."""

    def __init__(self, graph):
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
