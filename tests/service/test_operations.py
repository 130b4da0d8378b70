"""Starting and stopping, workers, metrics, reflection and error details."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from google.rpc.error_details_pb2 import ErrorInfo
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_status import rpc_status

import localgibbs as lg
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire.rpcs import RPCS, SERVICE_NAME
from support.grpc_servers import SERVE, GrpcServer, clean_environment, is_alive, metric
from support.redis_servers import wait_until
from support.wire_cases import SLOW_MODEL, TORUS, plain_channel, raw_call, raw_stream, slow_query

MODEL = lg.Coloring(TORUS, 16)


def failed_start(tmp_path, *flags):
    """What a server that must not start says."""
    environment = clean_environment({"XDG_DATA_HOME": str(tmp_path)})
    done = subprocess.run(
        [*SERVE, *flags], env=environment, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode != 0, done.stdout, done.stderr.count("\n")) == (True, "", 1), (
        done.stderr
    )
    return done.stderr


def test_metrics_count_calls_values_and_work(server, client, name):
    def counts():
        return [
            metric(server, "calls_total", rpc="Window", outcome="OK"),
            metric(server, "call_seconds_count", rpc="Window"),
            metric(server, "calls_total", rpc="GetObject", outcome="OBJECT_NOT_FOUND"),
            metric(server, "values_total"),
            metric(server, "updates_total"),
        ]

    obj = client.create(name, MODEL)
    before = counts()
    obj.window((0, 0), (3, 4))
    with pytest.raises(lg.ObjectNotFoundError):
        client.get(f"not {name}")
    grown = [after - earlier for after, earlier in zip(counts(), before, strict=True)]
    assert grown == [1, 1, 1, 12, obj.last_work.updates]
    assert (metric(server, "active_calls"), metric(server, "redis_up")) == (0, 1)


def test_reflection_describes_the_service(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    assert {SERVICE_NAME, "grpc.health.v1.Health"} <= set(database.get_services())
    service = DescriptorPool(database).FindServiceByName(SERVICE_NAME)
    assert set(service.methods_by_name) == set(RPCS)


def test_errors_carry_standard_details(channel, name):
    request = pb.GetObjectRequest(object={"name": name})
    with pytest.raises(grpc.RpcError) as raised:
        raw_call(channel, "GetObject", request)
    error, info = raised.value, ErrorInfo()
    assert rpc_status.from_call(error).details[0].Unpack(info)
    assert (info.reason, info.domain) == ("OBJECT_NOT_FOUND", "localgibbs")
    assert error.code() == grpc.StatusCode.NOT_FOUND
    assert name in error.details()


@pytest.mark.slow
def test_shutdown_finishes_short_calls_drops_long_ones_and_keeps_the_colors():
    with GrpcServer("--metrics", "127.0.0.1:0", "--grace-seconds", 2) as server:
        with server.connect(retry_seconds=0) as client, ThreadPoolExecutor() as threads:
            plane, slow = client.create("plane", MODEL), client.create("slow", SLOW_MODEL)
            colors = plane.window((0, 0), (9, 9))

            def pieces():
                query = {
                    "object": {"name": "plane"},
                    "vertices": {"coordinates": {"values": [8, 8]}},
                }
                yield pb.StreamQueryRequest(sample=query, more=True)
                wait_until(lambda: server.events("stopping"), "the shutdown to begin")
                yield pb.StreamQueryRequest(sample={})

            with plain_channel(server.address) as channel:
                short = raw_stream(channel, "StreamQuery", pieces())
                endless = threads.submit(slow_query, slow)
                wait_until(lambda: metric(server, "active_calls") == 2, "both calls to arrive")
                children = server.children()
                assert server.stop() == 0
                assert [reply.block.states.data[0] for reply in short] == [colors[8, 8]]
            assert isinstance(endless.exception(), lg.UnavailableError)
        assert server.process.stdout.read() == ""
        assert children
        assert not any(map(is_alive, children))
        with server.restart().connect() as client:
            assert client.get("plane").sample([(8, 8), (4, 4)]).tolist() == [
                colors[8, 8],
                colors[4, 4],
            ]
        assert server.stop(signal.SIGINT) == 0


@pytest.mark.slow
def test_workers_share_a_port_are_replaced_and_die_with_their_parent(tmp_path):
    flags = "--workers", 2, "--no-sync", "--log-level", "debug", "--metrics", "127.0.0.1:0"
    with GrpcServer(*flags, env={"TMPDIR": str(tmp_path)}) as server:
        with server.connect() as client:
            client.create("plane", MODEL)
        answers = []

        def workers_heard():
            with server.connect(retry_seconds=60) as client:
                answers.append(int(client.get("plane").sample([(0, 0)])[0]))
            return {call["pid"] for call in server.events("call")}

        wait_until(lambda: len(workers_heard()) == 2, "both workers to answer")
        assert metric(server, "calls_total", rpc="Sample", outcome="OK") == len(answers)
        psutil.Process(min(workers_heard())).kill()
        wait_until(lambda: len(workers_heard()) == 3, "a new worker to answer")
        assert len(set(answers)) == 1

        for count in "12":
            assert "in use" in failed_start(
                tmp_path, "--listen", server.address, "--workers", count
            )
        children = server.children()
        server.kill()
        wait_until(lambda: not any(map(is_alive, children)), "the workers to end")


def test_workers_cannot_join_a_lone_server(server, tmp_path):
    assert "in use" in failed_start(tmp_path, "--listen", server.address, "--workers", "2")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--redis", "http://:secret@127.0.0.1:1"], "redis://"),
        (["--redis", "unix:///absent", "--no-sync"], "embedded"),
        (["--lease-seconds", "-1"], "lease"),
    ],
)
def test_a_mistake_in_the_flags_is_one_line(tmp_path, flags, cause):
    said = failed_start(tmp_path, "--listen", "127.0.0.1:0", *flags)
    assert cause in said
    assert "secret" not in said
