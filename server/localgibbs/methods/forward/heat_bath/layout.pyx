"""The tables with which vector code updates the plain sites of a lattice."""

from libc.math cimport ceil, floor
from libc.stdint cimport uint8_t, uint64_t

from localgibbs.methods.forward.heat_bath.rule cimport ONE, Rule, Site, field_odds, set_link
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor
from localgibbs.methods.forward.geometry cimport BOX_AXES, Axes


cdef class Layout(Axes):
    def __init__(self, LatticeTopology graph not None, Rule rule not None, marked, bint all_own):
        cdef uint64_t odd_one = 0
        cdef int axis
        Axes.__init__(self, graph)
        self.rule, self.marked = rule, marked
        for axis in range(self.ndim):
            if self.axes[axis].last < 3:
                return
            odd_one += self.axes[axis].stride
        # The points (1, ..., 1) and (1, ..., 2) stand for their parities.
        self.vectorized = True
        self.counted = (not all_own) & (
            self.describe(odd_one, &self.plain[self.ndim & 1])
            & self.describe(odd_one + 1, &self.plain[~self.ndim & 1])
        )

    cdef bint describe(self, uint64_t vertex, Plain* plain) except -1:
        """Returns whether the number of neighbors in state 1 nearly decides an update."""
        cdef Neighbor around[STENCIL_DEGREE]
        cdef uint64_t here[BOX_AXES]
        cdef uint64_t there[BOX_AXES]
        cdef int j, axis, degree = self.graph.neighbors(vertex, around)
        cdef double ratio, joined = 1
        self.split(vertex, here)
        plain.odds = field_odds(&self.rule.weights.fields[0, 0])
        plain.stencil.degree, plain.factor, plain.reach = degree, 1, 0
        for j in range(degree):
            set_link(&plain.links[j], self.rule.weights.plain_table(around + j), j)
            plain.stencil.ratios[j] = ratio = plain.links[j].odds[1] / plain.links[j].odds[0]
            joined *= ratio
            plain.factor *= plain.links[j].odds[0]
            plain.reach += octaves(ratio) + octaves(plain.links[j].odds[0])
            self.split(around[j].id, there)
            for axis in range(self.ndim):
                plain.moves[j][axis] = <int>(there[axis] - here[axis])
        if joined != joined:
            plain.factor = 0  # a ratio of 0 meets an infinite one, so no site can be weighed
        return fill_stencil(self.rule, plain)


cdef bint fill_stencil(Rule rule, Plain* plain) except -1:
    """Rounding and asymmetric tables let chances differ at equal counts, so all are tried."""
    cdef Stencil* stencil = &plain.stencil
    cdef Site site = Site(plain.odds, 0, 0, stencil.degree, 0)
    cdef uint8_t cells[STENCIL_DEGREE]
    cdef double chance
    cdef int j
    chances = [[] for _ in range(site.degree + 1)]
    for states in range(1 << site.degree):
        for j in range(site.degree):
            cells[j] = (states >> j & 1) * ONE
        chance = rule.chances(&site, plain.links, cells).low
        if chance != chance:
            return False
        chances[(<object>states).bit_count()].append(chance)
    rising = chances[site.degree][0] >= chances[0][0]
    stencil.turn = 0 if rising else 4
    for j in range(site.degree + 1):
        more, fewer = chances[j:], chances[:j + 1]
        better, worse = (more, fewer) if rising else (fewer, more)
        stencil.one_below[j] = <int>floor(65536 * min(map(min, better)))
        stencil.zero_above[j] = <int>ceil(65536 * max(map(max, worse))) - 1
        stencil.first_one_below[j] = min(stencil.one_below[j] >> 8, 255)
        stencil.first_zero_above[j] = max(stencil.zero_above[j], 0) >> 8
        if stencil.zero_above[j] > stencil.one_below[j] + 1:
            return False
    return True
