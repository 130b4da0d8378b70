"""Colorings with no state. docs/formats/backward.md argues why this is exact and local."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, open_stream, uniform, word
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.kernel.sampler cimport FREE
from localgibbs.kernel.sorted_sets cimport contains, insert, skip_over
from localgibbs.kernel.topology cimport (
    MOST_IMAGES, STENCIL_AXES, STENCIL_DEGREE, Neighbor, RandomRegularTopology
)
from localgibbs.kernel.vector cimport MAX_LANES, lowest_bit, prefetch, vector_path
from localgibbs.methods.backward.stateless_sampler cimport SHARED_PLANES, StatelessSampler, Sweep


cdef extern from * nogil:
    """
    #define LG_BODY "lookahead_lanes.h"
    #include "each_path.h"
    static __typeof__(lookahead_sweep_portable) *const sweeps[] = LG_PATHS(lookahead_sweep);
    static __typeof__(lookahead_spread_portable) *const spreads[] = LG_PATHS(lookahead_spread);
    static __typeof__(lookahead_screen_portable) *const screens[] = LG_PATHS(lookahead_screen);
    """
    const int TILE_DRAWS "LG_TILE_DRAWS"
    ctypedef struct Colors "lg_colors":
        uint32_t q, cutoff
        int draws
    int (*sweeps[3])(const Sweep*, Colors) noexcept
    ctypedef struct Spread "lg_spread":
        int ndim
        bint binary
        uint64_t lasts[STENCIL_AXES]
        uint64_t strides[STENCIL_AXES]
        uint32_t steps[2][STENCIL_DEGREE][3]
    bint (*spreads[3])(uint32_t*, size_t, size_t, int, const Spread*, uint32_t*) noexcept
    void (*screens[3])(
        uint64_t, const uint32_t*, int, int, int, Colors, uint32_t*, uint64_t*
    ) noexcept

cdef enum:
    SPARES = 2
    BATCH = MOST_IMAGES  # updates screened at once
    SET_WORDS = BATCH // 64  # of a set of them
    PITCH = BATCH + 64  # not a power of two, which would put all planes in one set of the cache
    FEWEST_SCREENED = 4
    LEVELS = 10  # of batches that wait for each other

# Updates that are resolved together. Those that they must ask form the next level's batch.
ctypedef struct Batch:
    int count
    int32_t colors[BATCH]
    int askers[BATCH]  # the update one level up that waits for each
    uint32_t proposals[2][PITCH]
    uint32_t* planes  # see lookahead_lanes.h
    uint64_t* hits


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
cdef class LookaheadSampler(StatelessSampler):
    """The lookahead rule for colorings, with vector code for tiles and scattered vertices."""

    cdef Palette palette
    cdef Colors colors
    cdef uint32_t proposals
    cdef Batch* batches
    cdef object batch_memory
    cdef Spread spread  # the stencil, for vector code
    cdef RandomRegularTopology permuted  # the graph, if its edges can be found many at a time
    cdef public bint screens_batches

    def __init__(self, graph, pins, Palette palette not None, uint32_t proposals):
        StatelessSampler.__init__(self, graph, pins)
        self.palette = palette
        self.colors = Colors(palette.q, (0U - palette.q) % palette.q, proposals + SPARES)
        self.proposals = proposals
        self.spare_bytes = (1 + 2 * proposals) * <size_t>graph.max_degree * sizeof(uint32_t)
        self.planes = SHARED_PLANES + (self.colors.draws + 3) // 4 * 4
        if self.colors.draws > TILE_DRAWS:
            self.stencil.degree = 0
        if isinstance(graph, RandomRegularTopology):
            if (<RandomRegularTopology>graph).stated_degree == graph.max_degree:
                self.permuted = graph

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
        # Fault "no second spare": spare = q
        if contains(spare, asked, b) and wide_chance(draws, k + 3, s * q, (q - s) * (q - b)):
            return spare
        assert s + b < q
        # Fault "the fallback never gives the last color": q -= 1
        return skip_over(uniform(draws, k + 2, q - s - b), barred, s + b)

    cdef int advance(self, const Sweep* sweep) noexcept nogil:
        return sweeps[vector_path()](sweep, self.colors)

    cdef int answer_all(self, const uint64_t* ids, int32_t* out, Py_ssize_t count) except -1 nogil:
        if not self.screens_batches or count < 4 * FEWEST_SCREENED:
            return StatelessSampler.answer_all(self, ids, out, count)
        if self.batches == NULL:
            with gil:
                self.make_batches()
        cdef Batch* batch = self.batches
        cdef uint32_t* planes = batch.planes
        cdef Py_ssize_t i, size
        while count:
            batch.count = size = min(count, <Py_ssize_t>BATCH)
            for i in range(size):
                put_update(planes + i, ids[i], FINAL_ROUND)
            for i in range(size, min(count, 2 * size), 8):  # on their way while this batch runs
                prefetch(ids + i)
            self.resolve_batch(batch)
            memcpy(out, batch.colors, size * sizeof(int32_t))
            ids, out, count = ids + size, out + size, count - size
        return 0

    cdef int make_batches(self) except -1:
        cdef int level, parity, j, slots = self.graph.max_degree
        cdef const Neighbor* other
        # One plane more than a level needs, so that its planes can start on a cache line.
        cdef uint32_t[:, ::1] planes = np.zeros((LEVELS, (4 + 3 * slots) * PITCH), np.uint32)
        cdef uint64_t[:, ::1] hits = np.zeros((LEVELS, 2 * slots * PITCH // 64), np.uint64)
        cdef uint64_t[::1] batches = np.zeros(LEVELS * sizeof(Batch) // 8 + 1, np.uint64)
        self.batch_memory = planes, hits, batches
        self.batches = <Batch*>&batches[0]
        for level in range(LEVELS):
            self.batches[level].planes = &planes[level, 0] + -<size_t>&planes[level, 0] % 64 // 4
            self.batches[level].hits = &hits[level, 0]
        for parity in range(2):
            for j in range(self.stencil.degree):
                other = &self.stencil.around[parity][j]
                self.spread.steps[parity][j] = [<uint32_t>other.id, other.id >> 32, other.lag]
        self.spread.ndim, self.spread.binary = self.stencil.ndim, self.stencil.binary
        for j in range(self.stencil.ndim):
            self.spread.lasts[j] = self.stencil.axes[j].last
            self.spread.strides[j] = self.stencil.axes[j].stride
        return 0

    cdef int resolve_batch(self, Batch* batch) except -1 nogil:
        """`resolve` for many updates. Vector code finds the few checks that need recursion."""
        cdef uint64_t waiting[SET_WORDS]
        cdef uint64_t left[SET_WORDS]  # to the scalar rule
        cdef int i, k, at, slots = self.graph.max_degree
        for i in range(SET_WORDS):
            at = batch.count - 64 * i
            waiting[i] = ~0ULL if at >= 64 else (1ULL << max(at, 0)) - 1
            left[i] = 0
        if batch.count >= FEWEST_SCREENED and batch + 1 < self.batches + LEVELS:
            self.gather_neighbors(batch, left)
            memset(batch.hits, 0, 2 * slots * PITCH // 8)
            screens[vector_path()](
                self.key, batch.planes, batch.count, PITCH, slots, self.colors,
                batch.proposals[0], batch.hits,
            )
            self.updates += batch.count
            self.checks += batch.count * slots
            memcpy(batch.colors, batch.proposals[0], batch.count * sizeof(int32_t))
            for i in range(SET_WORDS):
                waiting[i] &= ~left[i]
            for k in range(min(self.proposals, 2U)):
                self.keep_refused(batch, k, waiting)
        for i in range(SET_WORDS):
            left[i] |= waiting[i]
            while left[i]:
                at = 64 * i + take_lowest(&left[i])
                self.pause()
                batch.colors[at] = self.resolve(
                    id_at(batch.planes + at), batch.planes[2 * PITCH + at]
                )
        return self.pause()

    cdef int gather_neighbors(self, Batch* batch, uint64_t* special) except -1 nogil:
        """Fill in the neighbors' planes, and add the updates at or next to a pin or a list."""
        cdef uint32_t parities[BATCH + MAX_LANES]
        cdef int i, j, slots = self.graph.max_degree
        if self.permuted is not None:
            self.gather_images(batch)
        elif not self.stencil.degree:
            for i in range(batch.count):
                self.gather_around(batch.planes + i)
        elif spreads[vector_path()](
            batch.planes, batch.count, PITCH, slots, &self.spread, parities
        ):
            for i in range(batch.count):
                if parities[i] > 1:
                    self.gather_around(batch.planes + i)
        for i in range(batch.count if self.pinned_ids.shape[0] or self.palette.ids.shape[0] else 0):
            for j in range(1 + slots):
                if self.is_special(id_at(batch.planes + 3 * j * PITCH + i)):
                    special[i // 64] |= 1ULL << i % 64
                    break
        return 0

    cdef int gather_around(self, uint32_t* update) except -1 nogil:
        cdef Neighbor* around = self.scratch()
        cdef int j, degree = self.graph.neighbors(id_at(update), around)
        for j in range(degree):
            put_update(
                update + 3 * (1 + j) * PITCH, around[j].id, update[2 * PITCH] + around[j].lag
            )
        for j in range(degree, self.graph.max_degree):
            put_update(update + 3 * (1 + j) * PITCH, id_at(update), 0)
        return 0

    cdef void gather_images(self, Batch* batch) noexcept nogil:
        """A neighbor may come twice or out of order, which the screen does not mind."""
        cdef uint64_t ids[BATCH]
        cdef uint64_t others[BATCH]
        cdef uint32_t* planes = batch.planes
        cdef uint32_t round
        cdef int i, j, count = batch.count
        for i in range(count):
            ids[i] = id_at(planes + i)
        for j in range(self.graph.max_degree):
            self.permuted.images(j, ids, count, others)
            for i in range(count):
                round = (planes[2 * PITCH + i] + (others[i] > ids[i])) * (others[i] != ids[i])
                put_update(planes + 3 * (1 + j) * PITCH + i, others[i], round)

    cdef int keep_refused(self, Batch* batch, int k, uint64_t* waiting) except -1 nogil:
        """Cut `waiting` down to the updates whose proposal k is taken, and move those on."""
        cdef Batch* asked = batch + 1
        cdef uint64_t refused[SET_WORDS]
        cdef uint64_t bits
        cdef const uint32_t* update
        cdef int i, j, at
        memset(refused, 0, sizeof(refused))
        asked.count = 0
        for j in range(self.graph.max_degree):
            for i in range((batch.count + 63) // 64):
                bits = batch.hits[(2 * j + k) * (PITCH // 64) + i] & waiting[i]
                while bits:
                    at = 64 * i + take_lowest(&bits)
                    update = batch.planes + 3 * (1 + j) * PITCH + at
                    put_update(asked.planes + asked.count, id_at(update), update[2 * PITCH])
                    asked.askers[asked.count] = at
                    asked.count += update[2 * PITCH] != 0
                    if asked.count == BATCH:
                        self.ask(batch, k, refused)
        self.ask(batch, k, refused)
        memcpy(waiting, refused, sizeof(refused))
        return 0

    cdef int ask(self, Batch* batch, int k, uint64_t* refused) except -1 nogil:
        """Resolve and empty the next level's batch, and add the askers whose proposal k it took."""
        cdef Batch* asked = batch + 1
        cdef int i, at
        cdef bint taken
        if asked.count:
            self.resolve_batch(asked)
        for i in range(asked.count):
            at = asked.askers[i]
            taken = <uint32_t>asked.colors[i] == batch.proposals[k][at]
            refused[at // 64] |= <uint64_t>taken << at % 64
            batch.colors[at] = batch.proposals[k | (refused[at // 64] >> at % 64 & 1)][at]
        asked.count = 0
        return 0

    cdef inline bint is_special(self, uint64_t vertex) noexcept nogil:
        return self.pin(vertex) != FREE or self.palette.of(vertex).colors != NULL


cdef inline void put_update(uint32_t* update, uint64_t vertex, uint32_t round) noexcept nogil:
    update[0], update[PITCH], update[2 * PITCH] = <uint32_t>vertex, vertex >> 32, round


cdef inline uint64_t id_at(const uint32_t* update) noexcept nogil:
    return <uint64_t>update[PITCH] << 32 | update[0]


cdef inline int take_lowest(uint64_t* bits) noexcept nogil:
    cdef int place = lowest_bit(bits[0])
    bits[0] &= bits[0] - 1
    return place
