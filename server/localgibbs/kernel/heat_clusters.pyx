"""Group scattered vertices of a lattice into boxes, so that near ones share a region."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from localgibbs.kernel.heat_layout cimport BOX_AXES, Layout, minus, plus


cdef class Clusters:
    cdef readonly object order, starts, boxes, volumes
    cdef Layout layout
    cdef double margin, most
    cdef uint64_t shift[BOX_AXES]  # moves the seam of a periodic axis away from the first vertex
    cdef uint64_t[:, ::1] points
    cdef int64_t[::1] rows, firsts
    cdef uint64_t[:, :, ::1] corners
    cdef double[::1] sizes
    cdef Py_ssize_t count

    def __init__(self, Layout layout not None, const uint64_t[::1] ids, int margin, double most):
        cdef Py_ssize_t i, n = ids.shape[0]
        cdef int axis
        if n == 0:
            raise ValueError("there are no ids to group")
        self.layout, self.margin, self.most = layout, margin, most
        self.points = np.empty((n, layout.ndim), dtype=np.uint64)
        self.rows = self.order = np.arange(n, dtype=np.int64)
        self.firsts = starts = np.empty(n + 1, dtype=np.int64)
        self.corners = boxes = np.empty((n, 2, layout.ndim), dtype=np.uint64)
        self.sizes = volumes = np.empty(n)
        with nogil:
            layout.split(ids[0], self.shift)
            for axis in range(layout.ndim):
                self.shift[axis] = layout.axes[axis].periodic * minus(
                    &layout.axes[axis], self.shift[axis], layout.axes[axis].last // 2
                )
            for i in range(n):
                layout.split(ids[i], &self.points[i, 0])
                for axis in range(layout.ndim):
                    self.points[i, axis] = minus(
                        &layout.axes[axis], self.points[i, axis], self.shift[axis]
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
        cdef double volume = 1, halves
        for axis in range(self.layout.ndim):
            least = greatest = self.points[first, axis]
            for i in range(first + 1, end):
                least = min(least, self.points[i, axis])
                greatest = max(greatest, self.points[i, axis])
            low[axis], span[axis] = least, greatest - least
            volume *= 1 + min(span[axis] + 2 * self.margin, <double>self.layout.axes[axis].last)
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
        for axis in range(self.layout.ndim):
            self.corners[box, 0, axis] = plus(&self.layout.axes[axis], low[axis], self.shift[axis])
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
                for axis in range(self.layout.ndim):
                    self.points[i, axis], self.points[first, axis] = (
                        self.points[first, axis], self.points[i, axis]
                    )
                first += 1
        return first
