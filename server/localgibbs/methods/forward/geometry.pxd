# The axes along which the boxes of a lattice extend. Read-only, so threads share them.

from libc.stdint cimport uint64_t

from localgibbs.kernel.topology cimport Axis, LatticeTopology

cdef enum:
    BOX_AXES = 4


cdef class Axes:
    cdef LatticeTopology graph
    cdef readonly int ndim  # sides of 1 are left out, here and in all coordinates
    cdef Axis axes[BOX_AXES]

    cdef inline void split(self, uint64_t vertex, uint64_t* point) noexcept nogil:
        cdef int axis
        for axis in range(self.ndim):
            point[axis] = vertex // self.axes[axis].stride
            vertex -= point[axis] * self.axes[axis].stride


# Arithmetic around an axis, whose side may be 2**64. Arguments are at most `axis.last`.

cdef inline uint64_t minus(const Axis* axis, uint64_t x, uint64_t y) noexcept nogil:
    return x - y if x >= y else axis.last - (y - x) + 1


cdef inline uint64_t plus(const Axis* axis, uint64_t x, uint64_t y) noexcept nogil:
    return x + y if y <= axis.last - x else y - (axis.last - x) - 1
