"""The right to extend an object, and the thread that keeps it during long work."""

import contextlib
import secrets
import threading
import time
from collections.abc import Iterator
from typing import Any

from redis import ResponseError

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.objects.record import Record
from localgibbs.store.redis.node import Command
from localgibbs_client.errors import Error

HELD, WAIT, FULL = b"held", b"wait", b"full"
RELEASE, KEEP, OFFER = b"release", b"keep", b"offer"
"""What a commit does with the lease. To offer it is to release it only if another writer waits."""

_RENEWALS_PER_LEASE = 4
_POLL_SECONDS = (0.0003, 0.02)


class Lease:
    """One writer's claim on one object. A release ends it, and so may a commit.

    The token stays the same from turn to turn, so a writer whose release was lost does not have
    to wait for its own lease to run out.
    """

    def __init__(self, record: Record, renewer: "Renewer") -> None:
        self.token = secrets.token_hex(8).encode()
        self.milliseconds = round(1000 * renewer.lease_seconds)
        self._record = record
        self._renewer = renewer
        self._why_full = b""

    def __enter__(self) -> None:
        """Keep the lease, once taken, from running out."""
        self._renewer.add(self)

    def __exit__(self, *_: object) -> None:
        self._renewer.remove(self)

    def acquire(
        self, budget: Budget, *following: Command, unless_stored: int | None = None
    ) -> tuple[bytes, list[Any]]:
        """Try for the lease, unless that page exists. Returns the outcome and further replies."""
        page = b"" if unless_stored is None else unless_stored
        arguments = (page, self.token, self.milliseconds)
        reply, *replies = self._record.exchange(scripts.ACQUIRE, budget, arguments, *following)
        outcome, self._why_full = reply[0], reply[-1]
        return outcome, replies

    def refusal(self) -> Error:
        """Why the last attempt's outcome was `FULL`."""
        return self._record.link.explain(ResponseError(self._why_full.decode(errors="replace")))

    def renew(self) -> None:
        with contextlib.suppress(Error):  # the commit will find out
            self._record.run(scripts.RENEW, Budget(), b"", self.token, self.milliseconds)

    def release(self, budget: Budget) -> None:
        """Give up the lease, or the place in its queue."""
        with contextlib.suppress(Error):  # both run out by themselves
            self._record.run(scripts.RELEASE, budget, b"", self.token)


class Renewer:
    def __init__(self, lease_seconds: float) -> None:
        self.lease_seconds = lease_seconds
        self._taken_at: dict[Lease, float] = {}
        self._closed = threading.Event()
        self._unstarted = threading.Lock()

    def add(self, lease: Lease) -> None:
        self._taken_at[lease] = time.monotonic()
        if self._unstarted.acquire(blocking=False):
            threading.Thread(target=self._renew_all, name="lease-renewer", daemon=True).start()

    def remove(self, lease: Lease) -> None:
        del self._taken_at[lease]

    def close(self) -> None:
        self._closed.set()

    def _renew_all(self) -> None:
        period = self.lease_seconds / _RENEWALS_PER_LEASE
        while not self._closed.wait(period):
            for lease, taken_at in self._taken_at.copy().items():
                if time.monotonic() - taken_at > period:
                    lease.renew()


def pauses(budget: Budget) -> Iterator[None]:
    """Sleep before each step, longer as the wait goes on, until the budget ends it."""
    shortest, longest = _POLL_SECONDS
    start = time.monotonic()
    while True:
        time.sleep(min(longest, shortest + (time.monotonic() - start) / 8))
        budget.charge()
        yield
