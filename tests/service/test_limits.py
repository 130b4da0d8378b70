"""Stated limits, deadlines, cancellation and fairness."""

import asyncio
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.parallel import available_cores
from localgibbs.service import calls, fairness
from localgibbs.service.settings import Limits
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire.rpcs import RPCS
from support.grpc_servers import GrpcServer
from support.redis_servers import wait_until
from support.wire_cases import SLOW_MODEL, TORUS, plain_channel, raw_call, raw_stream, slow_query

LIMITS = {
    "vertices": 150_000,
    "values": 10**6,
    "probabilities": 1000,
    "q": 1000,
    "upload-bytes": 5000,
    "import-bytes": 50_000,
    "table": 2**10,
    "calls": 3,
    "calls-per-object": 2,
}


@pytest.fixture(scope="module")
def strict():
    flags = [f"--max-{limit}={value}" for limit, value in LIMITS.items()]
    with GrpcServer("--no-sync", *flags) as started:
        yield started


def ended_calls(server, name, rpc):
    return [c for c in server.events("call") if (c["object"], c["rpc"]) == (name, rpc)]


def path_of(length):
    return lg.Graph.from_edges(np.arange(length)[:, None] + [0, 1])


def test_each_limit_refuses_by_name_and_reveals_nothing(strict, client, name, tmp_path):
    model = lg.Coloring(TORUS, 16)
    (tmp_path / "large").write_bytes(bytes(6_000_000))
    colorful, long = lg.Coloring(TORUS, 1001), lg.Coloring(path_of(2000), 9)
    for file, refused in [("colorful", colorful), ("long", long)]:
        client.export(client.create(name + file, refused).name, tmp_path / file)
    with strict.connect() as limited:
        obj = limited.create(name, model)
        for flag, request in [
            ("vertices", lambda: obj.sample(np.zeros((150_001, 2), dtype=int))),
            ("values", lambda: obj.window((0, 0), (1001, 1000))),
            ("values", lambda: obj.draw([(0, 0)] * 2, 500_001)),
            ("probabilities", lambda: obj.marginals([(0, 0)] * 63)),
            ("q", lambda: limited.create("other", colorful)),
            ("q", lambda: limited.import_("other", tmp_path / "colorful")),
            ("upload-bytes", lambda: limited.create("other", long)),
            ("upload-bytes", lambda: limited.import_("other", tmp_path / "long")),
            ("upload-bytes", lambda: limited.create("other", lg.Coloring(path_of(200_000), 9))),
            ("import-bytes", lambda: limited.import_("other", tmp_path / "large")),
        ]:
            with pytest.raises(lg.LimitError, match=f"allows {LIMITS[flag]}: .*--max-{flag}$"):
                request()
        assert "other" not in [info.name for info in limited.list()]
        obj.sample([(0, 0)])
        assert obj.last_work.updates > 0
        assert len(obj.sample(np.zeros((150_000, 2), dtype=int))) == 150_000


def test_a_table_past_the_limit_is_refused_by_the_flags_name(strict, name):
    grid = lg.Lattice((14, 14), periodic=False)
    with strict.connect() as limited:
        weak = limited.create(name, lg.Ising(grid, 0.05))
        for request in (
            weak.log_partition,
            lambda: limited.create("other", lg.Ising(grid, 2.0), method="elimination"),
        ):
            with pytest.raises(lg.NotAdmittedError, match=r"width \d+.*--max-table"):
                request()


def test_a_deadline_stops_an_elimination(server, client, name):
    client.create(name, lg.Ising(lg.Lattice((20, 3000), periodic=False), 0.05))
    with server.connect(timeout=1) as hasty, pytest.raises(lg.DeadlineError):
        hasty.get(name).log_partition()
    [call] = wait_until(lambda: ended_calls(server, name, "LogPartition"), "the work to stop")
    assert call["outcome"] == "DEADLINE_EXCEEDED"


def test_a_refusal_reaches_an_asyncio_client_that_is_still_sending(strict, tmp_path):
    (tmp_path / "large").write_bytes(bytes(8_000_000))

    async def try_often():
        async with lg.connect_async(strict.address) as client:
            for _ in range(20):
                with pytest.raises(lg.LimitError):
                    await client.import_("other", tmp_path / "large")

    asyncio.run(try_often())


def test_a_unary_call_points_to_the_stream_for_a_large_answer(client, channel, name):
    client.create(name, lg.Coloring(TORUS, 260))
    request = pb.WindowRequest(object={"name": name}, origin={"values": [0, 0]}, shape=[513, 512])
    with pytest.raises(grpc.RpcError, match="use StreamQuery"):
        raw_call(channel, "Window", request)


