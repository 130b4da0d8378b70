"""Retries, failover and deadlines, against servers and a Redis that really go away."""

import asyncio
import pickle
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from numpy.testing import assert_array_equal

import localgibbs as lg
from support.grpc_servers import GrpcServer
from support.redis_servers import RedisServer, wait_until
from support.wire_cases import TORUS, plain_channel

MODEL = lg.Coloring(TORUS, 16)


@pytest.fixture(scope="module")
def redis():
    with RedisServer() as started:
        yield started


@pytest.fixture(scope="module")
def pair(redis):
    flags = "--lease-seconds", 1
    with GrpcServer(*flags, redis=redis.url) as one, GrpcServer(*flags, redis=redis.url) as other:
        yield one, other


@pytest.fixture
def dead_address():
    """A port that is ours, and refuses connections."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


@pytest.mark.slow
def test_a_stream_cut_by_a_kill_is_finished_elsewhere_and_a_restart_is_awaited(pair, name):
    one, other = pair
    with (
        lg.connect([one.address, other.address], retry_seconds=60) as client,
        one.connect(retry_seconds=60) as loyal,
        ThreadPoolExecutor() as threads,
    ):
        obj, same = client.create(name, MODEL), loyal.get(name)
        answer = threads.submit(obj.window, (0, 0), (1024, 1024))
        wait_until(lambda: obj.last_work.updates, "the first piece")
        one.kill()
        again = threads.submit(same.window, (0, 0), (1024, 8))
        window = answer.result()
        one.start()
        assert_array_equal(again.result(), window[:, :8])
    assert (window[1:] != window[:-1]).all()


def test_a_frozen_server_costs_one_deadline(pair, name):
    one, other = pair
    with lg.connect([one.address, other.address], timeout=3) as client:
        with other.connect() as patient:
            colors = patient.create(name, MODEL).sample([(0, 0)])
        obj = client.get(name)
        with one.paused():
            with pytest.raises(lg.DeadlineError):
                obj.sample([(0, 0)])
            assert obj.sample([(0, 0)]) == colors


def test_health_and_calls_follow_redis(pair, redis, name):
    with plain_channel(pair[1].address) as channel, pair[1].connect(retry_seconds=0) as client:

        def serving():
            request = health_pb2.HealthCheckRequest(service="localgibbs.v1.ObjectService")
            reply = health_pb2_grpc.HealthStub(channel).Check(request, timeout=60)
            return reply.status == reply.SERVING

        obj = client.create(name, MODEL)
        colors = obj.sample([(0, 0)])
        assert serving()
        redis.kill()
        try:
            with pytest.raises(lg.UnavailableError):
                obj.sample([(9, 9)])
            wait_until(lambda: not serving(), "health to fail")
        finally:
            redis.start()
        wait_until(serving, "health to recover")
    with pair[1].connect(retry_seconds=60) as client:
        assert client.get(name).sample([(0, 0), (9, 9)])[0] == colors


def test_a_handle_notices_a_rollback(pair, redis, name, tmp_path):
    with pair[1].connect(retry_seconds=60) as client:
        obj = client.create(name, MODEL)
        obj.sample([(0, 0)])
        shutil.copytree(redis.directory, tmp_path / "backup")
        delayed = next(obj._plan_sample([(50, 50)]))  # as by a queue or a retry
        obj.sample([(50, 50)])
        redis.kill()
        shutil.copytree(tmp_path / "backup", redis.directory, dirs_exist_ok=True)
        redis.start()
        with pytest.raises(lg.ObjectRolledBackError):
            obj.sample([(90, 90)])
        with pytest.raises(lg.ObjectRolledBackError):
            client._make(delayed)


def test_both_clients_pass_over_a_dead_address(server, dead_address, name):
    addresses = [dead_address, server.address]
    with lg.connect(addresses, retry_seconds=0) as client:
        window = client.create(name, MODEL).window((0, 0), (2, 2))

    async def ask():
        async with lg.connect_async(addresses, retry_seconds=0) as client:
            return await (await client.get(name)).window((0, 0), (2, 2))

    assert_array_equal(asyncio.run(ask()), window)


def test_with_no_server_the_error_names_the_address(dead_address):
    client = lg.connect(dead_address, retry_seconds=0.1)
    with client, pytest.raises(lg.UnavailableError, match=dead_address):
        client.list()


@pytest.mark.parametrize(
    "options",
    [
        {"address": "localhost"},
        {"address": "127.0.0.1:99999"},
        {"address": []},
        {"address": 50051},
        {"timeout": -1},
        {"timeout": float("nan")},
        {"token": "two words"},
        {"tls": "/no/such/file"},
        {"tls": b"not a certificate"},
    ],
    ids=str,
)
def test_bad_options_are_refused_before_anything_is_sent(options):
    with pytest.raises(lg.InvalidInputError):
        lg.connect(**options)


def test_a_handle_outside_its_client_says_what_to_do(server, name):
    with server.connect() as client:
        obj = client.create(name, MODEL)
    with pytest.raises(lg.InvalidInputError, match="closed"):
        obj.sample([(0, 0)])
    with pytest.raises(lg.InvalidInputError, match="get it by name"):
        pickle.dumps(obj)
