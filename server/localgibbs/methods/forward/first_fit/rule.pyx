"""The first proposal that no neighbor has, and the colors that this may turn out to be."""

from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport Stream, digit, open_stream, word
from localgibbs.kernel.palette cimport ColorList, Palette, color_at, rank_of
from localgibbs.kernel.sorted_sets cimport contains, insert
from localgibbs.kernel.topology cimport Topology
from localgibbs.kernel.vector cimport vector_path
from localgibbs.methods.forward.bounding.cells cimport (
    ALL_STATES, LISTED, MAX_LISTED, may_have, state_in
)
from localgibbs.methods.forward.bounding.rule cimport Input, Run, BoundingRule, Site


cdef extern from * nogil:
    """
    #define LG_BODY "sweep.h"
    #include "each_path.h"
    static __typeof__(first_fit_sweep_portable) *const sweep_paths[] = LG_PATHS(first_fit_sweep);
    """
    ctypedef int (*Sweep)(const Run*, uint32_t) noexcept
    Sweep sweep_paths[3]

ctypedef struct Holder:  # a neighbor that is not known
    uint32_t cell
    int32_t color  # the one that it is matched to, or -1
    int search  # the latest that came here


cdef inline int32_t proposal(Stream* draws, uint32_t index, uint32_t size) noexcept nogil:
    """A place in a list, or -1 for a draw that would make the places unequal."""
    cdef uint64_t product
    if size <= 256:
        product = digit(draws, index, 0) * size
        # Fault "uneven draws are kept": return product >> 8
        return <int32_t>(product >> 8) if product & 255 >= 256 % size else -1
    product = <uint64_t>word(draws, index, 0) * size
    return <int32_t>(product >> 32) if <uint32_t>product >= (0U - size) % size else -1


cdef inline bint is_among(uint32_t color, const uint32_t* colors, int count) noexcept nogil:
    cdef int i
    cdef bint found = False
    for i in range(count):
        found |= colors[i] == color
    return found


cdef class FirstFitRule(BoundingRule):
    """Bounds a site by the proposals that its unknown neighbors could all rule out at once."""

    cdef Palette palette
    cdef uint32_t* taken  # the colors of known neighbors
    cdef Holder* holders
    cdef int holder_count

    def __init__(self, Topology graph not None, pins, Palette palette not None, bint vectorized):
        BoundingRule.__init__(self, graph, pins, palette.q, vectorized)
        self.palette = palette
        self.taken = <uint32_t*>self.allot(graph.max_degree * sizeof(uint32_t))
        self.holders = <Holder*>self.allot(graph.max_degree * sizeof(Holder))

    cdef int list_inputs(self, uint64_t vertex, Input* out) except -1 nogil:
        cdef int degree = BoundingRule.list_inputs(self, vertex, out)
        self.sweeps &= self.palette.of(vertex).colors == NULL and <int>self.palette.q > degree
        return degree

    cdef int most_listed(self, int degree) noexcept nogil:
        return min(degree + 1, MAX_LISTED)

    cdef int sweep(self, const Run* run) noexcept nogil:
        return sweep_paths[vector_path()](run, self.palette.q)

    cdef bint depends_on(self, const Site* site, int link, uint32_t cell) noexcept nogil:
        cdef uint32_t other = site.cell[site.links[link].offset]
        if not self.coding.wide or cell == self.coding.anything:
            return self.coding.wide or cell & other != 0
        cdef const uint32_t* listed = self.coding.pool + (cell - LISTED)
        cdef uint32_t i
        for i in range(listed[0]):
            if may_have(&self.coding, other, listed[1 + i]):
                return True
        return False

    cdef int bound(self, const Site* site) except -1 nogil:
        cdef ColorList allowed = self.palette.of(site.vertex)
        # A list no longer than the degree can run out, which only an exact count shows.
        cdef bint short = allowed.size <= <uint32_t>site.degree
        cdef int j, taken = 0, count = 0
        cdef uint32_t cell, index = 0
        cdef int32_t color, rank
        self.holder_count = 0
        for j in range(site.degree):
            cell = site.cell[site.links[j].offset]
            color = state_in(&self.coding, cell)
            if color < 0:
                self.holders[self.holder_count] = Holder(cell, -1, 0)
                self.holder_count += 1
            elif not short:
                self.taken[taken] = color
                taken += 1
            elif rank_of(allowed, color) >= 0 and not contains(color, self.taken, taken):
                taken = insert(color, self.taken, taken)
        cdef Stream draws
        open_stream(&draws, site.key, site.vertex, site.round)
        while <uint32_t>(taken + count) < allowed.size:
            rank = proposal(&draws, index, allowed.size)
            index += 1
            if rank < 0:
                continue
            color = color_at(allowed, rank)
            if is_among(color, self.taken, taken) or is_among(color, self.found, count):
                continue
            if count == MAX_LISTED:
                return ALL_STATES
            self.found[count] = color
            count += 1
            # Fault "the bound stops a color early" if count == self.holder_count: break
            if count > self.holder_count or not self.match(color, count):
                break
        self.checks += count * self.holder_count
        return count

    cdef bint match(self, uint32_t color, int search) noexcept nogil:
        """Give a color to a neighbor that may have it, moving others on if need be (Kuhn)."""
        cdef Holder* holder
        cdef int j
        for j in range(self.holder_count):
            holder = self.holders + j
            if holder.color < 0 and may_have(&self.coding, holder.cell, color):
                holder.color = color
                return True
        for j in range(self.holder_count):
            holder = self.holders + j
            if holder.search != search and may_have(&self.coding, holder.cell, color):
                holder.search = search
                if self.match(holder.color, search):
                    holder.color = color
                    return True
        return False
