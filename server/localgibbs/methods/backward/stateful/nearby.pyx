"""Guess which pages of state a query will touch, from the graph alone."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from localgibbs.kernel.topology cimport Neighbor, Topology

from localgibbs.methods.backward.stateful.revealed import PAGE_BITS


cdef inline bint add_new(uint64_t* table, int bits, uint64_t vertex) noexcept nogil:
    """Add to a hash set. Id 2**64 - 1 looks like a free slot, so it is new every time."""
    cdef size_t slot = (vertex ^ vertex >> 23) * 0x9E3779B97F4A7C15ULL >> (64 - bits)
    while table[slot]:
        if table[slot] == vertex + 1:
            return False
        slot = (slot + 1) & ((<size_t>1 << bits) - 1)
    table[slot] = vertex + 1
    return True


def pages_near(Topology graph not None, const uint64_t[::1] ids, int radius, Py_ssize_t extra):
    cdef Py_ssize_t limit = ids.shape[0] + extra, count = 0, done = 0, ring_end, i
    cdef int j, _, bits = (2 * <object>limit + 1).bit_length(), page_bits = PAGE_BITS
    cdef uint64_t* seen = <uint64_t*>calloc(<size_t>1 << bits, sizeof(uint64_t))
    cdef uint64_t* queue = <uint64_t*>calloc(limit + 1, sizeof(uint64_t))
    cdef Neighbor* around = <Neighbor*>calloc(graph.max_degree + 1, sizeof(Neighbor))
    try:
        if seen == NULL or queue == NULL or around == NULL:
            raise MemoryError
        with nogil:
            for i in range(ids.shape[0]):
                if add_new(seen, bits, ids[i]):
                    queue[count] = ids[i]
                    count += 1
            for _ in range(radius):
                ring_end = count
                while done < ring_end and count < limit:
                    for j in range(graph.neighbors(queue[done], around)):
                        if count < limit and add_new(seen, bits, around[j].id):
                            queue[count] = around[j].id
                            count += 1
                    done += 1
        pages = {}
        for i in range(count):
            if i == 0 or queue[i] >> page_bits != queue[i - 1] >> page_bits:
                pages[queue[i] >> page_bits] = None
        return list(pages)
    finally:
        free(seen)
        free(queue)
        free(around)
