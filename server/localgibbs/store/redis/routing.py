"""Find the primary that holds a key: the only server, a cluster's node, or a sentinel's choice.

redis-py's cluster and sentinel clients would not do: the first runs no EVAL in a pipeline, as a
turn needs, and the second asks its sentinels one by one while the caller waits.
"""

import contextlib
import functools
import itertools
import queue
import threading
import time
from collections.abc import Sequence
from typing import Any

import redis
from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from localgibbs.store.keys import probe_key
from localgibbs.store.redis.node import Command, Node
from localgibbs.store.redis.urls import Endpoint, Location

_MAX_REDIRECTS = 8
_SENTINEL_RECHECK_SECONDS = 1.0
_PROMPT_SECONDS = 0.1
_BLIND_PROBES = 64
_CLUSTER_SLOTS = ("CLUSTER", "SLOTS")


class Router:
    """One server, and the base of the other arrangements. All raise redis-py's errors."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._nodes: dict[Endpoint, Node] = {}
        self._standalone = False

    def exchange(self, key: bytes, commands: Sequence[Command]) -> list[Any]:
        """Run commands, all on keys in the slot of `key`, in one round trip."""
        return self._node(self.location.endpoints[0]).exchange(commands)

    def primaries(self) -> list[Node]:
        """Raises `MovedError` if the server turns out to hold only part of a cluster's keys."""
        node = self._node(self.location.endpoints[0])
        if not self._standalone:
            try:
                keys = [_key_in(low, high) for low, high, *_ in node.call(*_CLUSTER_SLOTS)]
            except redis.ResponseError:  # it is no cluster, or will not say
                node.exchange([("EXISTS", probe_key(i)) for i in range(_BLIND_PROBES)])
                self._standalone = True
            else:
                node.exchange([("EXISTS", key) for key in keys or [probe_key(0)]])
        return [node]

    def probe_keys(self) -> list[bytes]:
        """A key on each primary. Raises unless they hold all keys between them."""
        self.primaries()
        return [probe_key(0)]

    def close(self) -> None:
        for node in list(self._nodes.values()):
            node.close()

    def _node(self, endpoint: Endpoint) -> Node:
        if endpoint not in self._nodes:
            where = self.location
            node = Node(endpoint, where.tls, where.options, primary=where.kind == "sentinel")
            self._nodes.setdefault(endpoint, node)
        return self._nodes[endpoint]


class ClusterRouter(Router):
    """Learns each slot's owner from redirections, and forgets an owner that fails."""

    def __init__(self, location: Location) -> None:
        super().__init__(location)
        self._owners: dict[int, Node] = {}
        self._known = [self._node(endpoint) for endpoint in location.endpoints]

    def exchange(self, key: bytes, commands: Sequence[Command]) -> list[Any]:
        slot = key_slot(key)
        node = self._owners.get(slot) or self._locate(slot)
        asking = False
        for _ in range(_MAX_REDIRECTS):
            try:
                if asking:  # the slot is moving, and its next owner needs telling before each
                    return node.exchange([c for one in commands for c in (("ASKING",), one)])[1::2]
                return node.exchange(commands)
            except redis.exceptions.AskError as redirect:
                node = self._node(Endpoint(redirect.host or node.endpoint.host, redirect.port))
                asking = not isinstance(redirect, redis.exceptions.MovedError)
                if not asking:
                    self._owners[slot] = node
            except (redis.ConnectionError, redis.TimeoutError, redis.exceptions.ClusterDownError):
                # For all its slots, or each would cost its own timeout.
                owners = self._owners.copy()
                self._owners = {it: owner for it, owner in owners.items() if owner is not node}
                raise
        raise redis.ConnectionError("its nodes disagree on who holds the object")

    def primaries(self) -> list[Node]:
        return list(self._slots_of_primaries())

    def probe_keys(self) -> list[bytes]:
        return [_key_in(slots[0], slots[-1]) for slots in self._slots_of_primaries().values()]

    def _slots_of_primaries(self) -> dict[Node, range]:
        """Each primary, with some of its slots."""
        ranges = self._slot_ranges()
        if unserved := REDIS_CLUSTER_HASH_SLOTS - sum(len(slots) for slots, _ in ranges):
            raise redis.ConnectionError(f"no node serves {unserved} of its slots")
        return {node: slots for slots, node in ranges}

    def _locate(self, slot: int) -> Node:
        for slots, node in self._slot_ranges():
            if slot in slots:
                self._owners[slot] = node
                return node
        raise redis.ConnectionError(f"no node serves slot {slot}")

    def _slot_ranges(self) -> list[tuple[range, Node]]:
        asked, table = _ask_any(self._known, _CLUSTER_SLOTS)
        ranges = [
            (range(low, high + 1), self._node(_endpoint(host or asked.endpoint.host, port)))
            for low, high, (host, port, *_), *_ in table
        ]
        seeds = map(self._node, self.location.endpoints)
        self._known = list(dict.fromkeys([asked, *(node for _, node in ranges), *seeds]))
        return ranges


