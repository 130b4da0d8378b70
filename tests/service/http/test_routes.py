"""The read-only routes of `serve --http`, beside the same queries over gRPC."""

import io
from urllib.parse import quote

import httpx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs.pictures.palette import colors_of
from support.http_servers import explorer, pixels_of
from support.redis_servers import wait_until
from support.wire_cases import TORUS


@pytest.fixture(scope="module")
def plane(client):
    return client.create("http plane", lg.Coloring(TORUS, 32), seed=2**64 - 1)


@pytest.mark.parametrize("q", [16, 32])
def test_windows_tiles_and_samples_agree_with_grpc(client, http, name, q):
    obj = client.create(name, lg.Coloring(TORUS, q))
    tile = http.get(f"objects/{name}/tiles/0/3/-1.png")
    states = obj.window((-256, 768), (256, 256))
    assert_array_equal(pixels_of(tile.content), colors_of(states, q))
    query = "origin=-256,768&shape=5,7"
    assert http.get(f"objects/{name}/window?{query}").json() == {"values": states[:5, :7].tolist()}
    array = np.load(io.BytesIO(http.get(f"objects/{name}/window.npy?{query}").content))
    assert_array_equal(array, states[:5, :7], strict=True)
    sample = http.get(f"objects/{name}/sample?vertex=-256,768&vertex=-255,770").json()
    assert sample["values"] == [states[0, 0], states[1, 2]]


def test_integers_past_2_to_the_53_survive(client, http, plane, name):
    [row] = [row for row in http.get("objects").json()["objects"] if row["name"] == plane.name]
    assert (row["seed"], row["uid"]) == (str(2**64 - 1), plane.uid)
    line = client.create(name, lg.Coloring(lg.Lattice(2**64 - 1, periodic=False), 32))
    assert http.get(f"objects/{name}").json()["lattice"]["shape"] == [str(2**64 - 1)]
    values = http.get(f"objects/{name}/window?origin={2**64 - 10}&shape=9").json()["values"]
    assert values == line.window([2**64 - 10], [9]).tolist()


def test_a_marginal_takes_evidence_and_gives_bounds(client, http, name):
    obj = client.create(name, lg.Ising(TORUS, 0.06))
    found = http.get(f"objects/{name}/marginal?vertex=0,0&given=0,1=1&delta=0").json()
    same = obj.marginal((0, 0), {(0, 1): 1}, delta=0)
    assert (found["lower"], found["method"]) == (same.lower.tolist(), same.method)


def test_a_marginal_lists_only_the_variables_own_states(client, http, name):
    client.create(name, lg.FactorGraph([2, 4], [((0, 1), np.arange(1, 9).reshape(2, 4))]))
    found = http.get(f"objects/{name}/marginal?vertex=0&tolerance=0.1").json()
    assert found["probabilities"] == pytest.approx([10 / 36, 26 / 36], abs=0.1)


def test_a_sources_tile_and_numbers(client, http, name):
    field = lg.Disorder([-0.1, 0.2], seed=4)
    client.create(name, lg.Ising(TORUS, 0.1, field))
    numbers = field.window(TORUS, (0, 0), (256, 256))
    pixels = pixels_of(http.get(f"objects/{name}/tiles/0/0/0.png?source=field").content)
    assert_array_equal(pixels, colors_of((numbers > 0) * 1, 2, "ordered"))
    found = http.get(f"objects/{name}/sample?source=field&vertex=2^3 - 1, 1E1").json()
    assert found["values"] == [[numbers[7, 10]]]
    assert "has one for field" in http.get(f"objects/{name}/sample?source=x&vertex=0,0").text


def test_a_tiles_etag_holds_only_for_one_creation(client, http, name):
    first = client.create(name, lg.Coloring(TORUS, 32))
    path = f"objects/{name}/tiles/3/0/0.png"
    known = {"If-None-Match": http.get(path).headers["etag"]}
    assert first.uid in known["If-None-Match"]
    assert http.get(path, headers=known).status_code == 304
    client.delete(name)
    client.create(name, lg.Coloring(TORUS, 32), seed=1)
    assert http.get(path, headers=known).status_code == 200
    assert http.get(path, params={"uid": first.uid}).json()["error"]["reason"] == "OBJECT_RECREATED"


@pytest.mark.parametrize("odd", ["a/window", "50% ?#&+", "%2F", "<b>é☃</b>", "a\\b"])
def test_any_name_can_be_reached(client, http, odd):
    obj = client.create(odd, lg.Coloring(TORUS, 32))
    assert http.get(f"objects/{quote(odd, safe='')}").json()["uid"] == obj.uid
    assert http.get("objects/-", params={"name": odd}).json()["uid"] == obj.uid


