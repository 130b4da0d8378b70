"""Client processes, two servers, and one Redis or a cluster of three."""

import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from support import asker
from support.grpc_servers import GrpcServer
from support.ledger import PLANE, TORUS, Ledger
from support.redis_servers import RedisCluster, RedisServer


def ask_from_processes(servers, count, ledger):
    with ExitStack() as stack:
        processes = []
        for seed in range(count):
            command = [sys.executable, "-P", asker.__file__, servers[seed % 2].address, str(seed)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        for process in processes:
            assert process.stdout.readline() == b"ready\n"
        for process in processes:
            process.stdin.close()
        for process in processes:
            rows = np.frombuffer(process.stdout.read(), np.int64).reshape(-1, 3)
            assert process.wait() == 0
            ledger.record(TORUS.ids(rows[:, :2]), rows[:, 2])


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "clients"), [(RedisServer, 8), (RedisCluster, 4)])
def test_clients_agree_before_and_after_both_servers_are_killed(backend, clients):
    ledger = Ledger()
    with backend() as redis, GrpcServer(redis=redis.url) as one, GrpcServer(redis=redis.url) as two:
        servers = [one, two]
        with one.connect() as client:
            assert client.create("plane", PLANE, seed=7).method == "adaptive"
        ask_from_processes(servers, clients, ledger)
        ledger.assert_consistent()

        vertices = ledger.vertices()
        for server in servers:
            server.kill()
        for server in servers:
            with server.start().connect() as client:
                plane = client.get("plane")
                ledger.record(TORUS.ids(vertices), plane.sample(vertices))
                assert plane.last_work.updates == 0
    ledger.assert_consistent()
