import os
from pathlib import Path

import pytest
import trustme
from PIL import Image

from localgibbs_client.client import RemoteObject
from support.grpc_servers import GrpcServer

PLANE = "--lattice 2^32x2^32 -q 16 --seed 7"
TOWNS = "network.csv --model ising --coupling weight --beta 0.05 --pin Rome=1"


@pytest.mark.parametrize(
    ("source", "query"),
    [
        (PLANE, "sample -5,3 --vertices points.txt"),
        (PLANE, "window --origin -2,-2 --shape 5x4"),
        (PLANE, "draw -n 5 0,0 0,1"),
        (TOWNS, "sample"),
        (TOWNS, "marginal --given Lyon=0 --epsilon 0.1 Paris Zürich"),
        ("model.uai", "marginal --evidence model.uai.evid --epsilon 0.1"),
        ("--random-regular 2^60 --degree 3 -q 10", f"sample 0 {2**60 - 1}"),
    ],
)
def test_a_served_object_answers_as_a_local_one(shell, client, source, query):
    shell.out(f"create it {source}")
    command, _, rest = query.partition(" ")
    assert shell.csv(f"{query} --object it") == shell.csv(f"{command} {source} {rest}")


def test_a_served_object_renders_as_a_local_one(shell, client):
    shell.out(f"create plane {PLANE}")
    shell.out("render --object plane --touched 0,0 -o served.png")
    shell.out(f"render {PLANE} --touched 0,0 -o local.png")
    with Image.open("served.png") as served, Image.open("local.png") as local:
        assert served.tobytes() == local.tobytes()


def test_named_vertices_leave_the_graph_on_the_server(shell, client, monkeypatch):
    Path("some.txt").write_text("Oslo\nRome\n")
    shell.out(f"create towns {TOWNS}")
    monkeypatch.setattr(RemoteObject, "model", property(lambda _: pytest.fail("downloaded")))
    answer = shell.json("sample --object towns Paris --vertices some.txt")
    assert (answer["vertices"], answer["states"][2]) == (["Paris", "Oslo", "Rome"], 1)


def test_create_list_info_and_delete(shell, client):
    assert shell.out(f"create plane {PLANE}") == shell.out(f"create plane {PLANE}")
    assert "plane" in shell.refusal(f"create plane {PLANE} --seed 8")
    shell.out(f"create towns {TOWNS}")
    assert [row[:3] for row in shell.csv("list")] == [
        ["name", "method", "seed"],
        ["plane", "adaptive", "7"],
        ["towns", "rejection", "0"],
    ]
    facts = shell.json("info --object towns")
    assert (facts["uid"], facts["edges"]) == (client.get("towns").uid, 34)
    shell.out("delete plane")
    assert [each["name"] for each in shell.json("list")["objects"]] == ["towns"]
    assert "plane" in shell.refusal("delete plane")
    assert "no vertex 'Pari'" in shell.refusal("sample --object towns Pari")


def test_export_and_import_carry_what_was_revealed(shell, client):
    shell.out(f"create plane {PLANE}")
    shell.out("sample --object plane", *(f"{x},{y}" for x in (3, 2, 1, 0) for y in (3, 2, 1, 0)))
    shell.out("export plane saved.lgx")
    assert shell.out("import copy saved.lgx").startswith("copy: ")
    original = shell.out("window --object plane --shape 4x4")
    assert shell.out("window --object copy --shape 4x4") == original
    assert shell.out(f"window {PLANE} --shape 4x4") != original

    saved = Path("saved.lgx").read_bytes()
    shell.refusal("export missing saved.lgx")
    assert Path("saved.lgx").read_bytes() == saved
    Path("cut.lgx").write_bytes(saved[:-9])
    shell.refusal("import broken cut.lgx")
    assert [info.name for info in client.list()] == ["copy", "plane"]


def test_a_server_that_is_down(shell):
    assert os.environ["LOCALGIBBS_SERVER"] in shell.refusal("list --timeout 0.2")


def test_tls_and_tokens(shell, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    identity = Path("server.pem").absolute()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(identity)
    admin, reader = "admin-" + "a" * 16, "reader-" + "r" * 16
    Path("token").write_text(f"{admin}\n")
    tokens = {"LOCALGIBBS_ADMIN_TOKENS": admin, "LOCALGIBBS_READ_TOKENS": reader}
    with GrpcServer("--tls-cert", identity, "--tls-key", identity, env=tokens) as server:
        # The first address is down, so this fails over too.
        reach = f"--server {os.environ['LOCALGIBBS_SERVER']},{server.address} --tls-ca ca.pem"
        assert "--token-file" in shell.refusal(f"list {reach}")
        monkeypatch.setenv("LOCALGIBBS_TOKEN", reader)
        assert "read-only" in shell.refusal(f"create plane {PLANE} {reach}")
        shell.out(f"create plane {PLANE} {reach} --token-file token")
        assert len(shell.json(f"sample --object plane 0,0 {reach}")["states"]) == 1
        assert admin not in shell.refusal(f"list {reach} --token-file {admin}")
