"""The calls on one object take turns at the cores, which leaves time for other objects."""

import math
import threading
import time
from collections.abc import Callable

_PATIENCE = 0.25  # seconds between checks that a waiting call is still wanted
_SLICE_SECONDS = 0.025


class TurnQueue:
    """First come, first served, `width` at a time."""

    def __init__(self, width: int) -> None:
        self.members: set[CoreShare] = set()
        """The calls on the object, whether or not they wait for a turn now."""
        self._width = width
        self._places: list[threading.Event] = []
        self._lock = threading.Lock()

    def join(self) -> threading.Event:
        """A place, which is set when its turn has come."""
        place = threading.Event()
        with self._lock:
            self._places.append(place)
            if len(self._places) <= self._width:
                place.set()
        return place

    def leave(self, place: threading.Event) -> None:
        with self._lock:
            self._places.remove(place)
            if len(self._places) >= self._width:
                self._places[self._width - 1].set()


class CoreShare:
    """One call's share of the cores. It is given up at the end of a `with` block.

    `check_waiting` raises if the call's answer is no longer wanted.
    """

    queue: TurnQueue
    """Set once the call has named its object."""

    def __init__(self, check_waiting: Callable[[], None]) -> None:
        self._check_waiting = check_waiting
        self._place: threading.Event | None = None
        self._ends = math.inf
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._ends = math.inf
        self._leave()

    def whole(self) -> "CoreShare":
        """Wait for a turn that lasts as long as the work: for one piece of a long answer."""
        self._wait()
        return self

    def sliced(self) -> "CoreShare":
        """Start at once, and go to the back of the queue now and then if the work lasts.

        The work must hold nothing that others wait for, such as a lease.
        """
        self._ends = time.monotonic() + _SLICE_SECONDS
        return self

    def report(self) -> None:
        """The budget's interrupt. All threads of the call pause here between its slices."""
        self._check_waiting()
        if time.monotonic() > self._ends:
            with self._lock:
                self._check_waiting()
                if time.monotonic() > self._ends:
                    self._leave()
                    self._wait()
                    self._ends = time.monotonic() + _SLICE_SECONDS

    def give_way(self) -> None:
        """Give up the turn while this call waits for memory, which another needs a turn to free."""
        self._check_waiting()
        with self._lock:
            if self._place is not None:
                self._leave()
                self._ends = 0

    def _wait(self) -> None:
        self._place = self.queue.join()
        try:
            while not self._place.wait(_PATIENCE):
                self._check_waiting()
        except BaseException:
            self._leave()
            raise

    def _leave(self) -> None:
        if self._place is not None:
            self.queue.leave(self._place)
            self._place = None