def test_a_neighborhood_is_renders_picture(client, http, name):
    obj = client.create(name, lg.Coloring(lg.Graph.from_edges([("a", 7), (7, (1, "x"))]), 32))
    picture = http.get(f"objects/{name}/neighborhood.png?around=a&radius=2").content
    assert_array_equal(pixels_of(picture), lg.render(obj, around="a", radius=2))
    for vertex in http.get(f"objects/{name}/neighborhood").json()["vertices"]:
        asked = http.get(f"objects/{name}/sample", params={"vertex": vertex["label"]})
        assert asked.json()["values"] == [vertex["state"]]
    assert "needs a lattice" in http.get(f"objects/{name}/tiles/0/0/0.png").text


def test_labels_that_are_spelled_alike_can_be_told_apart(client, http, name):
    labels = [1, "1", '"1"', "json:1", "json: 1", 2.5, "2.5", (1, 2), "[1, 2]", "1,2", "", "a"]
    labels += [2**64 + 1, str(2**64 + 1), ("1", 2), 7, "7"]
    pins = {label: state for state, label in enumerate(labels)}
    graph = lg.Graph.from_edges([(0, label) for label in labels])
    client.create(name, lg.Coloring(graph, 64), pins=pins)

    def get(route, **parameters):
        return http.get(f"objects/{name}/{route}", params=parameters).json()

    typed = {each["python"]: each["label"] for each in get("neighborhood")["vertices"]}
    texts = [typed[repr(label)] for label in labels]
    assert get("sample", vertex=texts)["values"] == list(pins.values())
    assert [typed[key] for key in ("7", "'7'", "'a'", "0")] == ["json:7", '"7"', "a", "0"]
    assert get("sample", vertex="7")["values"] == [pins["7"]]
    for text, label in zip(texts[:2], labels, strict=False):
        assert get("neighborhood", around=text, radius=0)["vertices"][0]["python"] == repr(label)
        assert get("marginal", vertex=text)["probabilities"][pins[label]] == 1
    both = [f"{text}={state}" for state, text in enumerate(texts[:2])]
    assert "probabilities" in get("marginal", vertex="a", given=both)


@pytest.mark.parametrize(
    ("route", "status", "words"),
    [
        ("window?shape=100000,100000", 422, "--max-http-values"),
        (f"window?shape=0,{2**40}", 422, "limit"),
        ("tiles/-3/0/0.png", 422, "--max-tile-sites"),
        ("tiles/-99/0/0.png", 400, "from -4 to 8"),
        ("tiles/0/1.5/0.png", 400, "whole numbers"),
        ("tiles/0/0/0.png?axes=0,0", 400, "rising order"),
        ("tiles/0/0/0.png?style=fancy", 400, "plain or drawn"),
        ("window", 400, "needs shape"),
        ("window?shape=8", 400, "2 dimensions"),
        ("window?shape=8,-8", 400, "at least 0"),
        ("window?shape=8,8&shape=9,9", 400, "give it once"),
        ("window?shape=8,8&seed=3", 400, "no parameter 'seed'"),
        (f"window?shape=8,8&origin=0,{'9' * 5000}", 400, "40 digits"),
        ("marginal?vertex=0,0&epsilon=nan", 400, "epsilon"),
        ("marginal?vertex=0,0&given=0,1", 400, "VERTEX=STATE"),
        ("sample?vertex=Paris", 400, "Paris"),
        ("nothing", 404, "no such route"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_refusal_names_its_cause(http, plane, route, status, words):
    answer = http.get(f"objects/{plane.name}/{route}")
    assert answer.status_code == status
    assert words in answer.json()["error"]["message"]


def test_nothing_can_be_changed_and_a_missing_object_is_404(http, plane):
    assert http.delete(f"objects/{plane.name}").status_code == 405
    assert http.get("objects/absent/window?shape=1,1").status_code == 404


def test_closing_the_connection_stops_the_work_and_is_logged(server, client, http, name):
    def ended():
        return [c for c in server.events("call") if (c["object"], c["rpc"]) == (name, "HttpTile")]

    client.create(name, lg.Coloring(TORUS, 13))
    with pytest.raises(httpx.ReadTimeout):
        http.get(f"objects/{name}/tiles/-2/0/0.png", timeout=httpx.Timeout(60, read=0.05))
    [call] = wait_until(ended, "the work to stop")
    assert (call["outcome"], call["values"]) == ("CANCELLED", 0)


def test_explore_starts_at_the_vertex_that_its_flag_names(server, client, name):
    client.create(name, lg.Coloring(lg.Graph.from_edges([(1, "1")]), 9))
    with explorer("--server", server.address, "--object", name, "--around", "+1") as started:
        assert started.url.endswith("at=json%3A1")


def test_a_picture_quotes_a_string_that_looks_like_another_label(client, http, name):
    pictures = []
    for text in ("1", "'1'"):
        client.create(name + text, lg.Coloring(lg.Graph.from_edges([(1, text)]), 9))
        pictures.append(
            pixels_of(http.get(f"objects/{name}{text}/neighborhood.png?bare=1").content)
        )
    assert_array_equal(*pictures)
