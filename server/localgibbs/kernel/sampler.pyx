"""LocalSample (Liu, Wang and Yin, Algorithm 1): ask for each vertex's last update."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from localgibbs.kernel.draws cimport FINAL_ROUND

from time import monotonic

from localgibbs_client.errors import WorkLimitError

# A report takes the GIL, so they are kept about this far apart. One check may take nanoseconds or,
# on an implicit graph of high degree, milliseconds, so a sampler learns how many fit in between.
cdef double REPORT_SECONDS = 0.02
# The work between reports starts here and grows at most eightfold. So does the work between tests
# of `vertex_cap`, whatever the clock says: pilots rest on those tests, and "auto" on pilots.
cdef int64_t FIRST_INTERVAL = 256, LONGEST_INTERVAL = 1 << 21

cdef extern from *:
    const bint LG_CHECKED

CHECKED = LG_CHECKED
MAX_VERTEX_WORK = 1 << 26
GREATEST_DEPTH_CAP = MAX_DEPTH


cdef class Sampler:
    """Pins, scratch memory and the count of work, for one thread at a time."""

    def __init__(self, Topology graph not None, pins):
        self.graph = graph
        self.pinned_ids = pins.ids
        self.pinned_states = pins.states
        self.vertex_cap = MAX_VERTEX_WORK
        self.depth_cap = MAX_DEPTH // 2
        self.report_every = self.test_every = FIRST_INTERVAL

    def __dealloc__(self):
        cdef int depth = 0
        while depth < MAX_DEPTH and self.frames[depth] != NULL:
            free(self.frames[depth])
            depth += 1

    def sample_under(
        self, const uint64_t[::1] keys, const uint64_t[::1] ids, int32_t[:, ::1] out, budget
    ):
        cdef Py_ssize_t row, i
        if out.shape[0] != keys.shape[0] or out.shape[1] != ids.shape[0]:
            raise ValueError("out needs a row for each key and a column for each id")
        self.begin(budget)
        with nogil:
            for row in range(keys.shape[0]):
                self.restart(keys[row])
                for i in range(ids.shape[0]):
                    out[row, i] = self.answer(ids[i])
            self.report()

    cdef int32_t resolve(self, uint64_t vertex, uint32_t round) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int32_t answer(self, uint64_t vertex) except -1 nogil:
        self.start_vertex(vertex)
        return self.resolve(vertex, FINAL_ROUND)

    cdef int restart(self, uint64_t key) except -1 nogil:
        self.key = key
        return 0

    cdef int begin(self, object budget) except -1:
        self.budget = budget
        self.tracing = self.trace is not None
        self.depth = self.updates = self.checks = self.vertex_start = self.untested = 0
        return self.schedule_report()

    cdef int schedule_report(self) except -1:
        remaining = self.budget.remaining
        cdef int64_t until_test = min(self.test_every, self.vertex_cap) - self.untested
        self.report_at = min(self.report_every, until_test) + 1
        if remaining < self.report_at:
            self.report_at = remaining + 1
        self.reported = monotonic()
        return 0

    cdef int report(self, bint final=True) except -1 nogil:
        cdef int64_t updates = self.updates, checks = self.checks, work = updates + checks
        self.updates = self.checks = 0
        self.vertex_start -= work
        self.untested += work
        with gil:
            if work >= self.report_every:
                fitting = work * REPORT_SECONDS / (monotonic() - self.reported + 1e-9)
                self.report_every = int(min(fitting + 1, 8 * self.report_every, LONGEST_INTERVAL))
            self.budget.charge(updates, checks)
            PyErr_CheckSignals()
            if final or self.untested > min(self.test_every, self.vertex_cap):
                if self.untested >= self.test_every:
                    self.test_every = min(8 * self.test_every, LONGEST_INTERVAL)
                self.untested = 0
                if -self.vertex_start > self.vertex_cap:
                    self.give_up(f"{self.vertex_cap} updates and checks".encode())
            self.schedule_report()
        return 0

    cdef int end(self) except -1:
        if self.updates + self.checks >= self.report_at:
            return self.report(False)
        self.budget.charge(self.updates, self.checks)
        return 0

    cdef int note(self, uint64_t vertex, uint32_t round) except -1 nogil:
        with gil:
            self.trace[vertex] = max(round, self.trace.get(vertex, 0))
        return 0

    cdef int add_frame(self) except -1 nogil:
        if self.depth == self.depth_cap:
            with gil:
                self.give_up(f"{self.depth_cap} nested updates".encode())
        self.frames[self.depth] = <Neighbor*>calloc(
            1, (self.graph.max_degree + 1) * sizeof(Neighbor) + self.spare_bytes
        )
        if self.frames[self.depth] == NULL:
            with gil:
                raise MemoryError
        return 0

    cdef int give_up(self, const char* limit) except -1 nogil:
        with gil:
            raise WorkLimitError(
                f"vertex {self.graph.name_of(self.vertex)} needs more than {limit.decode()}, which "
                "is the limit for one vertex: the model is too strongly coupled for this method "
                "there, so weaken the coupling or allow more colors"
            )
