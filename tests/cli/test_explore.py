"""`localgibbs explore`, seen through its routes. The page has tests of its own."""

from pathlib import Path

import httpx
import pytest
from click import UsageError
from click.testing import CliRunner

import localgibbs as lg
from localgibbs.cli.commands.explore import explore
from localgibbs.service import listening
from support.grpc_servers import GrpcServer
from support.http_servers import explorer
from support.redis_servers import wait_until

PLANE = lg.Lattice((2**32, 2**32))
EXAMPLES = Path(__file__).parents[2] / "examples"


def get(started, route, **parameters):
    url = f"{started.url.partition('#')[0]}v1/objects{route}"
    return httpx.get(url, params=parameters, timeout=60, trust_env=False).json()


def rebuilt(facts):
    """The object that the page's Python makes."""
    exec(facts["python"], names := {})
    return names["obj"]


@pytest.mark.slow
def test_the_page_can_change_the_model_and_its_python_follows():
    flags = "--lattice 40x50 --boundary open --model potts -q 3 --coupling 0.1 --field 0.2,0,0"
    with explorer(
        *flags.split(), "--pin", "1,1=1", "--origin", "2,2", "--shape", "9x20"
    ) as started:
        assert started.url.endswith("/#at=6,12&zoom=5&method=fastest")
        for settings, summary in [
            ({}, "q=3, coupling=0.1"),
            ({"coupling": -0.1, "seed": 2**64 - 1}, "coupling=-0.1"),
            ({"model": "coloring", "q": 32}, "q=32"),
            ({"model": "ising", "coupling": 0.1, "field": 0.3, "method": "heat-bath"}, "field=0.3"),
        ]:
            obj = rebuilt(get(started, "/local", **settings))
            assert summary in repr(obj.model)
            assert obj.seed == settings.get("seed", 0)
            window = get(started, "/local/window", shape="20,20", **settings)["values"]
            assert window == obj.window((0, 0), (20, 20)).tolist()
            assert window[1][1] == 1
        assert get(started, "/local", q=3, coupling=0.1)["uid"] == get(started, "/local")["uid"]
        for settings, words in [
            ({"model": "ising"}, "needs coupling"),
            ({"fugacity": 1}, "has no fugacity"),
            ({"model": "other"}, "choose from coloring"),
            ({"seed": -1}, "seed"),
        ]:
            assert words in get(started, "/local", **settings)["error"]["message"]


@pytest.mark.slow
def test_sources_keep_their_python():
    flags = "--model ising --coupling 0.2 --field 1-landscape(32) --beta 0.5 --method race"
    with explorer(*flags.split(), "--patient", "--pins", "disorder([-1,-1,0])") as started:
        for settings in ({}, {"coupling": 0.1, "seed": 3}, {"field": 0.2}):
            obj = rebuilt(get(started, "/local", **settings))
            window = get(started, "/local/window", shape="20,20", **settings)["values"]
            assert obj.description.patient
            assert window == obj.window((0, 0), (20, 20)).tolist()


def test_a_file_opens_in_the_browser_at_the_vertex_asked_for(tmp_path):
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/partial; mv {tmp_path}/partial "$0.url"')
    browser.chmod(0o700)
    flags = EXAMPLES / "network.csv", "-q", 64, "--around", "Paris"
    with explorer(*flags, env={"BROWSER": str(browser)}, browser=True) as started:
        wait_until((tmp_path / "browser.url").exists, "the browser to start")
        assert (tmp_path / "browser.url").read_text().strip() == started.url
        assert started.url.endswith("#at=Paris&method=fastest")
        [state] = rebuilt(get(started, "/local")).sample(["Paris"])
        assert get(started, "/local/sample", vertex="Paris")["values"] == [state]


@pytest.mark.slow
def test_it_shows_the_objects_of_a_server():
    with GrpcServer("--no-sync") as server, server.connect() as client:
        obj = client.create("shared", lg.Coloring(PLANE, 16))
        with explorer("--server", server.address) as started:
            assert [row["name"] for row in get(started, "")["objects"]] == ["shared"]
            window = get(started, "/shared/window", shape="9,9")["values"]
            assert window == obj.window((0, 0), (9, 9)).tolist()
            assert f"lg.connect({server.address!r})" in get(started, "/shared")["python"]
            client.delete("shared")
            client.create("shared", lg.Coloring(PLANE, 17))
            assert get(started, "/shared")["q"] == 17


def test_beyond_loopback_it_refuses_before_it_listens(monkeypatch):
    monkeypatch.setattr(listening, "claim", lambda _: pytest.fail("it tried to listen"))
    error = CliRunner().invoke(explore, ["--http", "0.0.0.0:0", "--no-browser"]).exception
    assert "needs TLS (--tls-cert, --tls-key) and tokens (--http-token-file)" in str(error)


@pytest.mark.parametrize("flags", ["-q 9", "--lattice 8x8", "--around 0,0"])
def test_flags_that_a_server_would_ignore_are_refused(flags):
    arguments = ["--http", "127.0.0.1:0", "--no-browser", "--server", "127.0.0.1:0", *flags.split()]
    assert isinstance(
        CliRunner().invoke(explore, arguments, standalone_mode=False).exception, UsageError
    )
