"""Spin systems by rejection: the Evaluate procedure for soft constraints of Liu, Wang and Yin.

Each edge's largest weight for a state is folded into the proposal, which leaves only a ratio to
test. A neighbor is looked up only if the fraction drawn could fail that test for some state.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs, ldexp
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy

from localgibbs.kernel.draws cimport MAX_BLOCKS, Stream, below, open_stream
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.spin_weights cimport EdgeRun, EdgeTable, SpinWeights, contrast_in, weight
from localgibbs.kernel.topology cimport STENCIL_DEGREE, Neighbor
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.backward.stateless_sampler cimport (
    FLAGS, IRREGULAR, SHARED_PLANES, StatelessSampler, Sweep
)

cdef extern from * nogil:
    """
    #define LG_BODY "rejection_lanes.h"
    #include "each_path.h"
    static __typeof__(rejection_sweep_portable) *const sweeps[] = LG_PATHS(rejection_sweep);
    """
    ctypedef struct Thresholds "lg_thresholds":
        int q
        bint two_levels, own_cuts
        const uint32_t* cuts
        const uint32_t* vetoes[STENCIL_DEGREE]
    int (*sweeps[3])(const Sweep*, const Thresholds*) noexcept

cdef enum:
    MOST_OWN_CUTS = 32  # with more states, a site that has weights of its own is left to recursion


cdef inline uint32_t cut(double chance) noexcept nogil:
    """A value of a distribution function, as rejection_lanes.h reads it."""
    cdef int whole = <int>(chance * 65536)
    return 2 * whole + (whole < chance * 65536)


# While it is being folded, a weight is value * STEP**depth, with a value from STEP to 1. Hundreds
# of neighbors may then push a state down, and others bring it back, without an underflow.
cdef double STEP = 2.0 ** -500


cdef inline void fold(
    double* values, int* depths, EdgeTable table, int other, int q
) noexcept nogil:
    """Multiply by a column of the table, and scale back to a largest weight of 1."""
    cdef double largest = 0
    cdef int c, top = 0
    for c in range(q):
        while 0 < values[c] < STEP:  # a field may start out lower
            values[c], depths[c] = values[c] / STEP, depths[c] + 1
        values[c] *= weight(table, c, other)
        if 0 < values[c] < STEP:
            values[c], depths[c] = values[c] / STEP, depths[c] + 1
        if values[c] > 0 and (
            largest == 0 or depths[c] < top or (depths[c] == top and values[c] > largest)
        ):
            largest, top = values[c], depths[c]
    for c in range(q if largest > 0 else 0):
        values[c], depths[c] = values[c] / largest, depths[c] - top
        if values[c] > 1:
            values[c], depths[c] = values[c] * STEP, depths[c] - 1


cdef inline bint accumulate(const double* weights, double* out, int q) noexcept nogil:
    """The distribution function of weights. False if they are all zero."""
    cdef double total = 0, running = 0
    cdef int c
    for c in range(q):
        total += weights[c]
    for c in range(q):
        running += weights[c]
        out[c] = running / total
    return total != 0


@cython.final
cdef class RejectionSampler(StatelessSampler):
    """The rejection rule for spin systems, with vector code for tiles."""

    cdef object shares
    cdef SpinWeights weights
    cdef double[::1] plain_proposal  # of a vertex with the default field and nothing to fold
    cdef uint32_t[:, ::1] cuts  # by parity, of a site with default weights
    cdef const uint32_t[:, ::1] plain_vetoes, loose_vetoes
    cdef const double[:, ::1] level, highest, least_shares  # see `SplitTables`; unset if potts_like
    cdef bint balanced  # every `highest` is 1

    def __init__(self, graph, pins, shares):
        StatelessSampler.__init__(self, graph, pins)
        self.shares = shares
        cdef SpinWeights weights = shares.weights
        self.weights = weights
        self.balanced = weights.potts_like
        if not weights.potts_like:
            self.level, self.highest, self.least_shares, self.balanced = shares.split
        self.spare_bytes = weights.q * (sizeof(double) + sizeof(int))
        self.plain_proposal = np.empty(weights.q)
        accumulate(&weights.fields[0, 0], &self.plain_proposal[0], weights.q)

    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef int32_t state = self.recall(vertex, round)
        if state >= 0:
            return state
        cdef int j, degree
        cdef Neighbor* around = self.enter(vertex, round, &degree)
        cdef const double* proposal = self.proposal(vertex, around, degree, False)
        cdef uint32_t index, first = 0  # this try's first fraction
        cdef int32_t theirs
        cdef Stream draws
        cdef EdgeTable table
        open_stream(&draws, self.key, vertex, round)
        while proposal != NULL and first + <uint64_t>degree < 16 * MAX_BLOCKS:
            state = self.propose(&draws, first, proposal)
            for j in range(degree):
                table = self.weights.table(vertex, around + j)
                index = first + 1 + j
                # Fault "neighbors share one fraction": index = first + 1
                if below(&draws, index, self.least_share(table, state)):
                    continue
                if self.pin(around[j].id) != FREE:
                    continue
                self.checks += 1
                theirs = self.resolve(around[j].id, round + around[j].lag)
                # Fault "tables are never transposed": table = self.weights.table_at(0)
                if not below(&draws, index, self.share(table, state, theirs)):
                    break
            else:
                return self.finish(vertex, round, state)
            first += 1 + degree
            self.report_if_due()
        return self.give_up("all the tries that an update has")

    cdef inline double share(self, EdgeTable table, int own, int other) noexcept nogil:
        """The part of a weight that depends on both ends, from 0 to 1."""
        cdef double value = weight(table, own, other)
        if value == 0 or self.weights.potts_like:
            return value
        return value / self.level[table.view, other] / self.highest[table.view, own]

    cdef inline double least_share(self, EdgeTable table, int own) noexcept nogil:
        if self.weights.potts_like:
            return fabs(table.weights[0])
        return self.least_shares[table.view, own]

    cdef inline int32_t propose(
        self, Stream* draws, uint32_t index, const double* distribution
    ) noexcept nogil:
        """The first state whose distribution function is above the fraction."""
        cdef int32_t low = 0, high = self.weights.q - 1, middle
        while low < high:
            middle = (low + high) // 2
            if below(draws, index, distribution[middle]):
                high = middle
            else:
                low = middle + 1
        return low

    cdef inline const double* proposal(
        self, uint64_t vertex, Neighbor* around, int degree, bint by_default
    ) noexcept nogil:
        """The distribution function of proposals, in the frame. NULL if no state is possible.

        `by_default` takes the default field and tables, whatever the vertex has of its own.
        """
        cdef Py_ssize_t row = 0 if by_default else self.weights.field_row(vertex)
        cdef bint folds = not self.balanced or self.pinned_ids.shape[0]
        cdef double* out = <double*>(around + degree)
        if row == 0 and not folds:
            return &self.plain_proposal[0]
        cdef const double* weights = &self.weights.fields[row, 0]
        if folds:
            weights = self.fold_edges(weights, vertex, around, degree, by_default)
        return out if accumulate(weights, out, self.weights.q) else NULL

    cdef const double* fold_edges(
        self, const double* field, uint64_t vertex, Neighbor* around, int degree, bint by_default
    ) noexcept nogil:
        """The field times the pinned neighbors' columns and the other edges' `highest`."""
        cdef double* folded = <double*>(around + degree)
        cdef int j, q = self.weights.q
        cdef int* depths = <int*>(folded + q)
        cdef int32_t pinned
        cdef EdgeTable table
        for j in range(q):
            folded[j], depths[j] = field[j], 0
        for j in range(degree):
            pinned = FREE if by_default else self.pin(around[j].id)
            if pinned != FREE:
                fold(folded, depths, self.weights.table(vertex, around + j), pinned, q)
            elif not self.balanced:
                # Fault "nothing is folded": continue
                table = self.table(vertex, around + j, by_default)
                fold(folded, depths, EdgeTable(&self.highest[table.view, 0], 1, 0, 0), 0, q)
        for j in range(q):
            if depths[j] and folded[j]:
                folded[j] = ldexp(folded[j], -500 * min(depths[j], 3))
        return folded

    cdef inline EdgeTable table(
        self, uint64_t vertex, const Neighbor* other, bint by_default
    ) noexcept nogil:
        return self.weights.plain_table(other) if by_default else self.weights.table(vertex, other)

    def estimates(self, const uint64_t[::1] ids):
        result = np.zeros(ids.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i
        self.depth = 0
        cdef Neighbor* around = self.scratch()
        cdef int degree = -1
        cdef bint unpinned = not self.pinned_ids.shape[0]
        cdef bint same_edges = (  # then any vertex's neighbors will do for all
            self.graph.regular and self.weights.potts_like and not self.weights.per_axis
            and not self.weights.edge_keys.shape[0] and unpinned
        )
        cdef EdgeRun runs[2]
        cdef EdgeRun* run
        runs[0].first = runs[0].extent = runs[1].first = runs[1].extent = 0
        with nogil:
            for i in range(ids.shape[0]):
                run = &runs[ids[i] & 1]
                if unpinned and self.weights.reach(ids[i], run):
                    out[i] = self.estimate(ids[i], around, run.degree, False, run)
                elif self.pin(ids[i]) == FREE:
                    if degree < 0 or not same_edges:
                        degree = self.graph.neighbors(ids[i], around)
                    out[i] = self.estimate(ids[i], around, degree, False, NULL)
        return result

    def estimate_of_star(self, int outward, int inward):
        if min(outward, inward) < 0 or outward + inward > self.graph.max_degree:
            raise ValueError("the star does not fit the graph's degree")
        self.depth = 0
        cdef Neighbor* around = self.scratch()
        cdef int j
        for j in range(outward + inward):
            around[j] = Neighbor(0, 0, j < outward, 0)
        return self.estimate(0, around, outward + inward, True, NULL)

    cdef inline double estimate(
        self, uint64_t vertex, Neighbor* around, int degree, bint by_default, const EdgeRun* run
    ) noexcept nogil:
        """A run, if given, stands in for the neighbors."""
        cdef const double* proposal = self.proposal(vertex, around, degree, by_default)
        if proposal == NULL:
            return NAN
        cdef double chance, least, unsure = 0, sure = 1, look_ups = 0, acceptance = 0
        cdef int c, j
        for c in range(self.weights.q):
            if c == 0 or not self.weights.potts_like:  # else all states have the same least share
                unsure, sure = 0, 1
                for j in range(degree):
                    if run != NULL:
                        least = fabs(contrast_in(run, vertex, j))
                    elif by_default or self.pin(around[j].id) == FREE:
                        least = self.least_share(self.table(vertex, around + j, by_default), c)
                    else:
                        continue
                    unsure += 1 - least
                    sure *= least
            chance = proposal[c] - (proposal[c - 1] if c else 0)
            look_ups += chance * unsure
            acceptance += chance * sure
        return look_ups / acceptance if acceptance > 0 else INFINITY

    def follow(self, plan):
        cdef int parity, c, q = self.weights.q, degree = self.stencil.degree
        cdef const double* proposal
        self.plain_vetoes, self.loose_vetoes = self.shares.vetoes
        self.cuts = np.full((2, max(2 * q, 32)), cut(1), dtype=np.uint32)
        self.depth = 0
        cdef Neighbor* around = self.scratch()
        for parity in range(2):
            memcpy(around, self.stencil.around[parity], degree * sizeof(Neighbor))
            proposal = self.proposal(0, around, degree, True)
            for c in range(q):
                if proposal == NULL:  # then no site of this parity has the default weights
                    break
                self.cuts[parity, c] = cut(proposal[c])
        self.planes = SHARED_PLANES + (q - 1 if len(plan.weighted) and q <= MOST_OWN_CUTS else 0)
        StatelessSampler.follow(self, plan)

    cdef int weigh(self, uint32_t* cell, uint64_t vertex) except -1 nogil:
        cdef int parity, c, i, degree = 0, own_cuts = self.planes - SHARED_PLANES
        cdef int pitch = self.tile.sweeps[0].pitch
        cdef uint32_t* plane
        for parity in range(0 if self.tile.varied else 2):
            for c in range(own_cuts):
                plane = self.tile.sweeps[parity].cells + (SHARED_PLANES + c) * pitch
                for i in range(self.tile.sweeps[parity].count):
                    plane[i] = self.cuts[parity, c]
        cdef Neighbor* around = self.scratch()
        if not self.balanced:
            degree = self.graph.neighbors(vertex, around)
        cdef const double* proposal = self.proposal(vertex, around, degree, False)
        if proposal == NULL or own_cuts == 0:
            cell[FLAGS * pitch] |= IRREGULAR
            return 0
        for c in range(own_cuts):
            cell[(SHARED_PLANES + c) * pitch] = cut(proposal[c])
        return 0

    cdef int advance(self, const Sweep* sweep) noexcept nogil:
        cdef Thresholds rule
        cdef Py_ssize_t view
        cdef int j
        rule.q, rule.two_levels = self.weights.q, self.weights.potts_like
        rule.own_cuts = self.tile.varied and self.planes > SHARED_PLANES
        rule.cuts = &self.cuts[sweep.parity, 0]
        for j in range(sweep.degree):
            view = self.weights.plain_table(&self.stencil.around[sweep.parity][j]).view
            rule.vetoes[j] = (
                &self.loose_vetoes[view, 0] if rule.own_cuts else &self.plain_vetoes[view, 0]
            )
        return sweeps[vector_path()](sweep, &rule)
