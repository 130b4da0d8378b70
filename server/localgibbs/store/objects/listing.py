"""Questions about all of Redis: which objects it holds, and whether it will keep them."""

import base64
import binascii
import contextlib
import heapq
from collections.abc import Iterator

import redis

from localgibbs.store.keys import OBJECT_PATTERN, name_in
from localgibbs.store.redis.link import Link
from localgibbs.store.redis.node import Node
from localgibbs_client.errors import InvalidInputError

_KEYS_PER_SCAN = 5000


def page_of_names(link: Link, size: int, token: str) -> tuple[list[str], str]:
    """Names in order, and the next page's token. No index is kept, so none can go wrong."""
    try:
        after = base64.b64decode(token, altchars=b"-_", validate=True).decode()
    except (binascii.Error, ValueError):
        raise InvalidInputError(
            "the page token is not one that a list returned: leave it empty to start over"
        ) from None
    first: list[str] = []
    with link.primaries() as nodes:
        for node in nodes:
            for names in _scan_names(node):
                first = heapq.nsmallest(size + 1, {*first, *(n for n in names if n > after)})
    if len(first) <= size:
        return first, ""
    return first[:size], base64.urlsafe_b64encode(first[size - 1].encode()).decode()


def _scan_names(node: Node) -> Iterator[list[str]]:
    cursor = b"0"
    while True:
        cursor, keys = node.call("SCAN", cursor, "MATCH", OBJECT_PATTERN, "COUNT", _KEYS_PER_SCAN)
        yield [name_in(key) for key in keys]
        if cursor == b"0":
            return


def risks(link: Link, wait_replicas: int) -> list[str]:
    with link.primaries() as nodes:
        return [
            f"Redis at {node.address} {risk}"
            for node in nodes
            for risk in _risks_of(node, wait_replicas)
        ]


def _risks_of(node: Node, wait_replicas: int) -> Iterator[str]:
    lines = node.call("INFO").decode(errors="replace").splitlines()
    info = dict(line.split(":", 1) for line in lines if ":" in line)
    policy = info.get("maxmemory_policy", "")
    if policy.startswith("allkeys") and info.get("maxmemory") != "0":
        yield f"may evict whole objects (maxmemory-policy is {policy}): set it to noeviction"
    if info.get("aof_enabled") != "1":
        yield (
            "does not persist each write (appendonly is no), so a restart can lose objects or "
            "roll them back: set appendonly yes and appendfsync always"
        )
    elif (sync := _setting(node, "appendfsync")) not in ("always", None):
        yield (
            f"does not persist each write before it replies (appendfsync is {sync}), so a crash "
            "can roll objects back: set appendfsync always"
        )
    replicas = int(info.get("connected_slaves", 0))
    if replicas < wait_replicas:
        yield f"has {replicas} replicas, and answers fail until it has {wait_replicas}"
    elif replicas and not wait_replicas:
        yield "has replicas, and a failover can roll objects back: have the server wait for them"


def _setting(node: Node, name: str) -> str | None:
    with contextlib.suppress(redis.ResponseError, IndexError):  # hosted servers often hide CONFIG
        return str(node.call("CONFIG", "GET", name)[1].decode())
    return None
