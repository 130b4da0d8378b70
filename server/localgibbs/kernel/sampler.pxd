# What all compiled samplers share: pins, scratch memory, and the count and caps of their work.
# A sampler serves one thread at a time. Its cdef methods return -1 with an exception set.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.sorted_sets cimport find_id
from localgibbs.kernel.topology cimport Neighbor, Topology

cdef enum:
    MAX_DEPTH = 4000  # the most that `depth_cap` may be
    FREE = -1  # the pin of a vertex that has none


cdef class Sampler:
    cdef Topology graph
    cdef const uint64_t[::1] pinned_ids
    cdef const int32_t[::1] pinned_states
    cdef uint64_t key
    cdef int64_t updates, checks  # since the last report
    cdef int64_t report_at  # report when updates + checks reaches this
    cdef int64_t report_every  # follows the clock, so no verdict may depend on it
    cdef double reported  # when, by the monotonic clock
    cdef uint64_t vertex  # the one that is being answered
    cdef int64_t vertex_start  # updates + checks when it began
    cdef public int64_t vertex_cap
    cdef int64_t untested, test_every  # work since `vertex_cap` was tested, and between its tests
    cdef public int depth_cap  # nested updates; their C frames must fit in a 1 MiB stack
    cdef public dict trace
    cdef bint tracing
    cdef object budget
    cdef int depth
    cdef size_t spare_bytes  # scratch that a frame has beyond its neighbors
    cdef Neighbor* frames[MAX_DEPTH]

    # The state that `vertex` takes in `round`.
    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil
    # The state of `vertex` at time 0, as a query of its own with its own cap.
    cdef int32_t answer(self, uint64_t vertex) except -1 nogil
    # Become a fresh object with this seed.
    cdef int restart(self, uint64_t key) except -1 nogil
    cdef int begin(self, object budget) except -1
    # Pass the work on to the budget. The cap is tested if that is due, or the call is `final`.
    cdef int report(self, bint final=*) except -1 nogil
    # The last report of a call, for a caller that holds the GIL.
    cdef int end(self) except -1
    cdef int schedule_report(self) except -1
    cdef int note(self, uint64_t vertex, uint32_t round) except -1 nogil
    cdef int add_frame(self) except -1 nogil
    cdef int give_up(self, const char* limit) except -1 nogil

    cdef inline int32_t pin(self, uint64_t vertex) noexcept nogil:
        if self.pinned_ids.shape[0] == 0:
            return FREE
        cdef Py_ssize_t row = find_id(vertex, &self.pinned_ids[0], self.pinned_ids.shape[0])
        return FREE if row < 0 else self.pinned_states[row]

    cdef inline int count_check(self, uint64_t vertex, uint32_t round) except -1 nogil:
        self.checks += 1
        self.report_if_due()
        return self.note(vertex, round) if self.tracing else 0

    cdef inline int report_if_due(self) except -1 nogil:
        return self.report(False) if self.updates + self.checks >= self.report_at else 0

    cdef inline void start_vertex(self, uint64_t vertex) noexcept nogil:
        self.vertex, self.vertex_start = vertex, self.updates + self.checks

    cdef inline int pause(self) except -1 nogil:
        """Call between vertices, after work that belongs to no single one."""
        self.vertex_start = self.updates + self.checks
        return self.report_if_due()

    cdef inline Neighbor* scratch(self) except NULL nogil:
        """Room for max_degree neighbors and `spare_bytes`, until the next `enter`."""
        if self.depth == self.depth_cap or self.frames[self.depth] == NULL:
            self.add_frame()
        return self.frames[self.depth]

    cdef inline Neighbor* enter(
        self, uint64_t vertex, uint32_t round, int* degree
    ) except NULL nogil:
        """Start an update, in a frame that is its own until `leave`. Returns its neighbors."""
        cdef Neighbor* frame = self.enter_frame(vertex, round)
        degree[0] = self.graph.neighbors(vertex, frame)
        return frame

    cdef inline Neighbor* enter_frame(self, uint64_t vertex, uint32_t round) except NULL nogil:
        """The same for a caller that knows the neighbors. The frame is not filled."""
        cdef Neighbor* frame = self.scratch()
        self.depth += 1
        self.updates += 1
        self.report_if_due()
        if self.tracing:
            self.note(vertex, round)
        return frame

    cdef inline void leave(self) noexcept nogil:
        self.depth -= 1
