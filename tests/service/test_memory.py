"""A server's limit on tables, and what it says when a limit or its memory runs out."""

import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import networkx as nx
import pytest

import localgibbs as lg
from localgibbs.service.fairness import CoreShare, TurnQueue
from support.grpc_servers import GrpcServer, metric
from support.http_servers import explorer
from support.redis_servers import wait_until

LIMIT = 2**25
GRID = lg.Ising(lg.Lattice((14, 20), periodic=False), 0.5)  # two thirds of it
PORTS = "--metrics", "127.0.0.1:0", "--http", "127.0.0.1:0"


@pytest.fixture(scope="module")
def tight():
    with GrpcServer("--no-sync", "--table-bytes", LIMIT, "--max-table", 2**22, *PORTS) as started:
        yield started


def get(url, **parameters):
    return httpx.get(url, params=parameters, timeout=60, trust_env=False)


@pytest.mark.slow
def test_calls_share_the_limit_and_deletion_frees_it(tight):
    def ask(obj):
        return obj.sample().tolist(), obj.marginal((3, 3), {(3, 4): 1}, delta=0).probabilities[0]

    local = [lg.RandomObject(GRID, seed, "elimination") for seed in range(3)]
    with tight.connect(retry_seconds=60) as client, ThreadPoolExecutor(9) as threads:
        served = [client.create(str(seed), GRID, seed, "elimination") for seed in range(3)]
        assert list(threads.map(ask, served * 3)) == list(map(ask, local)) * 3
        served[0].draw([(0, 0)], 1)
        assert LIMIT / 2 < metric(tight, "table_bytes") <= LIMIT
        assert metric(tight, "open_objects") == 3
        for obj in served:
            client.delete(obj.name)
    wait_until(lambda: metric(tight, "table_bytes") == 0, "the tables to go")
    assert metric(tight, "open_objects") == 0


def test_a_call_that_waits_for_tables_gives_up_its_turn():
    share = CoreShare(lambda: None)
    share.queue = TurnQueue(1)
    with share.whole():
        other = share.queue.join()
        assert not other.is_set()
        share.give_way()
        assert other.is_set()
        share.queue.leave(other)
        share.report()
        assert not share.queue.join().is_set()


def test_tables_that_never_fit_are_refused_by_the_flags_name(tight):
    wide = lg.Ising(lg.Lattice((16, 20), periodic=False), 0.5)
    with tight.connect() as client:
        with pytest.raises(lg.OutOfMemoryError, match=r"32 MiB \(--table-bytes\)"):
            client.create("wide", wide, method="elimination")
        assert not client.list()


def test_an_import_names_the_limit_that_it_met(client, tight, name, tmp_path):
    with tight.connect() as limited:
        for size, flag in (23, "--table-bytes"), (24, "--max-table"):
            client.create(f"{name}{size}", lg.Ising(nx.complete_graph(size), -1), 0, "elimination")
            client.export(f"{name}{size}", tmp_path / flag)
            with pytest.raises(lg.Error, match=flag) as caught:
                limited.import_("copy", tmp_path / flag)
            assert "release" not in str(caught.value)


def test_a_failed_allocation_is_no_fault():
    code = """if True:
        from localgibbs.cli import main
        from localgibbs.methods.elimination import plan
        plan.Tables = lambda *_: bytearray(2**62)
        main()
    """
    with (
        GrpcServer("--no-sync", *PORTS, command=[sys.executable, "-c", code, "serve"]) as server,
        server.connect() as client,
    ):
        with pytest.raises(lg.OutOfMemoryError, match="out of memory"):
            client.create("grid", GRID, method="elimination").sample()
        reply = get(f"{server.url}v1/objects/grid/sample", vertex="0,0")
        assert (reply.status_code, reply.json()["error"]["reason"]) == (507, "OUT_OF_MEMORY")
        assert not server.events("fault")


def test_the_explorer_has_the_limit_too():
    flags = "--lattice", "8x8", "--model", "ising", "--coupling", 0.1, "--table-bytes", 1000
    with explorer(*flags) as page:
        reply = get(f"{page.url}v1/objects/local", method="elimination")
    assert reply.status_code == 507
    assert "--table-bytes" in reply.json()["error"]["message"]


def test_the_explorer_lets_go_of_stateful_objects_that_are_out_of_view():
    with (
        explorer("--lattice", "64x64", "-q", 30, "--method", "adaptive") as page,
        httpx.Client(base_url=f"{page.url}v1/objects", timeout=60, trust_env=False) as http,
    ):

        def ask(seed, uid=""):
            return http.get("local", params={"seed": seed, "uid": uid})

        uids = [ask(seed).json()["uid"] for seed in range(3)]
        for seed in range(3, 24):
            assert ask(seed).is_success
            assert ask(2, uids[2]).is_success
        assert ask(0, uids[0]).is_success
        assert ask(1, uids[1]).json()["error"]["reason"] == "OBJECT_RECREATED"
