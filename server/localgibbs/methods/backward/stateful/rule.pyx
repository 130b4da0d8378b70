"""Colorings over M and L: Resolve, Check and both Evaluate procedures of Liu, Wang and Yin.

An update's entry is written only when a call on it ends. A vertex that was cut short therefore
repeats the same draws and questions when it is asked again, and ends as if it had never stopped,
provided that nothing else was asked in between. `Revealed.pending` sees to that.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport FINAL_ROUND, open_stream, uniform
from localgibbs.methods.backward.stateful.factories cimport (
    Coin, Cursor, Ratio, divide, next_uniform
)
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.methods.backward.stateful.revealed cimport UNRESOLVED, Entry, Revealed
from localgibbs.kernel.sampler cimport FREE, Sampler
from localgibbs.kernel.sorted_sets cimport contains, insert, skip_over
from localgibbs.kernel.topology cimport Neighbor

from localgibbs_client.errors import StoredFormatError

ctypedef struct Update:  # an unresolved update, while a call works on it
    void* sampler
    Py_ssize_t entry
    uint32_t round
    ColorList allowed
    uint32_t size  # |L(t)|
    int degree
    Neighbor* neighbors
    Cursor draws


@cython.final
cdef class SharedColoring(Sampler):
    cdef Palette palette
    cdef Revealed state
    cdef bint use_factory

    def __init__(self, graph, pins, Palette palette not None, bint use_factory):
        Sampler.__init__(self, graph, pins)
        self.palette = palette
        self.use_factory = use_factory
        self.spare_bytes = graph.max_degree * sizeof(uint32_t)
        self.state = Revealed()

    def extend(
        self, Revealed state not None, uint64_t key, const uint64_t[::1] ids, int32_t[::1] out,
        budget
    ):
        cdef Revealed own = self.state
        cdef Py_ssize_t i
        if out.shape[0] != ids.shape[0]:
            raise ValueError("out needs a place for each id")
        self.begin(budget)
        self.state, self.key = state, key
        try:
            with nogil:
                for i in range(ids.shape[0]):
                    if state.has_pending:
                        out[i] = self.revealed_color(ids[i])
                        if out[i] != UNRESOLVED:
                            continue
                        self.answer(state.pending_vertex)
                    out[i] = self.answer(ids[i])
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
            self.vertex_start = self.updates + self.checks
            for i in range(colors.shape[0]):
                out[row, i] = self.check(vertex, FINAL_ROUND, colors[i])

    cdef int32_t revealed_color(self, uint64_t vertex) except -2 nogil:
        cdef int32_t pinned = self.pin(vertex)
        if pinned != FREE:
            return pinned
        cdef Py_ssize_t entry = self.state.entry(vertex, FINAL_ROUND)
        return self.state.entries[entry].color

    cdef int restart(self, uint64_t key) except -1 nogil:
        self.key = key
        return self.state.clear()

    cdef int32_t answer(self, uint64_t vertex) except -1 nogil:
        # A graph that fails at the vertex itself does so before any draw, and leaves none pending.
        if not self.graph.regular:
            self.graph.degree(vertex, self.scratch())
        self.state.pending_vertex, self.state.has_pending = vertex, True
        cdef int32_t color = Sampler.answer(self, vertex)
        self.state.has_pending = False
        return color

    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil:
        """Propose colors of L(t), without repeats, until no neighbor has the proposal."""
        cdef int32_t color = self.pin(vertex)
        if color != FREE:
            return color
        cdef Update t
        t.entry = self.state.entry(vertex, round)
        if self.state.entries[t.entry].color != UNRESOLVED:
            return self.state.entries[t.entry].color
        t.allowed = self.palette.of(vertex)
        t.neighbors = self.enter(vertex, round, &t.degree)
        self.open(&t, vertex, round)
        cdef uint32_t* refused = <uint32_t*>(t.neighbors + t.degree)  # places in L(t)
        cdef uint32_t place, count = 0
        while True:
            place = skip_over(next_uniform(&t.draws, t.size - count), refused, count)
            color = self.listed_color(&t, place)
            if not self.taken(&t, color, t.degree):
                break
            assert count < <uint32_t>t.degree
            count = insert(place, refused, count)
        self.leave()
        self.state.set_color(vertex, t.entry, color)
        return color

    cdef int check(self, uint64_t vertex, uint32_t round, int32_t color) except -1 nogil:
        """Whether the update gives `color`. A no removes it from L(t), and a yes sets M(t)."""
        self.count_check(vertex, round)
        cdef int32_t pinned = self.pin(vertex)
        if pinned != FREE:
            return pinned == color
        cdef Update t
        t.entry = self.state.entry(vertex, round)
        if self.state.entries[t.entry].color != UNRESOLVED:
            return self.state.entries[t.entry].color == color
        t.allowed = self.palette.of(vertex)
        cdef int32_t rank = self.listed_rank(&t, color)
        if rank < 0:
            return False
        cdef Entry* entry = self.state.entries + t.entry
        if entry.misses:
            self.state.remove(vertex, t.entry, rank, entry.draw + 1)
            entry.misses -= 1
            return False
        t.degree = self.graph.max_degree
        if not self.graph.regular:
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
            t.neighbors = self.enter(vertex, round, &t.degree)
            hit = not self.taken(&t, color, t.degree) and self.confirms(&t)
            self.leave()
        if hit:
            self.state.set_color(vertex, t.entry, color)
        else:
            self.state.remove(vertex, t.entry, rank, t.draws.next)
            if not self.use_factory:
                self.state.entries[t.entry].misses = coming_misses(&t)
        return hit

    cdef inline int confirms(self, Update* t) except -1 nogil:
        """The coin that brings a free color's chance to 1 / (n - s), with s = |S ∩ L(t)|."""
        if not self.use_factory:
            return self.survives(t)
        # Heads at n / 2(n - s). As n > 50Δ, the inner coin is above 1/2 by at least 12/25.
        return divide(&t.draws, Ratio(1, 2), Coin(flip_free_color, t), Ratio(12, 25))

    cdef int survives(self, Update* t) except -1 nogil:
        """Heads at (n - d) / (n - s). The loop's body goes on with chance s / d."""
        cdef int j
        cdef int32_t color
        while next_uniform(&t.draws, t.size) < t.degree:
            j = next_uniform(&t.draws, t.degree)
            color = self.resolve(t.neighbors[j].id, t.round + t.neighbors[j].lag)
            if self.listed_rank(t, color) < 0 or self.taken(t, color, j):
                return False
        return True

    cdef int taken(self, Update* t, int32_t color, int count) except -1 nogil:
        """Whether one of the first `count` neighbors has `color`."""
        cdef int j
        for j in range(count):
            if self.check(t.neighbors[j].id, t.round + t.neighbors[j].lag, color):
                return True
        return False

    cdef inline int open(self, Update* t, uint64_t vertex, uint32_t round) except -1 nogil:
        cdef Entry* entry = self.state.entries + t.entry
        if <uint64_t>entry.count + t.degree >= t.allowed.size:
            with gil:
                raise StoredFormatError("the stored state does not belong to this coloring")
        t.sampler = <void*>self
        t.round = round
        t.size = t.allowed.size - entry.count
        open_stream(&t.draws.stream, self.key, vertex, round)
        t.draws.next = entry.draw
        return 0

    cdef inline int32_t listed_color(self, Update* t, uint32_t place) noexcept nogil:
        cdef Entry* entry = self.state.entries + t.entry
        return color_at(t.allowed, skip_over(place, self.state.ranks + entry.removed, entry.count))

    cdef inline int32_t listed_rank(self, Update* t, int32_t color) noexcept nogil:
        """The color's rank in the vertex's list if it is still in L(t), else -1."""
        cdef Entry* entry = self.state.entries + t.entry
        cdef int32_t rank = rank_of(t.allowed, color)
        if rank < 0 or contains(rank, self.state.ranks + entry.removed, entry.count):
            return -1
        return rank


cdef inline int coming_misses(Update* t) noexcept nogil:
    """How many more checks the block at hand shows to fail adaptive's filter, one after another."""
    cdef uint32_t index = t.draws.next, size = t.size - 1
    while index >> 2 == t.draws.stream.block and size > 2 * <uint64_t>t.degree:
        if uniform(&t.draws.stream, index, size - t.degree) == 0:
            break
        index, size = index + 1, size - 1
    return index - t.draws.next


cdef int flip_free_color(void* context) except -1 nogil:
    """Heads at (n - s) / n: a uniform color of L(t) that no neighbor has."""
    cdef Update* t = <Update*>context
    cdef uint32_t place = next_uniform(&t.draws, t.size)
    cdef int32_t color = (<SharedColoring>t.sampler).listed_color(t, place)
    return not (<SharedColoring>t.sampler).taken(t, color, t.degree)
