"""Colorings with no state. docs/methods.md argues why this is exact and local."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, open_stream, uniform, word
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.sorted_sets cimport contains, insert, skip_over
from localgibbs.methods.backward.stateless_sampler cimport UNKNOWN, Row, StatelessSampler
from localgibbs.kernel.topology cimport Neighbor
from localgibbs.kernel.vector cimport vector_path


cdef extern from * nogil:
    """
    #define LG_BODY "lookahead_lanes.h"
    #include "each_path.h"
    static __typeof__(lookahead_row_portable) *const row_steps[] = LG_PATHS(lookahead_row);
    static __typeof__(lookahead_screen_portable) *const screens[] = LG_PATHS(lookahead_screen);
    """
    ctypedef struct Colors "lg_colors":
        uint32_t q, cutoff
    ctypedef int (*RowStep)(const Row*, Colors) noexcept
    ctypedef void (*Screen)(
        uint64_t, const uint32_t*, int, int, int, int, Colors, uint32_t*
    ) noexcept
    RowStep row_steps[3]
    Screen screens[3]

cdef enum:
    SPARES = 2
    BATCH = 64  # vertices screened at once


cdef inline bint wide_chance(
    Stream* draws, uint32_t index, uint64_t top, uint64_t bottom
) noexcept nogil:
    """True at top / bottom, from draws `index` and `index + 1` as one 64-bit number."""
    cdef uint64_t value, share = <uint64_t>-1 // bottom
    cdef uint32_t retry = 0
    while True:
        value = word(draws, index, retry)
        value |= <uint64_t>word(draws, index + 1, retry) << 32
        if value < share * bottom:
            return value < share * top
        retry += 1


@cython.final
cdef class Lookahead(StatelessSampler):
    cdef Palette palette
    cdef Colors colors
    cdef uint32_t proposals

    def __init__(self, graph, pins, Palette palette not None, uint32_t proposals):
        StatelessSampler.__init__(self, graph, pins)
        self.palette = palette
        self.colors = Colors(palette.q, (0U - palette.q) % palette.q)
        self.proposals = proposals
        self.spare_bytes = (1 + 2 * proposals) * <size_t>graph.max_degree * sizeof(uint32_t)
        self.has_vector_step = proposals == 2

    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef int32_t color = self.recall(vertex, round)
        if color >= 0:
            return color
        cdef int j, degree
        cdef uint32_t k
        cdef Neighbor* around = self.enter(vertex, round, &degree)
        cdef ColorList allowed = self.palette.of(vertex)
        cdef Stream draws
        open_stream(&draws, self.key, vertex, round)
        for k in range(self.proposals):
            color = color_at(allowed, uniform(&draws, k, allowed.size))
            for j in range(degree):
                if self.check(around[j].id, round + around[j].lag, color):
                    break
            else:
                return self.finish(vertex, round, color)
        color = color_at(allowed, self.fall_back(&draws, allowed, around, degree))
        return self.finish(vertex, round, color)

    cdef inline int check(self, uint64_t vertex, uint32_t round, int32_t color) except -1 nogil:
        """Whether the update gives `color`, which must be a proposal of a neighbor's next one."""
        self.count_check(vertex, round)
        cdef int32_t known = self.recall(vertex, round)
        if known >= 0:
            return known == color
        cdef ColorList allowed = self.palette.of(vertex)
        cdef int32_t rank = rank_of(allowed, color)
        if rank < 0:
            return False
        cdef Stream draws
        cdef uint32_t k
        open_stream(&draws, self.key, vertex, round)
        for k in range(self.proposals + SPARES):
            if uniform(&draws, k, allowed.size) == <uint32_t>rank:
                return self.resolve(vertex, round) == color
        return False

    cdef int32_t fall_back(
        self, Stream* draws, ColorList allowed, Neighbor* around, int degree
    ) except -1 nogil:
        """A uniform free rank, which is a spare whenever the next round could ask about it."""
        cdef uint32_t* asked = <uint32_t*>(around + degree)  # B
        cdef uint32_t* barred = asked + self.proposals * <size_t>degree  # S, and then B as well
        cdef uint32_t s = 0, b = 0, k, spare
        cdef uint64_t q = allowed.size
        cdef int32_t rank
        cdef int j
        cdef Stream later
        cdef ColorList theirs
        for j in range(degree):
            rank = rank_of(allowed, self.resolve(around[j].id, draws.round + around[j].lag))
            if rank >= 0 and not contains(rank, barred, s):
                s = insert(rank, barred, s)
        for j in range(degree):
            if self.pin(around[j].id) != FREE:
                continue
            theirs = self.palette.of(around[j].id)
            open_stream(&later, self.key, around[j].id, draws.round + around[j].lag - 1)
            for k in range(self.proposals):
                rank = rank_of(allowed, color_at(theirs, uniform(&later, k, theirs.size)))
                if rank >= 0 and not contains(rank, barred, s + b):
                    insert(rank, barred, s + b)
                    b = insert(rank, asked, b)

        k = self.proposals
        spare = uniform(draws, k, q)
        if contains(spare, asked, b):
            return spare
        spare = uniform(draws, k + 1, q)
        if contains(spare, asked, b) and wide_chance(draws, k + 3, s * q, (q - s) * (q - b)):
            return spare
        assert s + b < q
        return skip_over(uniform(draws, k + 2, q - s - b), barred, s + b)

    cdef int advance(self, const Row* row) noexcept nogil:
        return row_steps[vector_path()](row, self.colors)

    def screen(self, uint64_t key, const uint64_t[::1] ids, int32_t[::1] out, budget):
        if out.shape[0] != ids.shape[0]:
            raise ValueError("out needs a place for each id")
        cdef int slots = self.graph.max_degree, count, i, j, degree
        cdef uint32_t[:, :, ::1] updates = np.zeros((1 + slots, 3, BATCH), dtype=np.uint32)
        cdef uint32_t first_proposals[BATCH]
        cdef bint plain[BATCH]
        cdef bint exceptions = self.pinned_ids.shape[0] or self.palette.ids.shape[0]
        cdef Py_ssize_t start = 0
        cdef uint64_t vertex
        cdef Neighbor* around
        cdef Neighbor other
        self.begin(budget)
        with nogil:
            self.restart(key)
            around = self.scratch()
            while start < ids.shape[0]:
                count = min(ids.shape[0] - start, <Py_ssize_t>BATCH)
                for i in range(count):
                    vertex = ids[start + i]
                    degree = self.graph.neighbors(vertex, around)
                    plain[i] = degree > 0 and not (exceptions and self.is_special(vertex))
                    updates[0, 0, i], updates[0, 1, i] = <uint32_t>vertex, vertex >> 32
                    updates[0, 2, i] = FINAL_ROUND
                    for j in range(slots):
                        other = around[j if j < degree else 0]
                        if exceptions and self.is_special(other.id):
                            plain[i] = False
                        updates[1 + j, 0, i] = <uint32_t>other.id
                        updates[1 + j, 1, i] = other.id >> 32
                        updates[1 + j, 2, i] = FINAL_ROUND + other.lag
                screens[vector_path()](
                    key, &updates[0, 0, 0], count, BATCH, slots, (self.proposals + SPARES + 3) // 4,
                    self.colors, first_proposals,
                )
                for i in range(count):
                    if plain[i] and first_proposals[i] != UNKNOWN:
                        out[start + i] = first_proposals[i]
                        self.updates += 1
                        self.checks += slots
                    else:
                        out[start + i] = self.answer(ids[start + i])
                start += count
                self.pause()
            self.report()

    cdef inline bint is_special(self, uint64_t vertex) noexcept nogil:
        return self.pin(vertex) != FREE or self.palette.of(vertex).colors != NULL
