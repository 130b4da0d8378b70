# What all boxes of one lattice model share. Read-only, so threads share it.

from libc.stdint cimport int32_t, uint8_t, uint64_t

from localgibbs.kernel.heat_rule cimport Link, Rule
from localgibbs.kernel.topology cimport Axis, LatticeTopology

cdef extern from "heat_stencil.h" nogil:
    enum:
        STENCIL_DEGREE "LG_STENCIL_DEGREE"
    ctypedef struct Stencil "lg_stencil":
        int32_t one_below[STENCIL_DEGREE + 1]
        int32_t zero_above[STENCIL_DEGREE + 1]
        uint8_t first_one_below[16]
        uint8_t first_zero_above[16]
        int turn
        int degree
        int32_t offsets[STENCIL_DEGREE]

cdef enum:
    BOX_AXES = 4

ctypedef struct Plain:  # a site with the default weights, away from every boundary
    Stencil stencil
    double odds
    Link links[STENCIL_DEGREE]
    int moves[STENCIL_DEGREE][BOX_AXES]  # to each neighbor


cdef class Layout:
    cdef LatticeTopology graph
    cdef Rule rule
    cdef readonly int ndim  # sides of 1 are left out, here and in all coordinates
    cdef Axis axes[BOX_AXES]
    cdef const uint64_t[::1] marked  # increasing ids with a pin, a field or an edge of their own
    cdef readonly bint vectorized
    cdef Plain plain[2]  # by parity

    cdef bint describe(self, uint64_t vertex, Plain* plain) except -1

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
