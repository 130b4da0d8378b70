"""How a Redis, as it is set up, could lose objects or fail queries."""

import contextlib
from collections.abc import Iterator

import redis

from localgibbs.store.redis.link import Link, acl_advice
from localgibbs.store.redis.node import Node
from localgibbs_client.errors import UnavailableError


def risks(link: Link, wait_replicas: int) -> list[str]:
    denied = link.denied_commands()
    found = [f"Redis will fail some calls, as {acl_advice(denied)}"] if denied else []
    try:
        with link.primaries() as nodes:
            for node in nodes:
                found += (f"Redis at {node.endpoint} {it}" for it in _risks_of(node, wait_replicas))
    except UnavailableError as error:
        found.append(f"cannot tell whether Redis may evict or does not persist: {error}")
    return found


def _risks_of(node: Node, wait_replicas: int) -> Iterator[str]:
    info = node.info()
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
