"""Colorings over M and L: Resolve, Check and both Evaluate procedures of Liu, Wang and Yin.

An update's cell is written only when a call on it ends. A vertex that was cut short therefore
repeats the same draws and questions when it is asked again, and ends as if it had never stopped,
provided that nothing else was asked in between. `Revealed.pending` sees to that.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport FINAL_ROUND, open_stream
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.sorted_sets cimport first_at_least, insert, skip_over
from localgibbs.kernel.topology cimport LatticeTopology, Neighbor, Stencil, inner_class
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.backward.stateful.cells cimport (
    MISS_BITS, MISS_SHIFT, MOST_MISSES, NARROW_RANKS, RESOLVED, UNRESOLVED, WIDE, Cell, after_no,
    color_of, likely, misses_of, resolved_cell
)
from localgibbs.methods.backward.stateful.factories cimport (
    Coin, Cursor, Ratio, divide, next_uniform
)
from localgibbs.methods.backward.stateful.revealed cimport GROUP_SIZE, NEAR_ROUNDS, Revealed

from localgibbs_client.errors import StoredFormatError


cdef extern from * nogil:
    """
    #define LG_BODY "stateful_lanes.h"
    #include "each_path.h"
    static __typeof__(group_block_portable) *const group_block[] = LG_PATHS(group_block);
    static __typeof__(count_misses_portable) *const count_misses[] = LG_PATHS(count_misses);
    """
    void (*group_block[3])(uint64_t, const uint64_t*, uint32_t, uint32_t, uint32_t[][16]) noexcept
    void (*count_misses[3])(uint64_t, uint64_t, uint32_t, uint32_t, int, int, Cell*) noexcept

cdef enum:  # the shape of a block
    UNSEEN
    IRREGULAR
    INNER  # its sites have the stencil's neighbors; 1 more if the first has odd parity

# How many draws of a round are worth making ahead. A window seldom reads more.
cdef int[NEAR_ROUNDS] DRAWS_AHEAD = [0, 4, MOST_MISSES, 4]

ctypedef struct Update:  # an unresolved update, while a call works on it
    void* sampler
    Py_ssize_t at  # the place of its cell
    uint32_t round
    ColorList allowed
    uint32_t size  # |L(t)|
    int degree
    const Neighbor* neighbors
    uint64_t base  # what to add to their ids
    Cursor draws


@cython.final
cdef class SharedColoring(Sampler):
    """The coloring rules whose queries share what they reveal, in one `Revealed`."""

    cdef Palette palette
    cdef Revealed state
    cdef bint use_factory
    cdef Stencil stencil
    cdef uint32_t quick_colors  # a check for a color below this may be answered from the cell alone
    cdef bint in_run  # the query goes along the ids, so that whole blocks will be needed

    def __init__(self, graph, pins, Palette palette not None, bint use_factory):
        Sampler.__init__(self, graph, pins)
        self.palette = palette
        self.use_factory = use_factory
        self.spare_bytes = graph.max_degree * sizeof(uint32_t)
        self.state = Revealed()
        if isinstance(graph, LatticeTopology) and (<LatticeTopology>graph).stencil.compact:
            self.stencil = (<LatticeTopology>graph).stencil

    cdef int begin(self, object budget) except -1:
        Sampler.begin(self, budget)
        self.quick_colors = 0 if self.tracing or self.palette.ids.shape[0] else NARROW_RANKS
        self.in_run = False
        return 0

    def extend(
        self, Revealed state not None, uint64_t key, const uint64_t[::1] ids, int32_t[::1] out,
        budget
    ):
        cdef Revealed own = self.state
        cdef uint32_t words[4][GROUP_SIZE]
        cdef Py_ssize_t i, lane, grouped = ids.shape[0] - ids.shape[0] % GROUP_SIZE
        if out.shape[0] != ids.shape[0]:
            raise ValueError("out needs a place for each id")
        self.begin(budget)
        state.reserve(ids.shape[0])
        self.state, self.key = state, key
        try:
            with nogil:
                for i in range(ids.shape[0]):
                    lane = <size_t>i % GROUP_SIZE
                    if lane == 0 and i < grouped:
                        group_block[vector_path()](key, &ids[i], FINAL_ROUND, 0, words)
                    if state.has_pending:
                        out[i] = self.revealed_color(ids[i])
                        if out[i] != UNRESOLVED:
                            continue
                        self.answer(state.pending_vertex)
                    self.in_run = i and ids[i] == ids[i - 1] + 1
                    out[i] = self.reveal(ids[i], &words[0][lane] if i < grouped else NULL)
                self.report()
        finally:
            self.state = own

    def check_under(
        self, const uint64_t[::1] keys, uint64_t vertex, const int32_t[::1] colors,
        uint8_t[:, ::1] out, budget
    ):
        cdef Py_ssize_t row, i
        if out.shape[0] != keys.shape[0] or out.shape[1] != colors.shape[0]:
            raise ValueError("out needs a row for each key and a column for each color")
        self.begin(budget)
        for row in range(keys.shape[0]):
            self.restart(keys[row])
            self.start_vertex(vertex)
            for i in range(colors.shape[0]):
                out[row, i] = self.check(vertex, FINAL_ROUND, colors[i])

    cdef int32_t revealed_color(self, uint64_t vertex) except -2 nogil:
        cdef int32_t pinned = self.pin(vertex)
        if pinned != FREE:
            return pinned
        cdef Py_ssize_t at = self.find(vertex, FINAL_ROUND)
        return color_of(self.state.cells[at])

    cdef int restart(self, uint64_t key) except -1 nogil:
        self.key = key
        return self.state.clear()

    cdef int32_t answer(self, uint64_t vertex) except -1 nogil:
        return self.reveal(vertex, NULL)

    cdef inline int32_t reveal(self, uint64_t vertex, const uint32_t* words) except -1 nogil:
        # A graph that fails at the vertex itself does so before any draw, and leaves none pending.
        if not self.graph.regular and not self.stencil.degree:
            self.graph.degree(vertex, self.scratch())
        self.state.pending_vertex, self.state.has_pending = vertex, True
        self.start_vertex(vertex)
        cdef int32_t color = self.propose(vertex, FINAL_ROUND, words)
        self.state.has_pending = False
        return color

    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil:
        return self.propose(vertex, round, NULL)

    cdef inline int32_t propose(
        self, uint64_t vertex, uint32_t round, const uint32_t* words
    ) except -1 nogil:
        """Propose colors of L(t), without repeats, until no neighbor has the proposal.

        `words` is NULL or the update's column of a `group_block`.
        """
        cdef int32_t color = self.pin(vertex)
        if color != FREE:
            return color
        cdef Update t
        t.at = self.find(vertex, round)
        if self.state.cells[t.at] & RESOLVED:
            return color_of(self.state.cells[t.at])
        t.allowed = self.palette.of(vertex)
        cdef Neighbor* frame = self.enter_update(&t, vertex, round)
        self.open(&t, vertex, round)
        cdef int i
        if words != NULL:
            t.draws.stream.block = 0
            for i in range(4):
                t.draws.stream.words[i] = words[i * GROUP_SIZE]
        cdef uint32_t* refused = <uint32_t*>(frame + t.degree)  # places in L(t)
        cdef uint32_t place, count = 0
        while True:
            place = skip_over(next_uniform(&t.draws, t.size - count), refused, count)
            color = self.listed_color(&t, place)
            if not self.taken(&t, color, t.degree):
                break
            assert count < <uint32_t>t.degree
            count = insert(place, refused, count)
        self.leave()
        self.state.cells[t.at] = resolved_cell(color)
        return color

    cdef int check(self, uint64_t vertex, uint32_t round, int32_t color) except -1 nogil:
        """Whether the update gives `color`. A no removes it from L(t), and a yes sets M(t)."""
        self.count_check(vertex, round)
        cdef int32_t pinned = self.pin(vertex)
        if pinned != FREE:
            return pinned == color
        cdef Update t
        t.at = self.find(vertex, round)
        cdef Cell cell = self.state.cells[t.at]
        if cell & RESOLVED:
            return color_of(cell) == color
        t.allowed = self.palette.of(vertex)
        cdef int32_t rank = self.listed_rank(&t, color)
        if rank < 0:
            return False
        if cell & MISS_BITS:
            self.state.remove(t.at, rank, self.state.next_draw(cell) + 1)
            self.state.expect_misses(t.at, misses_of(cell) - 1)
            return False
        t.degree = self.graph.max_degree
        if not self.graph.regular and self.shape(&t, vertex) < INNER:
            t.degree = self.graph.degree(vertex, self.scratch())
        self.open(&t, vertex, round)

        cdef bint hit
        if self.use_factory:
            if t.size <= 50 * <uint64_t>self.graph.max_degree:
                return self.resolve(vertex, round) == color
            hit = next_uniform(&t.draws, t.size) < 2
        else:
            if t.size <= 2 * <uint64_t>t.degree:
                return self.resolve(vertex, round) == color
            hit = next_uniform(&t.draws, t.size - t.degree) == 0
        if hit:
            self.enter_update(&t, vertex, round)
            hit = not self.taken(&t, color, t.degree) and self.confirms(&t)
            self.leave()
        if hit:
            self.state.cells[t.at] = resolved_cell(color)
        else:
            # Fault "a refused color stays in the list": return False
            self.state.remove(t.at, rank, t.draws.next)
        return hit

    cdef inline int confirms(self, Update* t) except -1 nogil:
        """The coin that brings a free color's chance to 1 / (n - s), with s = |S ∩ L(t)|."""
        if not self.use_factory:
            # Fault "survives is always true": return True
            return self.survives(t)
        # Heads at n / 2(n - s). As n > 50Δ, the inner coin is above 1/2 by at least 12/25.
        return divide(&t.draws, Ratio(1, 2), Coin(flip_free_color, t), Ratio(12, 25))

    cdef int survives(self, Update* t) except -1 nogil:
        """Heads at (n - d) / (n - s). The loop's body goes on with chance s / d."""
        cdef int j
        cdef int32_t color
        while next_uniform(&t.draws, t.size) < t.degree:
            j = next_uniform(&t.draws, t.degree)
            color = self.resolve(t.base + t.neighbors[j].id, t.round + t.neighbors[j].lag)
            # Fault "survives counts a removed color" if not self.taken(t, color, j): continue
            # Fault "survives counts a repeated color twice": j = 0
            if self.listed_rank(t, color) < 0 or self.taken(t, color, j):
                return False
        return True

    cdef inline int taken(self, Update* t, int32_t color, int count) except -1 nogil:
        """Whether one of the first `count` neighbors has `color`."""
        cdef bint quick = <uint32_t>color < self.quick_colors and t.round < NEAR_ROUNDS
        cdef Cell cell, bit = <Cell>1 << color if quick else 0
        cdef Py_ssize_t at
        cdef const Neighbor* u
        cdef uint64_t base = t.base
        cdef uint32_t round = t.round
        for u in t.neighbors[:count]:
            if likely(bit != 0):  # most checks say no, and the cell alone shows it
                at = self.state.find_again(base + u.id, round + u.lag)
                if not at:
                    at = self.find_anew(base + u.id, round + u.lag)
                cell = self.state.cells[at]
                if likely(cell & (bit | MISS_BITS) != 0) and likely(not cell & WIDE):
                    self.state.cells[at] = after_no(cell, bit)
                    self.checks += 1
                    continue
            if self.check(base + u.id, round + u.lag, color):
                return True
        return False

    cdef inline Py_ssize_t find(self, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef Py_ssize_t at = self.state.find_again(vertex, round) if round <= NEAR_ROUNDS else 0
        return at if at else self.find_anew(vertex, round)

    cdef Py_ssize_t find_anew(self, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef Py_ssize_t at = self.state.find(vertex, round), lane = vertex % GROUP_SIZE
        if self.stencil.degree and self.state.header(at - lane).shape == UNSEEN:
            self.prepare(at - lane, vertex - lane, round)
        return at

    cdef inline void prepare(self, Py_ssize_t block, uint64_t first, uint32_t round) noexcept nogil:
        """Give a lattice's block its shape and, if a window will need them, its misses."""
        cdef int parity = inner_class(&self.stencil, first, GROUP_SIZE), d = self.stencil.degree
        self.state.header(block).shape = IRREGULAR if parity < 0 else INNER + parity
        if parity < 0 or round >= NEAR_ROUNDS or not self.in_run:
            return
        if self.use_factory or not self.quick_colors:
            return
        cdef Py_ssize_t row = first_at_least(self.pinned_ids, first)
        if row == self.pinned_ids.shape[0] or self.pinned_ids[row] - first >= GROUP_SIZE:
            count_misses[vector_path()](
                self.key, first, round, self.palette.q - d,
                min(DRAWS_AHEAD[round], <int>self.palette.q - 2 * d), MISS_SHIFT,
                self.state.cells + block,
            )

    cdef inline uint32_t shape(self, Update* t, uint64_t vertex) noexcept nogil:
        return self.state.header(t.at - vertex % GROUP_SIZE).shape

    cdef inline Neighbor* enter_update(
        self, Update* t, uint64_t vertex, uint32_t round
    ) except NULL nogil:
        """Like `enter`, but an inner site borrows the stencil's neighbors. Returns the frame."""
        cdef Neighbor* frame = self.enter_frame(vertex, round)
        cdef uint32_t shape = self.shape(t, vertex)
        if likely(shape >= INNER):
            t.neighbors, t.base = self.stencil.around[(shape - INNER + vertex) % 2], vertex
            t.degree = self.stencil.degree
        else:
            t.neighbors, t.base, t.degree = frame, 0, self.graph.neighbors(vertex, frame)
        return frame

    cdef inline int open(self, Update* t, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef uint32_t removed = self.state.removed_count(self.state.cells[t.at])
        if <uint64_t>removed + t.degree >= t.allowed.size:
            with gil:
                raise StoredFormatError("the stored state does not belong to this coloring")
        t.sampler = <void*>self
        t.round = round
        t.size = t.allowed.size - removed
        open_stream(&t.draws.stream, self.key, vertex, round)
        t.draws.next = self.state.next_draw(self.state.cells[t.at])
        return 0

    cdef inline int32_t listed_color(self, Update* t, uint32_t place) noexcept nogil:
        return color_at(t.allowed, self.state.rank_at(self.state.cells[t.at], place))

    cdef inline int32_t listed_rank(self, Update* t, int32_t color) noexcept nogil:
        """The color's rank in the vertex's list if it is still in L(t), else -1."""
        cdef int32_t rank = rank_of(t.allowed, color)
        return -1 if rank < 0 or self.state.is_removed(self.state.cells[t.at], rank) else rank


cdef int flip_free_color(void* context) except -1 nogil:
    """Heads at (n - s) / n: a uniform color of L(t) that no neighbor has."""
    cdef Update* t = <Update*>context
    cdef uint32_t place = next_uniform(&t.draws, t.size)
    cdef int32_t color = (<SharedColoring>t.sampler).listed_color(t, place)
    # Fault "the factory ignores its coin": return True
    return not (<SharedColoring>t.sampler).taken(t, color, t.degree)
