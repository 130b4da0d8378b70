"""Find a variable's ancestors, and draw each from the row that its parents pick."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport Stream, below, digit, open_stream


cdef enum:
    LANES = 32
    ROUND = 2  # elimination reads round 1
    GROUP = 16  # variables whose first digits are one block of the generator


cdef class Rows:
    cdef const int64_t[::1] first_parent, last_parent, table
    cdef const uint32_t[::1] variables
    cdef const int32_t[::1] sizes
    cdef double[::1] shares
    cdef readonly object least, most

    def __init__(self, factors, own, cardinalities):
        self.variables, self.sizes = factors.variables, cardinalities
        self.first_parent = factors.scope_starts[own]
        self.last_parent = factors.scope_starts[own + 1] - 2
        self.table, self.shares = factors.table_starts[own], factors.entries.copy()
        self.least, self.most = np.full(len(own), np.inf), np.zeros(len(own))
        cdef const int64_t[::1] ends = factors.table_starts[own + 1]
        cdef double[::1] least = self.least, most = self.most
        cdef int64_t v, x, start
        cdef double total
        for v in range(ends.shape[0]):
            start = self.table[v]
            while start < ends[v]:
                total = 0
                for x in range(start, start + self.sizes[v]):
                    self.shares[x] = total = total + self.shares[x]
                for x in range(start, start + self.sizes[v] if total else 0):
                    self.shares[x] /= total
                least[v], most[v] = min(least[v], total), max(most[v], total)
                start += self.sizes[v]

    def ancestors(self, const uint64_t[::1] ids):
        cdef Py_ssize_t i, depth, count = 0, n = self.sizes.shape[0]
        cdef uint64_t[::1] order = np.empty(n, np.uint64)
        cdef uint32_t[::1] path = np.empty(n, np.uint32)
        # One more than the parents that the search has been to, or 255 once it has left.
        cdef uint8_t[::1] seen = np.zeros(n, np.uint8)
        cdef uint32_t v, parent
        for i in range(ids.shape[0]):
            if seen[ids[i]]:
                continue
            path[0], seen[ids[i]], depth = ids[i], 1, 1
            while depth:
                v = path[depth - 1]
                if self.first_parent[v] + seen[v] - 1 > self.last_parent[v]:
                    order[count], seen[v] = v, 255
                    count, depth = count + 1, depth - 1
                    continue
                parent = self.variables[self.first_parent[v] + seen[v] - 1]
                seen[v] += 1
                if not seen[parent]:
                    path[depth], seen[parent] = parent, 1
                    depth += 1
                elif seen[parent] != 255:
                    return None
        return np.array(order[:count])

    def draw(
        self, const uint64_t[::1] keys, const uint64_t[::1] known,
        const int32_t[:, ::1] known_states, const uint64_t[::1] order, const uint64_t[::1] ids,
        int32_t[:, ::1] out
    ):
        cdef Py_ssize_t i, lane, first = 0, lanes = min(keys.shape[0], LANES)
        cdef int32_t[:, ::1] states = np.empty((self.sizes.shape[0], lanes), np.int32)
        cdef const uint64_t[::1] groups = np.unique(np.asarray(order) // np.uint64(GROUP))
        cdef uint8_t[:, ::1] digits = np.empty((self.sizes.shape[0] + GROUP, LANES), np.uint8)
        cdef Stream draws
        cdef uint32_t j
        with nogil:
            while lanes:
                for lane in range(lanes):
                    for i in range(groups.shape[0]):
                        open_stream(&draws, keys[first + lane], groups[i], ROUND)
                        for j in range(GROUP):
                            digits[groups[i] * GROUP + j, lane] = digit(&draws, j, 0)
                    for i in range(known.shape[0]):
                        states[known[i], lane] = known_states[first + lane, i]
                for i in range(order.shape[0]):
                    self.draw_one(order[i], &keys[first], &digits[order[i], 0], lanes, states)
                for lane in range(lanes):
                    for i in range(ids.shape[0]):
                        out[first + lane, i] = states[ids[i], lane]
                first += lanes
                lanes = min(keys.shape[0] - first, LANES)

    cdef void draw_one(
        self, uint64_t v, const uint64_t* keys, const uint8_t* first_digits, int lanes,
        int32_t[:, ::1] states
    ) noexcept nogil:
        """One variable under several keys, whose work the processor can overlap."""
        cdef int32_t[LANES] rows
        cdef Stream draws
        cdef int32_t lane, parent, size, state, half, left
        cdef int64_t at
        cdef const double* shares
        for lane in range(lanes):
            rows[lane] = 0
        for at in range(self.first_parent[v], self.last_parent[v] + 1):
            parent = self.variables[at]
            size = self.sizes[parent]
            for lane in range(lanes):
                rows[lane] = rows[lane] * size + states[parent, lane]
        size = self.sizes[v]
        for lane in range(lanes):
            shares = &self.shares[self.table[v] + rows[lane] * size]
            # Halving by the first digit needs no branch, and nearly always settles the state.
            state, left = 0, size
            while left > 1:
                half = left >> 1
                state += half * (256 * shares[state + half - 1] <= first_digits[lane])
                left -= half
            if 256 * shares[state] < first_digits[lane] + 1:
                open_stream(&draws, keys[lane], v // GROUP, ROUND)
                while not below(&draws, v % GROUP, shares[state]):
                    state += 1
            states[v, lane] = state
