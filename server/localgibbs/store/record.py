"""One creation's hash in Redis."""

import time
from typing import Any

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import object_key
from localgibbs.store.link import Link
from localgibbs.store.node import Command
from localgibbs.store.scripts import Script
from localgibbs.store.versions import FIRST, Version
from localgibbs_client.checks import shown
from localgibbs_client.errors import (
    Error,
    ObjectLostError,
    ObjectRecreatedError,
    ObjectRolledBackError,
    StoredFormatError,
    UnavailableError,
)

_REPLICA_PATIENCE_SECONDS = 2.0
_REPLICA_POLL_MS = 100


class Record:
    """Every script that it runs first checks that the hash is still this creation's."""

    def __init__(self, link: Link, name: str, uid: str, wait_replicas: int) -> None:
        self.name = name
        self.uid = uid
        self.stale = False
        """Whether Redis has said that the object is gone or unreadable."""
        self._link = link
        self._keys = [object_key(name)]
        self._wait_replicas = wait_replicas
        self._replicated: Version | None = None

    def run(self, script: Script, budget: Budget, *arguments: str | bytes | int) -> Any:
        return self._exchange(script, budget, arguments)[0]

    def read(self, fields: list[str], budget: Budget) -> list[bytes | None]:
        values: list[bytes | None] = self.run(scripts.READ, budget, "", 0, "", "", 0, *fields)
        return values[2:]

    def await_replicas(self, version: Version, budget: Budget) -> None:
        """Return once enough replicas hold `version`, whoever committed it."""
        if not self._wait_replicas or version == self._replicated:
            return
        deadline = time.monotonic() + _REPLICA_PATIENCE_SECONDS
        wait = ("WAIT", self._wait_replicas, _REPLICA_POLL_MS)
        while True:
            (reached,), replicas = self._exchange(scripts.TOUCH, budget, (version.field,), wait)
            if version != FIRST and int(reached or 0) < version.number:
                raise UnavailableError(
                    f"Redis lost a commit to {shown(self.name)} before replicas had it: ask again"
                )
            if replicas >= self._wait_replicas:
                self._replicated = version
                return
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"{replicas} of the {self._wait_replicas} required Redis replicas hold "
                    f"{shown(self.name)}: restore the replicas, or wait for fewer"
                )
            budget.charge()

    def _exchange(
        self,
        script: Script,
        budget: Budget,
        arguments: tuple[str | bytes | int, ...],
        *following: Command,
    ) -> list[Any]:
        budget.redis_round_trips += 1
        replies = self._link.run(script, self._keys, (self.uid, *arguments), *following)
        if isinstance(replies[0], bytes):
            self.stale |= replies[0] != b"fenced"
            raise self._refusal(replies[0])
        return replies

    def _refusal(self, word: bytes) -> Error:
        if word == b"fenced":
            return lease_lost(self.name)
        if word == b"format":
            return StoredFormatError(
                f"object {shown(self.name)} is damaged, or was rewritten by a newer localgibbs"
            )
        return lost(self.name) if word == b"lost" else recreated(self.name)


def lost(name: str) -> ObjectLostError:
    return ObjectLostError(
        f"object {shown(name)} was deleted, or Redis evicted or lost it: import an export of it, "
        "or create it again and discard its earlier answers"
    )


def recreated(name: str) -> ObjectRecreatedError:
    return ObjectRecreatedError(
        f"object {shown(name)} was deleted or lost, and the name now belongs to a later creation: "
        "get it again and discard the earlier answers"
    )


def rolled_back(name: str, seen: Version, *, forgotten: bool) -> ObjectRolledBackError:
    problem = (
        "is too old for Redis to tell whether it was rolled back"
        if forgotten
        else "is no longer in Redis, which has lost commits in a restart, failover or restore"
    )
    return ObjectRolledBackError(
        f"version {seen.number} of object {shown(name)} {problem}: "
        "get the object again and discard its earlier answers"
    )


def lease_lost(name: str) -> UnavailableError:
    return UnavailableError(
        f"this server lost its lease on {shown(name)} and revealed nothing: ask again"
    )
