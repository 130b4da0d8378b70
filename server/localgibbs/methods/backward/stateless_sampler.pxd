# A sampler whose states are a pure function of the key, so it may forget or repeat any work.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from localgibbs.kernel.sampler cimport Sampler


cdef extern from "layers.h" nogil:
    const uint32_t UNKNOWN "LG_UNKNOWN"

    ctypedef struct Row "lg_row":
        uint64_t key
        uint32_t round
        uint64_t row_start
        const uint32_t* columns
        int count, pitch
        const uint32_t* earlier[4]
        bint settled, blind
        uint32_t* out
        int* unknown

cdef enum:
    MEMO_BITS = 14
    ROUND_BITS = 12  # rounds stay below MAX_DEPTH plus the layers of a window

ctypedef struct Memo:
    uint64_t vertex
    uint32_t stamp  # epoch and round; entries of earlier epochs never match
    int32_t state


cdef class StatelessSampler(Sampler):
    cdef Memo* memo  # direct-mapped, so its size is fixed
    cdef uint32_t epoch  # already shifted past the round
    cdef bint has_vector_step

    # Evaluate one row of a half round from the half round before it, as far as vector code can.
    # Returns how many places it listed in row.unknown.
    cdef int advance(self, const Row* row) noexcept nogil
    cdef int32_t settle(self, const Row* row, int at, bint regular) except -1 nogil

    cdef inline Memo* slot(self, uint64_t vertex, uint32_t round) noexcept nogil:
        cdef uint64_t mixed = (vertex ^ vertex >> 23) + round * 0x632BE59BD9B4E019ULL
        return self.memo + (mixed * 0x9E3779B97F4A7C15ULL >> (64 - MEMO_BITS))

    cdef inline int32_t recall(self, uint64_t vertex, uint32_t round) noexcept nogil:
        """The update's state if it is a pin or remembered, else -1."""
        cdef int32_t pinned = self.pin(vertex)
        if pinned >= 0:
            return pinned
        cdef Memo* slot = self.slot(vertex, round)
        return slot.state if slot.vertex == vertex and slot.stamp == self.epoch + round else -1

    cdef inline void remember(self, uint64_t vertex, uint32_t round, int32_t state) noexcept nogil:
        self.slot(vertex, round)[0] = Memo(vertex, self.epoch + round, state)

    cdef inline int32_t finish(self, uint64_t vertex, uint32_t round, int32_t state) noexcept nogil:
        """Leave an update and remember its state."""
        self.leave()
        self.remember(vertex, round, state)
        return state
