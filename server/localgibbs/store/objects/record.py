"""One creation's hash in Redis."""

import time
from collections.abc import Iterable
from typing import Any

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import object_key
from localgibbs.store.objects.manifest import PACKED_FORMAT
from localgibbs.store.redis.link import Link
from localgibbs.store.redis.node import Command
from localgibbs.store.scripts import Script
from localgibbs.store.state.versions import FIRST, Version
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
    """Every operation checks that the hash is still this creation's."""

    def __init__(self, link: Link, name: str, uid: str, wait_replicas: int) -> None:
        self.name = name
        self.uid = uid
        self.key = object_key(name)
        self.stale = False
        """Whether Redis has said that the object is gone or unreadable."""
        self.link = link
        self._uid = uid.encode()
        self._wait_replicas = wait_replicas
        self._replicated: Version | None = None

    def run(self, script: Script, budget: Budget, *arguments: str | bytes | int) -> Any:
        return self.exchange(script, budget, arguments)[0]

    def read(self, fields: Iterable[str | bytes | int], budget: Budget) -> list[Any]:
        """The head, then the fields' values."""
        budget.redis_round_trips += 1
        return self.checked(self.link.call(*self.reading(fields)))

    def reading(self, fields: Iterable[str | bytes | int]) -> tuple[Any, ...]:
        """The command of `read`. Pages move much faster outside a script than through one."""
        return ("HMGET", self.key, "format", "uid", "head", *fields)

    def checked(self, reply: list[Any]) -> list[Any]:
        """Check the reply to `reading` as scripts/object.lua would, and return the rest of it."""
        form, uid, head = reply[:3]
        if uid != self._uid:
            raise self._refusal(b"lost" if uid is None else b"recreated")
        if form != PACKED_FORMAT or head is None:
            raise self._refusal(b"format")
        return reply[2:]

    def await_replicas(self, version: Version, budget: Budget, again: bool = False) -> None:
        """Return once enough replicas hold `version`, or with `again` also later digests."""
        if not self._wait_replicas or (version == self._replicated and not again):
            return
        deadline = time.monotonic() + _REPLICA_PATIENCE_SECONDS
        wait = ("WAIT", self._wait_replicas, _REPLICA_POLL_MS)
        while True:
            (reached,), replicas = self.exchange(scripts.TOUCH, budget, (version.field,), wait)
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

    def exchange(
        self,
        script: Script,
        budget: Budget,
        arguments: tuple[str | bytes | int, ...],
        *following: Command,
    ) -> list[Any]:
        budget.redis_round_trips += 1
        replies = self.link.run(script, [self.key], (self._uid, *arguments), *following)
        if isinstance(replies[0], bytes):
            raise self._refusal(replies[0])
        return replies

    def _refusal(self, word: bytes) -> Error:
        if word == b"fenced":
            return lease_lost(self.name)
        self.stale = True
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
