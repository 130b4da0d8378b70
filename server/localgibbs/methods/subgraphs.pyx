"""Find the vertices near some others, and the edges among them."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.spin_weights cimport Places
from localgibbs.kernel.topology cimport Neighbor, Topology
from localgibbs.methods.elimination.factors cimport Meter


cdef uint8_t[::1] room_for_neighbors(Topology graph):
    return np.empty((graph.max_degree + 1) * sizeof(Neighbor), np.uint8)


cdef class Found:
    """Distinct ids in the order of their coming, with an open hash set of their places."""

    cdef uint64_t[::1] ids
    cdef uint32_t[::1] slots  # one more than a place, or 0
    cdef Py_ssize_t count
    cdef int bits

    def __init__(self, most):
        self.bits = (2 * most + 1).bit_length()
        self.ids, self.slots = np.empty(most, np.uint64), np.zeros(1LL << self.bits, np.uint32)

    cdef void add(self, uint64_t vertex) noexcept nogil:
        cdef uint64_t slot = vertex * 0x9E3779B97F4A7C15ULL >> (64 - self.bits)
        while self.slots[slot]:
            if self.ids[self.slots[slot] - 1] == vertex:
                return
            slot = (slot + 1) & ((1ULL << self.bits) - 1)
        self.ids[self.count] = vertex
        self.count += 1
        self.slots[slot] = self.count


def reach(
    Topology graph, const uint64_t[::1] pinned, const uint64_t[::1] roots, Py_ssize_t limit, budget,
    int radius=-1
):
    cdef uint8_t[::1] room = room_for_neighbors(graph)
    cdef Neighbor* around = <Neighbor*>&room[0]
    cdef const uint64_t* pins = &pinned[0] if pinned.shape[0] else NULL
    cdef Meter meter = Meter(budget)
    cdef Found found = Found(max(limit, len(roots)) + graph.max_degree)
    cdef Py_ssize_t done, ring_end
    cdef int j, degree
    with nogil:
        for done in range(roots.shape[0]):
            found.add(roots[done])
        done, ring_end = 0, found.count
        while done < found.count <= limit and radius:
            if find_id(found.ids[done], pins, pinned.shape[0]) < 0:
                degree = graph.neighbors(found.ids[done], around)
                meter.pause(256 * degree)
                for j in range(degree):
                    found.add(around[j].id)
            done += 1
            if done == ring_end:
                radius, ring_end = radius - 1, found.count
    return np.sort(np.asarray(found.ids)[:min(found.count, limit + 1)])


def edges_among(Topology graph, Places places, const uint64_t[::1] ids, budget):
    cdef uint8_t[::1] room = room_for_neighbors(graph)
    cdef Neighbor* around = <Neighbor*>&room[0]
    cdef Meter meter = Meter(budget)
    cdef Py_ssize_t low, high, j, degree, count = 0
    edges = np.empty((2 * ids.shape[0] + graph.max_degree, 3), np.int32)
    cdef int32_t[:, ::1] out = edges
    for low in range(ids.shape[0]):
        if count + graph.max_degree > out.shape[0]:
            out = edges = np.concatenate([edges, np.empty_like(edges)])
        degree = graph.neighbors(ids[low], around)
        meter.pause(64 * degree)
        for j in range(degree):
            if around[j].id > ids[low]:
                high = find_id(around[j].id, &ids[0], ids.shape[0])
                if high >= 0:
                    out[count, 0], out[count, 1] = low, high
                    out[count, 2] = 0 if places is None else places.view(ids[low], around + j)
                    count += 1
    return edges[:count]
