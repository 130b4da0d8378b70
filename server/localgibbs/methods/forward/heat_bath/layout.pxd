# What all boxes of one lattice model share. Read-only, so threads share it.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memcpy

from localgibbs.methods.forward.heat_bath.rule cimport Link, Rule
from localgibbs.methods.forward.geometry cimport BOX_AXES, Axes

cdef extern from "stencil.h" nogil:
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
        float ratios[STENCIL_DEGREE]

ctypedef struct Plain:  # a site with the default weights, away from every boundary
    Stencil stencil
    double odds
    double factor  # what its links multiply the odds by, if all neighbors are in state 0
    int reach  # the octaves of all that they may multiply them by
    Link links[STENCIL_DEGREE]
    int moves[STENCIL_DEGREE][BOX_AXES]  # to each neighbor


cdef inline int octaves(double factor) noexcept nogil:
    """A bound on |log2(factor)|, or 0 for 0 and infinity, which floats multiply exactly."""
    cdef uint64_t bits = 0
    memcpy(&bits, &factor, sizeof(bits))
    return (abs(<int>(bits >> 52) - 1023) + 1) * ((factor != 0) & (factor != INFINITY))


cdef class Layout(Axes):
    cdef Rule rule
    cdef const uint64_t[::1] marked  # increasing ids with a pin, a field or an edge of their own
    cdef readonly bint vectorized  # sites away from a boundary have the neighborhood of `plain`
    cdef readonly bint counted  # and at a plain one, the number of neighbors in state 1 will do
    cdef Plain plain[2]  # by parity

    cdef bint describe(self, uint64_t vertex, Plain* plain) except -1