def test_a_busy_object_leaves_room_for_others(strict, name):
    def occupy(target):
        """A query that has named its object and waits for its next piece."""

        def pieces():
            yield pb.StreamQueryRequest(sample={"object": {"name": target}}, more=True)
            release.wait()

        return raw_stream(channel, "StreamQuery", pieces())

    def refused(obj, target):
        """Whether `obj` is refused. A probe can take the very slot that an occupant wanted."""
        held[:] = [call if call.is_active() else occupy(target) for call in held]
        try:
            obj.sample([(0, 0)])
        except lg.BusyError as error:
            return str(error)

    release = threading.Event()
    with ExitStack() as stack:
        channel = stack.enter_context(plain_channel(strict.address))
        client = stack.enter_context(strict.connect(retry_seconds=0))
        stack.callback(release.set)
        busy, calm = (client.create(name + end, lg.Coloring(TORUS, 16)) for end in "ab")
        held = [occupy(busy.name), occupy(busy.name)]
        wait_until(lambda: refused(busy, busy.name), "the object to fill")
        assert "--max-calls-per-object" in refused(busy, busy.name)
        assert calm.window((0, 0), (8, 8)).shape == (8, 8)
        _kept, held = held, [occupy(calm.name)]
        assert "(--max-calls)" in wait_until(lambda: refused(calm, calm.name), "the server to fill")
    with strict.connect(retry_seconds=60) as client:
        assert len(client.get(busy.name).sample([(0, 0)])) == 1


@pytest.fixture
def call_on(monkeypatch):
    """Makes calls on a server of two cores. Each is cancelled as soon as it has to wait."""
    monkeypatch.setattr(calls, "available_cores", lambda: 2)
    monkeypatch.setattr(fairness, "_PATIENCE", 0.001)
    monkeypatch.setattr(fairness, "_SLICE_SECONDS", -1)
    active = calls.Calls(Limits())

    def make(name):
        def is_active():
            place = turn()._place
            return place is None or place.is_set()

        context = SimpleNamespace(is_active=is_active, time_remaining=lambda: 9)
        call = calls.ServedCall("StreamQuery", "read", context, active)
        turn = weakref.ref(call.share)
        active.enter_object(call, name)
        return call

    return make


def test_long_answers_of_one_object_take_turns(call_on):
    with call_on("busy").share.whole():
        with call_on("busy").share.whole(), call_on("calm").share.whole():
            with pytest.raises(lg.CancelledError):
                call_on("busy").share.whole()
            latecomer = call_on("busy")
            with latecomer.share.sliced(), pytest.raises(lg.CancelledError):
                latecomer.budget.charge()
        with call_on("busy").share.whole():
            pass


def test_a_long_call_makes_way_for_one_that_waits(call_on):
    long = call_on("busy")
    with call_on("busy").share.whole(), long.share.sliced():
        long.budget.charge()
        waiting = long.share.queue.join()
        assert not waiting.is_set()
        with pytest.raises(lg.CancelledError):
            long.budget.charge()
        assert waiting.is_set()


def test_a_call_is_freed_without_the_garbage_collector(call_on):
    budget = weakref.ref(call_on("any").budget)
    assert budget() is None


def test_more_long_calls_than_cores_all_finish_and_agree(client, name):
    model, vertices = lg.Ising(TORUS, 0.11), [(0, 0), (0, 1)]
    obj, count = client.create(name, model), 2 * available_cores() + 2
    with ThreadPoolExecutor(min(count, 32)) as threads:
        answers = list(threads.map(obj.draw, [vertices] * count, [40_000] * count))
    assert (np.array(answers) == lg.RandomObject(model).draw(vertices, 40_000)).all()


@pytest.mark.slow
def test_a_deadline_stops_the_work(server, client, name):
    client.create(name, SLOW_MODEL)
    with server.connect(timeout=2) as hasty, pytest.raises(lg.DeadlineError):
        slow_query(hasty.get(name))
    [call] = wait_until(lambda: ended_calls(server, name, "Draw"), "the work to stop")
    assert (call["outcome"], call["values"]) == ("DEADLINE_EXCEEDED", 0)
    assert call["work"] > 0


def test_a_cancelled_query_stops_and_others_are_served_meanwhile(server, client, name):
    slow = client.create(name, SLOW_MODEL)
    other = client.create(f"{name} other", lg.Coloring(TORUS, 16))

    async def give_up():
        async with lg.connect_async(server.address) as impatient:
            obj = await impatient.get(name)
            task = asyncio.create_task(obj.sample(np.arange(100_000)))
            for y in range(20):
                await asyncio.to_thread(other.sample, [(0, y)])
            await asyncio.sleep(0.3)
            assert task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task

    asyncio.run(give_up())
    [call] = wait_until(lambda: ended_calls(server, name, "Sample"), "the work to stop")
    assert call["outcome"] == "CANCELLED"
    assert len(slow.sample([0, 1])) == 2


def test_the_caps_on_work_and_time(name):
    flags = "--no-sync", "--max-work=1000000", "--max-call-seconds=2", "--log-level=debug"
    release = threading.Event()
    with GrpcServer(*flags) as capped, capped.connect() as client:
        obj = client.create(name, lg.Coloring(TORUS, 260))
        with pytest.raises(lg.WorkLimitError):
            obj.window((0, 0), (2000, 2000))
        with plain_channel(capped.address) as channel:
            silent = channel.stream_unary(RPCS["Sample"].path)
            try:
                with pytest.raises(grpc.RpcError) as raised:
                    silent(iter(release.wait, True), timeout=60)
            finally:
                release.set()
        assert raised.value.code() == grpc.StatusCode.CANCELLED
        wait_until(lambda: ended_calls(capped, "", "Sample"), "the slot to be freed")
