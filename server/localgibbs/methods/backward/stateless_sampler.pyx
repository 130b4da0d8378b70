"""The memo and the window driver of the stateless backward samplers."""

import math

import numpy as np

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from localgibbs.kernel.draws cimport FINAL_ROUND
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor
from localgibbs.kernel.vector cimport MAX_LANES

cdef enum:
    RING = 4  # rows kept of each layer: a row needs three of the layer before it
    PLANES = 5
    MAX_LAYERS = 64


def aligned(shape, value):
    """An array of words that starts on a cache line, with at least a line before it."""
    size = math.prod(shape)
    words = np.full(size + 2 * MAX_LANES, value, dtype=np.uint32)
    start = 2 * MAX_LANES - words.ctypes.data // 4 % MAX_LANES
    return words[start:start + size].reshape(shape)


cdef inline uint64_t wrapped(uint64_t start, Py_ssize_t step, uint64_t last) noexcept nogil:
    """start + step on a cycle of last + 1 places. The step passes its end at most once."""
    if step < 0 and <uint64_t>-step > start:
        return start + step + last + 1
    if step > 0 and <uint64_t>step > last - start:
        return start + step - last - 1
    return start + step


cdef class StatelessSampler(Sampler):
    def __cinit__(self):
        self.memo = <Memo*>calloc(1 << MEMO_BITS, sizeof(Memo))
        if self.memo == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.memo)

    cdef int restart(self, uint64_t key) except -1 nogil:
        self.key = key
        self.epoch += 1 << ROUND_BITS
        if self.epoch == 0:
            memset(self.memo, 0, sizeof(Memo) << MEMO_BITS)
        return 0

    cdef int advance(self, const Row* row) noexcept nogil:
        return 0

    cdef int32_t settle(self, const Row* row, int at, bint regular) except -1 nogil:
        """Resolve a site that the vector step left, telling the memo what it found around it."""
        cdef uint64_t vertex = row.row_start + row.columns[at]
        vertex += <uint64_t>row.columns[row.pitch + at] << 32
        cdef Neighbor* around = self.scratch()
        cdef int j
        if regular and self.graph.neighbors(vertex, around) == 4:
            for j in range(4):
                if row.earlier[j][at] != UNKNOWN:
                    self.remember(around[j].id, FINAL_ROUND + around[j].lag, row.earlier[j][at])
        return self.answer(vertex)

    def fill(
        self, uint64_t key, origin, int layers, bint regular, int32_t[:, :] out not None, budget
    ):
        # Layer 0 is the last half round (odd sites), layer 1 the even sites before it, and so on.
        # All layers move down the rows together, so only a ring of rows is kept of each. A row
        # holds every other site, and column k of the strip is site k // 2 of its parity.
        cdef LatticeTopology lattice = self.graph
        cdef uint64_t top = origin[0], left = origin[1]
        cdef Py_ssize_t height = out.shape[0], width = out.shape[1]
        cdef Py_ssize_t margin = layers + layers % 2
        if lattice.ndim != 2 or not 2 < layers <= MAX_LAYERS or not self.has_vector_step:
            raise ValueError("fill needs a square lattice and a method with a vector step")
        if <uint64_t>margin >= min(lattice.axes[0].last, lattice.axes[1].last):
            raise ValueError("the lattice is narrower than the margin")
        if width > 1 and out.strides[1] != sizeof(int32_t):
            raise ValueError("the rows of out must be contiguous")

        cdef Row row
        row.key = key
        row.count = (width + 1) // 2 + margin
        # Rows are written two vectors at a time, and read one site past either end.
        row.pitch = (row.count // (2 * MAX_LANES) * 2 + 3) * MAX_LANES
        cdef uint32_t[:, :, :, ::1] rings = aligned((layers, RING, PLANES, row.pitch), UNKNOWN)
        cdef uint32_t[:, :, ::1] columns = aligned((2, 2, row.pitch), 0)
        cdef int[::1] unknown = np.zeros(row.pitch, dtype=np.intc)
        cdef Py_ssize_t front, y, k, i
        cdef uint64_t column
        cdef int layer, shift, at
        cdef const uint32_t* beside
        cdef const uint32_t* evens
        cdef const uint32_t* odds
        cdef int32_t* line

        self.begin(budget)
        with nogil:
            self.restart(key)
            for k in range(width + 2 * margin):
                column = wrapped(left, k - margin, lattice.axes[1].last)
                columns[k % 2, 0, k // 2] = <uint32_t>column
                columns[k % 2, 1, k // 2] = column >> 32
            for front in range(2 - 2 * layers, height):
                for layer in range(layers - 1, -1, -1):
                    y = front + layer
                    if y < -layer:
                        break
                    shift = (top + y + left + layer + 1) & 1  # the parity of this row's columns
                    row.round = FINAL_ROUND + layer // 2
                    row.row_start = wrapped(top, y, lattice.axes[0].last) * lattice.axes[0].stride
                    row.columns = &columns[shift, 0, 0]
                    row.out = &rings[layer, y & (RING - 1), 0, 0]
                    row.unknown = &unknown[0] if layer < 2 else NULL
                    row.settled = layer == 0
                    row.blind = layer == layers - 2
                    row.earlier[0] = NULL
                    if layer + 1 < layers:
                        beside = &rings[layer + 1, y & (RING - 1), 0, 0] + shift
                        row.earlier[0] = &rings[layer + 1, (y - 1) & (RING - 1), 0, 0]
                        row.earlier[1] = &rings[layer + 1, (y + 1) & (RING - 1), 0, 0]
                        row.earlier[2] = beside - 1
                        row.earlier[3] = beside
                    for i in range(self.advance(&row)):
                        at = unknown[i]
                        if margin - layer <= 2 * at + shift < margin + width + layer:
                            row.out[at] = self.settle(&row, at, regular)
                    self.updates += row.count
                if front >= 0:
                    shift = (top + front + left + 1) & 1
                    evens = &rings[shift, front & (RING - 1), 0, margin // 2]
                    odds = &rings[1 - shift, front & (RING - 1), 0, margin // 2]
                    line = &out[front, 0]
                    for k in range(width // 2):
                        line[2 * k] = evens[k]
                        line[2 * k + 1] = odds[k]
                    if width % 2:
                        line[width - 1] = evens[width // 2]
                self.pause()
            self.report()
