"""The memo of the stateless backward samplers, and their windows, tile by tile. See tile.h."""

import numpy as np

from cpython.buffer cimport PyBUF_RECORDS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.sorted_sets cimport first_at_least
from localgibbs.kernel.topology cimport Axis, LatticeTopology, moved
from localgibbs.kernel.vector cimport MAX_LANES, vector_path


cdef extern from * nogil:
    """
    #define LG_BODY "tile_lanes.h"
    #include "each_path.h"
    static __typeof__(lay_row_portable) *const lay_row[] = LG_PATHS(lay_row);
    """
    void (*lay_row[3])(uint32_t*, int, const uint32_t*, int, int, uint64_t, uint32_t) noexcept

cdef enum:
    PAIR = 2 * MAX_LANES  # vector code takes this many cells at once
    FLAT_TILE = 1 << 13  # sites; its planes stay in the second-level cache
    DEEP_TILE = 1 << 17  # in three dimensions and more, where margins cost more
    MOST_CELLS = 1 << 19

ctypedef struct Window:
    uint64_t origin[STENCIL_AXES]
    Py_ssize_t shape[STENCIL_AXES]
    Py_ssize_t strides[STENCIL_AXES]  # in states
    Py_ssize_t tile_shape[STENCIL_AXES]


cdef class StatelessSampler(Sampler):
    """A backward sampler with a memo of recent updates, which fills windows tile by tile."""

    def __cinit__(self):
        self.memo = <Memo*>calloc(1 << MEMO_BITS, sizeof(Memo))
        if self.memo == NULL:
            raise MemoryError

    def __init__(self, graph, pins):
        Sampler.__init__(self, graph, pins)
        if isinstance(graph, LatticeTopology) and (<LatticeTopology>graph).stencil.compact:
            self.stencil = (<LatticeTopology>graph).stencil

    def __dealloc__(self):
        free(self.memo)

    cdef int restart(self, uint64_t key) except -1 nogil:
        self.key = key
        self.epoch += 1 << ROUND_BITS
        if self.epoch == 0:
            memset(self.memo, 0, sizeof(Memo) << MEMO_BITS)
        return 0

    cdef int answer_all(self, const uint64_t* ids, int32_t* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.answer(ids[i])
        return 0

    cdef int advance(self, const Sweep* sweep) noexcept nogil:
        return 0

    cdef int weigh(self, uint32_t* cell, uint64_t vertex) except -1 nogil:
        return 0

    def sample_one(self, uint64_t key, uint64_t vertex, budget):
        self.begin(budget)
        self.restart(key)
        state = self.answer(vertex)
        self.end()
        return state

    def sample(self, uint64_t key, const uint64_t[::1] ids, int32_t[::1] out, budget):
        if out.shape[0] != ids.shape[0]:
            raise ValueError("out needs a place for each id")
        self.begin(budget)
        if ids.shape[0]:
            with nogil:
                self.restart(key)
                self.answer_all(&ids[0], &out[0], ids.shape[0])
        self.end()

    def follow(self, plan):
        self.layers, self.margin = plan.layers, plan.margin
        self.fixed, self.weighted = plan.fixed, plan.weighted
        self.words = np.zeros(0, dtype=np.uint32)
        self.plan = plan

    def fill(self, uint64_t key, plan, origin, out, budget):
        cdef Py_buffer view
        cdef Window window
        cdef int axis, place
        if not self.stencil.degree:
            return False
        if plan is not self.plan:
            self.follow(plan)
        PyObject_GetBuffer(out, &view, PyBUF_RECORDS)
        try:
            if view.ndim != (<LatticeTopology>self.graph).ndim or view.itemsize != sizeof(int32_t):
                raise ValueError("out must be an array of states with the lattice's axes")
            sites = 1
            for axis in range(self.stencil.ndim):
                place = self.stencil.places[axis]
                window.origin[axis], window.shape[axis] = origin[place], view.shape[place]
                window.strides[axis] = view.strides[place] // view.itemsize
                sites *= window.shape[axis]
            # A window may also go several times around an axis of side 1.
            if sites * view.itemsize != view.len or not choose_tiles(self, &window):
                return False
            self.begin(budget)
            with nogil:
                self.restart(key)
                cover(self, &window, 0, <int32_t*>view.buf)
            self.end()
            return True
        finally:
            PyBuffer_Release(&view)


cdef inline Py_ssize_t whole_pairs(Py_ssize_t count) noexcept nogil:
    return (count + PAIR - 1) // PAIR * PAIR


cdef Py_ssize_t measure(StatelessSampler self) noexcept nogil:
    """Lay out a tile of `tile.shape`. Returns the words that it needs."""
    cdef Tile* tile = &self.tile
    cdef int axis, last = self.stencil.ndim - 1
    cdef Py_ssize_t cells = 1
    for axis in range(last, -1, -1):
        tile.padded[axis] = tile.shape[axis] + 2 * self.margin | (axis > 0)
        if self.stencil.within_class and axis == last:  # the row above must be a pair away
            tile.padded[axis] = max(tile.padded[axis], 2 * PAIR + 1)
        tile.strides[axis] = cells
        cells *= tile.padded[axis]
    # A plane is a guard, the two parities and a guard. An odd number of cache lines keeps the
    # planes in different sets of the cache.
    cdef Py_ssize_t count = whole_pairs(cells // 2 + 1), guard = whole_pairs(tile.strides[0] + PAIR)
    tile.sweeps[0].count = tile.sweeps[1].count = count
    tile.sweeps[0].pitch = tile.sweeps[1].pitch = 2 * (count + guard + PAIR) + MAX_LANES
    return (self.planes + 1) * <Py_ssize_t>tile.sweeps[0].pitch + 8 * column_span(self) + PAIR


cdef inline int column_span(StatelessSampler self) noexcept nogil:
    return whole_pairs(self.tile.padded[self.stencil.ndim - 1] // 2 + 1)


cdef bint choose_tiles(StatelessSampler self, Window* window) except -1:
    """Cut the window into compact tiles and make room for one, unless it would be mostly margin."""
    cdef int axis, longest, ndim = self.stencil.ndim
    cdef Py_ssize_t* shape = self.tile.shape
    cdef Py_ssize_t sites, words
    for axis in range(ndim):
        shape[axis] = window.shape[axis]
    while True:
        sites, longest = 1, 0
        for axis in range(ndim):
            sites *= shape[axis]
            longest = axis if shape[axis] > shape[longest] else longest
        if sites <= (FLAT_TILE if ndim < 3 else DEEP_TILE):
            break
        shape[longest] = (shape[longest] + 1) // 2
    window.tile_shape = self.tile.shape
    words = measure(self)
    if 2 * self.tile.sweeps[0].count > min(4 * sites + 1024, <Py_ssize_t>MOST_CELLS):
        return False
    if self.words.shape[0] < words:
        self.words = np.zeros(words, dtype=np.uint32)
    return True


cdef int cover(StatelessSampler self, const Window* window, int axis, int32_t* out) except -1 nogil:
    """Fill all tiles whose place on the earlier axes is set. None crosses a seam."""
    if axis == self.stencil.ndim:
        return fill_tile(self, window, out)
    cdef const Axis* along = &self.stencil.axes[axis]
    cdef Py_ssize_t side, done = 0
    cdef uint64_t start
    while done < window.shape[axis]:
        start = moved(along, window.origin[axis], done)
        side = min(window.tile_shape[axis], window.shape[axis] - done)
        if not self.stencil.seamless[axis] and <uint64_t>side > along.last - start:
            side = along.last - start + 1
        self.tile.origin[axis], self.tile.shape[axis] = start, side
        cover(self, window, axis + 1, out + done * window.strides[axis])
        done += side
    return 0


cdef int fill_tile(StatelessSampler self, const Window* window, int32_t* out) except -1 nogil:
    cdef Tile* tile = &self.tile
    cdef Sweep* sweep
    cdef int layer, i
    cdef int* unknown = lay_tile(self)
    # Layer 0 is the last half round, of the odd sites. Layer 1 is the even sites before it.
    for layer in range(self.layers - 1, -1, -1):
        sweep = &tile.sweeps[~layer & 1]
        sweep.round = FINAL_ROUND + layer // 2
        sweep.blind = layer >= self.layers - 1 - self.stencil.within_class
        sweep.unknown = unknown if layer < 2 else NULL
        for i in range(self.advance(sweep)):
            settle(self, sweep, sweep.cells + unknown[i])
        self.updates += sweep.count
        self.pause()
    copy_out(self, window, 0, tile.first, out)
    return 0


cdef inline uint32_t* cell_at(const Tile* tile, Py_ssize_t number) noexcept nogil:
    return tile.sweeps[number & 1].cells + (number >> 1)


cdef inline uint64_t id_in(const uint32_t* cell, int pitch) noexcept nogil:
    return <uint64_t>cell[ID_HIGH * pitch] << 32 | cell[ID_LOW * pitch]


cdef inline uint32_t flags_at(
    StatelessSampler self, int axis, Py_ssize_t place, uint64_t coordinate
) noexcept nogil:
    cdef bint at_rim = place == 0 or place == self.tile.padded[axis] - 1
    cdef bint at_end = coordinate == 0 or coordinate == self.stencil.axes[axis].last
    return (
        (IRREGULAR if at_rim or (at_end and not self.stencil.seamless[axis]) else 0)
        | (0 if 0 <= place - self.margin < self.tile.shape[axis] else MARGIN)
    )


cdef int* lay_tile(StatelessSampler self) except NULL nogil:
    """Give every cell its id and flags. Returns room for a list of cells."""
    measure(self)
    cdef Tile* tile = &self.tile
    cdef Sweep* sweep
    cdef int axis, parity, j, last = self.stencil.ndim - 1, span = column_span(self)
    cdef Py_ssize_t x, step, count = tile.sweeps[0].count, pitch = tile.sweeps[0].pitch
    cdef uint32_t* words = &self.words[0] + (-(<uintptr_t>&self.words[0]) >> 2) % MAX_LANES
    cdef uint32_t* columns = words + (self.planes + 1) * pitch
    tile.first, tile.varied = 0, False
    for axis in range(last + 1):
        tile.first ^= (tile.origin[axis] + self.margin) & 1
    for parity in range(2):
        sweep = &tile.sweeps[parity]
        sweep.key, sweep.parity, sweep.degree = self.key, parity, self.stencil.degree
        sweep.cells = words + whole_pairs(tile.strides[0] + PAIR) + parity * (count + PAIR)
    for parity in range(2):
        sweep = &tile.sweeps[parity]
        for j in range(sweep.degree):
            step = parity
            for axis in range(last + 1):
                step += self.stencil.moves[parity][j][axis] * tile.strides[axis]
            sweep.offsets[j] = cell_at(tile, step) - sweep.cells

    cdef uint32_t* column
    cdef uint64_t coordinate = moved(&self.stencil.axes[last], tile.origin[last], -self.margin)
    for x in range(tile.padded[last]):
        column = columns + x % 2 * SHARED_PLANES * span + x // 2
        column[ID_LOW * span], column[ID_HIGH * span] = <uint32_t>coordinate, coordinate >> 32
        column[FLAGS * span] = flags_at(self, last, x, coordinate)
        coordinate = 0 if coordinate == self.stencil.axes[last].last else coordinate + 1
    lay_rows(self, 0, tile.first, 0, 0, columns)
    if tile.first:
        cell_at(tile, 0)[FLAGS * pitch] = IRREGULAR | MARGIN
    for x in range(tile.first + tile.padded[0] * tile.strides[0], 2 * count):
        cell_at(tile, x)[FLAGS * pitch] = IRREGULAR | MARGIN
    if self.fixed.shape[0] or self.weighted.shape[0]:
        for x in range(tile.padded[0] * tile.strides[0] // tile.padded[last]):
            mark_row(self, tile.first + x * tile.padded[last])
    return <int*>(words + self.planes * pitch)


cdef void lay_rows(
    StatelessSampler self, int axis, Py_ssize_t number, uint64_t row_start, uint32_t flags,
    const uint32_t* columns
) noexcept nogil:
    cdef Tile* tile = &self.tile
    cdef Py_ssize_t x
    cdef int span = column_span(self)
    if axis == self.stencil.ndim - 1:
        for x in range(2):
            lay_row[vector_path()](
                cell_at(tile, number + x), tile.sweeps[0].pitch, columns + x * SHARED_PLANES * span,
                span, (tile.padded[axis] + 1 - x) // 2, row_start, flags,
            )
        return
    cdef const Axis* along = &self.stencil.axes[axis]
    cdef uint64_t coordinate = moved(along, tile.origin[axis], -self.margin)
    for x in range(tile.padded[axis]):
        lay_rows(
            self, axis + 1, number + x * tile.strides[axis], row_start + coordinate * along.stride,
            flags | flags_at(self, axis, x, coordinate), columns,
        )
        coordinate = 0 if coordinate == along.last else coordinate + 1


cdef int mark_row(StatelessSampler self, Py_ssize_t number) except -1 nogil:
    """Attend to the sites of the row that starts at a cell and that have a rule of their own."""
    cdef Tile* tile = &self.tile
    cdef int j, pitch = tile.sweeps[0].pitch, last = self.stencil.ndim - 1
    cdef Py_ssize_t at, found, stop = number + tile.padded[last]
    cdef uint64_t start, more, x = moved(&self.stencil.axes[last], tile.origin[last], -self.margin)
    cdef uint32_t* flags
    while number < stop:  # over runs of consecutive ids
        start = id_in(cell_at(tile, number), pitch)
        more = min(<uint64_t>(stop - number - 1), self.stencil.axes[last].last - x)
        at = first_at_least(self.fixed, start)
        while at < self.fixed.shape[0] and self.fixed[at] - start <= more:
            found = number + (self.fixed[at] - start)
            flags = cell_at(tile, found) + FLAGS * pitch
            flags[0] |= IRREGULAR
            for j in range(self.stencil.degree):
                flags[tile.sweeps[found & 1].offsets[j]] |= IRREGULAR
            at += 1
        at = first_at_least(self.weighted, start)
        while at < self.weighted.shape[0] and self.weighted[at] - start <= more:
            self.weigh(cell_at(tile, number + (self.weighted[at] - start)), self.weighted[at])
            tile.varied = True
            at += 1
        number, x = number + more + 1, 0
    return 0


cdef inline int settle(StatelessSampler self, const Sweep* sweep, uint32_t* cell) except -1 nogil:
    """Resolve a cell that the vector step left, telling the memo what is known around it."""
    cdef const uint32_t* other
    cdef int j
    for j in range(sweep.degree):
        other = cell + sweep.offsets[j]
        if other[0] != UNKNOWN:
            self.remember(
                id_in(other, sweep.pitch),
                self.tile.sweeps[other >= self.tile.sweeps[1].cells].round,
                other[0],
            )
    cell[0] = self.answer(id_in(cell, sweep.pitch))
    return 0


cdef void copy_out(
    StatelessSampler self, const Window* window, int axis, Py_ssize_t number, int32_t* out
) noexcept nogil:
    cdef Tile* tile = &self.tile
    cdef Py_ssize_t x, side = tile.shape[axis], stride = window.strides[axis]
    number += self.margin * tile.strides[axis]
    if axis < self.stencil.ndim - 1:
        for x in range(side):
            copy_out(self, window, axis + 1, number + x * tile.strides[axis], out + x * stride)
        return
    cdef const uint32_t* evens = cell_at(tile, number)
    cdef const uint32_t* odds = cell_at(tile, number + 1)
    for x in range(side // 2):
        out[2 * x], out[2 * x + 1] = evens[x], odds[x]
    if side % 2:
        out[side - 1] = evens[side // 2]
