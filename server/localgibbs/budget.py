"""The work that one query may do, and has done."""

import threading
from collections.abc import Callable

from localgibbs_client.errors import CancelledError, WorkLimitError
from localgibbs_client.results import Work

DEFAULT_MAX_WORK = 10**11
DEFAULT_MAX_TABLE = 2**28
UNLIMITED = 2**62

Interrupt = Callable[[], None] | None
Progress = Callable[[int, int], None] | None


class AbandonedError(CancelledError):
    """Another thread of the query has failed. Its error is the one to report."""


class Budget:
    """Kernels report here every few milliseconds, from any thread, and stop if it raises.

    `interrupt` is called at each report. It raises to end the query, as a server does for a
    cancelled call or a missed deadline. So is `progress`, with the work done and the work
    foreseen, which is 0 if no method has said. `max_table` is the most entries that one table of
    an elimination may have.
    """

    # Defaults on the class keep a budget cheap to make, which shows in a query for one vertex.
    updates = checks = redis_round_trips = _expected = 0
    _abandoned = False
    _whole: "Budget | None" = None

    def __init__(
        self,
        max_work: int = DEFAULT_MAX_WORK,
        interrupt: Interrupt = None,
        *,
        max_table: int = DEFAULT_MAX_TABLE,
        progress: Progress = None,
    ) -> None:
        self.max_work = max_work
        self.max_table = max_table
        self._interrupt = interrupt
        self._progress = progress
        self._lock = threading.Lock()

    @property
    def remaining(self) -> int:
        return self.max_work - self.updates - self.checks

    @property
    def work(self) -> Work:
        return Work(self.updates, self.checks, self.redis_round_trips)

    def part(self, max_work: int = UNLIMITED, interrupt: Interrupt = None) -> "Budget":
        """A budget with a count and a cap of its own, whose work is charged here too."""
        part = Budget(max_work, interrupt, max_table=self.max_table)
        part._whole = self
        return part

    def expect(self, work: int) -> None:
        """Foresee this much more work. Only the display of progress depends on it."""
        with self._lock:
            self._expected = max(self._expected, self.updates + self.checks) + work

    def charge(self, updates: int = 0, checks: int = 0) -> None:
        """Record work, then raise if the query must stop."""
        with self._lock:
            self.updates += updates
            self.checks += checks
        if self._whole is not None:
            self._whole.charge(updates, checks)
        if self.updates + self.checks > self.max_work:
            raise WorkLimitError(
                f"the query passed its cap of {self.max_work} updates and checks: "
                "ask for less at a time, or raise max_work"
            )
        if self._interrupt is not None:
            self._interrupt()
        if self._progress is not None:
            self._progress(self.updates + self.checks, self._expected)
        if self._abandoned:
            raise AbandonedError("the query has already failed")

    def stand_by(self) -> None:
        """Report while waiting for another query, which may have this one's cores meanwhile."""
        self.charge()

    def abandon(self) -> None:
        """Make the query's other threads stop at their next report."""
        self._abandoned = True
