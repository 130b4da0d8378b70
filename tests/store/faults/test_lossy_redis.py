"""What clients see when Redis fails over or fills up, as docs/failures.md says."""

import contextlib

import pytest

import localgibbs as lg
from support.grpc_servers import GrpcServer
from support.ledger import PLANE
from support.redis_servers import HOST, RedisSentinel, RedisServer, wait_until

FIRST, SECOND = ((0, 0), (8, 8)), ((20, 0), (8, 8))


def once_available(query):
    def attempt():
        with contextlib.suppress(lg.UnavailableError):
            return [query()]

    return wait_until(attempt, "the server to find the new primary")[0]


@pytest.mark.slow
def test_a_failover_loses_only_what_did_not_wait_for_the_replica():
    with (
        RedisSentinel(password="secret") as group,
        GrpcServer("--wait-replicas", 1, redis=group.url) as waiting,
        GrpcServer(redis=group.url) as hasty,
        waiting.connect(retry_seconds=0) as careful_client,
        hasty.connect(retry_seconds=0) as hasty_client,
    ):
        careful = careful_client.create("plane", PLANE, seed=7)
        replicated = careful.window(*FIRST)

        group.replica.client.config_set("masterauth", "cut off")
        group.replica.client.client_kill_filter(_type="master")
        exposed = hasty_client.get("plane")
        lost = exposed.window(*SECOND)
        unborn = hasty_client.create("unborn", PLANE)
        with pytest.raises(lg.UnavailableError, match="replicas"):
            careful.window(*SECOND)

        group.primary.kill()
        group.wait_for_failover()
        newcomer = once_available(lambda: hasty_client.get("plane"))
        for x in range(27, 19, -1):  # other colors, and a version far past the lost one
            newcomer.window((x, 0), (1, 8))
        assert (newcomer.window(*SECOND) != lost).any()
        with pytest.raises(lg.ObjectRolledBackError):
            exposed.window(*SECOND)
        with pytest.raises(lg.ObjectLostError):
            unborn.window(*FIRST)

        group.replica.start().client.replicaof(HOST, group.primary.port)
        assert (once_available(lambda: careful.window(*FIRST)) == replicated).all()
        assert (careful.window(*SECOND) == newcomer.window(*SECOND)).all()
        assert "secret" not in waiting.log + hasty.log


def test_a_full_redis_refuses_fresh_vertices_and_earlier_answers_stand():
    with (
        RedisServer(maxmemory="3mb") as redis,
        GrpcServer(redis=redis.url) as server,
        server.connect() as client,
    ):
        plane, given = client.create("plane", PLANE), {}
        with pytest.raises(lg.StoreFullError):  # noqa: PT012
            for x in range(0, 100_000, 100):
                given[x] = plane.window((x, 0), (100, 100))
        assert given
        for x, colors in given.items():
            assert (plane.window((x, 0), (100, 100)) == colors).all()
        redis.client.config_set("maxmemory", 0)
        assert (plane.window((x, 0), (200, 100))[:100] == colors).all()