class SentinelRouter(Router):
    """Asks again after every failure, and every second: a deposed primary may still answer."""

    def __init__(self, location: Location) -> None:
        super().__init__(location)
        self._sentinels = [
            Node(endpoint, location.tls, location.sentinel_options)
            for endpoint in location.endpoints
        ]
        self._primary: Node | None = None
        self._recheck_at = 0.0
        self._rechecking = threading.Lock()

    def exchange(self, key: bytes, commands: Sequence[Command]) -> list[Any]:
        node = self.primaries()[0]
        try:
            return node.exchange(commands)
        except (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError):
            self._recheck()
            if self._primary is node:
                raise
        return self.primaries()[0].exchange(commands)

    def primaries(self) -> list[Node]:
        if self._primary is None:
            return [self._ask()]
        if time.monotonic() > self._recheck_at:
            self._recheck()
        return [self._primary]

    def close(self) -> None:
        super().close()
        for sentinel in self._sentinels:
            sentinel.close()

    def _recheck(self) -> None:
        """The primary can outlive its sentinels, so wait only for those that answer promptly."""

        def ask() -> None:
            try:
                with contextlib.suppress(redis.RedisError):
                    self._ask()
            finally:
                self._rechecking.release()

        if self._rechecking.acquire(blocking=False):
            asker = threading.Thread(target=ask, name="sentinel-recheck", daemon=True)
            asker.start()
            asker.join(_PROMPT_SECONDS * len(self._sentinels))

    def _ask(self) -> Node:
        self._recheck_at = time.monotonic() + _SENTINEL_RECHECK_SECONDS
        question = ("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.location.service)
        asked, (host, port) = _ask_any(self._sentinels, question)
        self._sentinels = list(dict.fromkeys([asked, *self._sentinels]))
        self._primary = self._node(_endpoint(host, port))
        return self._primary


def router_for(location: Location) -> Router:
    kinds = {"single": Router, "cluster": ClusterRouter, "sentinel": SentinelRouter}
    return kinds[location.kind](location)


def _ask_any(nodes: list[Node], question: Command) -> tuple[Node, Any]:
    """The first answer that is not empty, and who gave it. A slow node holds up no later one."""
    replies: queue.SimpleQueue[tuple[Node, Any]] = queue.SimpleQueue()

    def ask(node: Node) -> None:
        try:
            replies.put((node, node.call(*question)))
        except Exception as error:
            replies.put((node, error))

    failure: Exception = redis.ConnectionError("no node knows of such a primary")
    unasked, unheard = nodes[::-1], len(nodes)
    while unheard:
        if unasked:
            threading.Thread(target=ask, args=(unasked.pop(),), daemon=True).start()
        with contextlib.suppress(queue.Empty):
            node, answer = replies.get(timeout=_PROMPT_SECONDS if unasked else None)
            unheard -= 1
            if isinstance(answer, Exception):
                failure = answer
            elif answer:
                return node, answer
    raise failure


@functools.lru_cache(maxsize=4096)
def _key_in(low: int, high: int) -> bytes:
    return next(key for key in map(probe_key, itertools.count()) if low <= key_slot(key) <= high)


def _endpoint(host: bytes | str, port: bytes | int) -> Endpoint:
    return Endpoint(host.decode() if isinstance(host, bytes) else host, int(port))
