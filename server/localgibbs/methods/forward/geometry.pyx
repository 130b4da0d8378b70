"""Where regions go: boxes around the vertices of a lattice, and rings on any graph."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor, Stencil, minus, plus, split

cdef enum:
    BOX_AXES = 4

MAX_AXES = BOX_AXES


cdef class Frontier(Sampler):
    """Finds the next ring of a ball."""

    def free_neighbors(self, const uint64_t[::1] ids, Py_ssize_t most, budget):
        found = np.empty(min(most, ids.shape[0] * self.graph.max_degree), dtype=np.uint64)
        cdef uint64_t[::1] out = found
        cdef Py_ssize_t i, count = 0
        cdef int j, degree
        self.begin(budget)
        cdef Neighbor* around = self.scratch()
        with nogil:
            for i in range(ids.shape[0]):
                if count < most and self.pin(ids[i]) == FREE:
                    degree = self.graph.neighbors(ids[i], around)
                    for j in range(degree):
                        if count < most and self.pin(around[j].id) == FREE:
                            out[count] = around[j].id
                            count += 1
                    self.checks += degree
                    self.report_if_due()
            self.report()
        return found[:count]


cdef class Cover:
    """Groups scattered sites into boxes, by halving each box for as long as that saves cells."""

    cdef readonly object order, starts, boxes, volumes
    cdef const Stencil* stencil  # only while the boxes are found
    cdef double margin, most
    cdef uint64_t shift[BOX_AXES + 1]  # moves each seam away from the first vertex
    cdef uint64_t[:, ::1] points
    cdef int64_t[::1] rows, firsts
    cdef uint64_t[:, :, ::1] corners
    cdef double[::1] sizes
    cdef Py_ssize_t count

    def __init__(
        self, LatticeTopology graph not None, const uint64_t[::1] ids, int margin, double most
    ):
        cdef const Stencil* stencil = &graph.stencil
        cdef Py_ssize_t i, n = ids.shape[0]
        cdef int axis
        if n == 0 or not 0 <= stencil.along < BOX_AXES:
            raise ValueError(f"boxes need some ids, and 1 to {BOX_AXES} sides above 1")
        self.stencil, self.margin, self.most = stencil, margin, most
        self.points = np.empty((n, stencil.ndim), dtype=np.uint64)
        self.rows = self.order = np.arange(n, dtype=np.int64)
        self.firsts = starts = np.empty(n + 1, dtype=np.int64)
        self.corners = boxes = np.empty((n, 2, stencil.ndim), dtype=np.uint64)
        self.sizes = volumes = np.empty(n)
        with nogil:
            split(stencil, ids[0], self.shift)
            for axis in range(stencil.ndim):
                self.shift[axis] = stencil.axes[axis].periodic * minus(
                    &stencil.axes[axis], self.shift[axis], stencil.axes[axis].last // 2
                )
            for i in range(n):
                split(stencil, ids[i], &self.points[i, 0])
                for axis in range(stencil.ndim):
                    self.points[i, axis] = minus(
                        &stencil.axes[axis], self.points[i, axis], self.shift[axis]
                    )
            self.cover(0, n)
            self.firsts[self.count] = n
        self.starts = starts[:self.count + 1]
        self.boxes, self.volumes = boxes[:self.count], volumes[:self.count]

    cdef double cover(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """List one box for these points, or those of their halves if these take fewer cells."""
        cdef uint64_t low[BOX_AXES]
        cdef uint64_t span[BOX_AXES]
        cdef uint64_t least, greatest
        cdef Py_ssize_t i, middle, box = self.count
        cdef int axis, longest = 0
        cdef double volume = self.stencil.sites, halves
        for axis in range(self.stencil.along + 1):
            least = greatest = self.points[first, axis]
            for i in range(first + 1, end):
                least = min(least, self.points[i, axis])
                greatest = max(greatest, self.points[i, axis])
            low[axis], span[axis] = least, greatest - least
            volume *= 1 + min(span[axis] + 2 * self.margin, <double>self.stencil.axes[axis].last)
            if span[axis] > span[longest]:
                longest = axis
        cdef bint tight = span[longest] <= self.margin or volume <= 4 * (end - first)
        if span[longest] and not (tight and volume <= self.most):
            middle = self.partition(first, end, longest, low[longest] + span[longest] // 2)
            halves = self.cover(first, middle)
            halves += self.cover(middle, end)
            if halves < volume or volume > self.most:
                return halves
        self.count = box + 1
        self.firsts[box], self.sizes[box] = first, volume
        if self.stencil.sites > 1:  # a box holds whole cells
            axis = self.stencil.along + 1
            self.corners[box, 0, axis], self.corners[box, 1, axis] = 0, self.stencil.sites
        for axis in range(self.stencil.along + 1):
            self.corners[box, 0, axis] = plus(&self.stencil.axes[axis], low[axis], self.shift[axis])
            self.corners[box, 1, axis] = span[axis] + 1
        return volume

    cdef Py_ssize_t partition(
        self, Py_ssize_t first, Py_ssize_t end, int along, uint64_t pivot
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef int axis
        for i in range(first, end):
            if self.points[i, along] <= pivot:
                self.rows[i], self.rows[first] = self.rows[first], self.rows[i]
                for axis in range(self.stencil.ndim):
                    self.points[i, axis], self.points[first, axis] = (
                        self.points[first, axis], self.points[i, axis]
                    )
                first += 1
        return first
