"""The command line gives what the library gives."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg

PLANE = lg.Lattice((2**32, 2**32))
ON_PLANE = "--lattice 2^32x2^32"


def network():
    return lg.read_graph("network.csv")


def weights():
    return network().edge_attribute("weight")


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("network.csv -q 13", lambda: lg.Coloring(network(), 13)),
        ("network.csv --model hard-core --fugacity 0.1", lambda: lg.HardCore(network(), 0.1)),
        (
            "network.csv --model ising --coupling weight --beta -0.06 --field 9",
            lambda: lg.Ising(network(), -0.06 * weights(), -0.06 * 9),
        ),
        (
            "network.csv --model potts -q 3 --coupling 0.04 --field 0.5,0,-1 --beta 2",
            lambda: lg.Potts(network(), 3, 0.08, [1, 0, -2]),
        ),
        (
            "network.csv --model heights --levels 9 --smoothness 0.1 --power 2 --max-step 3 "
            "--target 4.5 --pull 0.5",
            lambda: lg.Heights(network(), 9, 0.1, 2, 3, 4.5, 0.5),
        ),
        ("model.uai", lambda: lg.read_uai("model.uai")),
        (
            "--lattice 5x7 --boundary open,periodic --neighborhood king -q 25",
            lambda: lg.Coloring(lg.Lattice((5, 7), [False, True], "king"), 25),
        ),
        (
            "--lattice 6x6 --neighborhood triangular --model ising --coupling .2,0,-.1 --beta .5",
            lambda: lg.Ising(lg.Lattice((6, 6), True, "triangular"), lg.PerAxis([0.1, 0, -0.05])),
        ),
        ("three_way.uai", lambda: lg.read_uai("three_way.uai")),
        ("--lattice 9 --boundary open -q 7", lambda: lg.Coloring(lg.Lattice(9, False), 7)),
        (
            "--random-regular 1e2 --degree 3 --graph-seed 4 -q 10",
            lambda: lg.Coloring(lg.RandomRegular(100, 3, 4), 10),
        ),
    ],
)
def test_all_vertices_by_default(shell, flags, model):
    obj = lg.RandomObject(model(), seed=5)
    vertices = obj.model.graph.vertices
    answer = shell.json(f"sample {flags} --seed 5")
    assert [tuple(v) if isinstance(v, list) else v for v in answer["vertices"]] == vertices
    assert answer["states"] == obj.sample(vertices).tolist()
    assert (answer["method"], answer["seed"]) == (obj.method, 5)


def test_negative_coordinates_come_back_as_typed(shell):
    answer = shell.json(f"sample -5,3 {ON_PLANE} -1,-1 -q 300 '(2, -7)' --method adaptive")
    points = [[-5, 3], [-1, -1], [2, -7]]
    expected = lg.RandomObject(lg.Coloring(PLANE, 300), method="adaptive").sample(points)
    assert (answer["vertices"], answer["states"]) == (points, expected.tolist())


def test_vertices_from_arguments_a_file_and_standard_input(shell):
    line = f"sample {ON_PLANE} -q 30"
    expected = shell.json(f"{line} 9,9 0,0 -5,3")
    assert shell.json(f"{line} 9,9 --vertices points.txt") == expected
    assert shell.json(f"{line} --vertices -", stdin=b"x,y\r\n9,9\r\n0,0\r\n-5,3\r\n") == expected


def test_a_graph_from_standard_input_warns_in_one_line(shell):
    outcome = shell.run("sample - -q 9 --to csv", stdin=b"1 2\n2 1\n2 3\n3 3\n")
    assert [line.split(",")[0] for line in outcome.out.split()] == ["vertex", "1", "2", "3"]
    assert outcome.err.startswith("localgibbs: warning: standard input: dropped 1 self-loop")
    assert outcome.err.count("\n") == 1


def test_fields_from_vertex_attributes(shell):
    graph = nx.path_graph(["a", "b", "c"])
    nx.set_node_attributes(graph, {"a": 30.0, "b": -30.0, "c": 30.0}, "h")
    nx.write_graphml(graph, "path.graphml")
    answer = shell.json("sample path.graphml --model ising --coupling 0.05 --field h")
    assert answer["states"] == [1, 0, 1]


def test_pins_and_lists(shell):
    Path("pins.csv").write_text("City;Color\nRome;3\n")
    Path("lists.txt").write_text("# allowed\nZürich: 20-32, 39\n", encoding="utf-16")
    model = lg.Coloring(network(), 40, {"Zürich": [*range(20, 33), 39]})
    obj = lg.RandomObject(model, pins={"Rome": 3, "Paris": 0})
    answer = shell.json("sample network.csv -q 40 --pins pins.csv --pin Paris=0 --lists lists.txt")
    assert answer["states"] == obj.sample(network().vertices).tolist()


@pytest.mark.parametrize("line", ["Paris 1 2", "Paris:", "Paris: 5-2", "Pari: 1", "Rome: 0-2e9"])
def test_a_bad_list_names_its_line(shell, line):
    Path("lists.txt").write_text(f"Oslo: 0-20\n{line}\n")
    assert "lists.txt, line 2" in shell.refusal("sample network.csv -q 40 --lists lists.txt")


def test_huge_lists_are_refused_before_they_are_built(shell):
    Path("lists.txt").write_text("Oslo: 0-2000000000\n")
    assert "limit" in shell.refusal("sample network.csv -q 2^31-1 --lists lists.txt")


def test_an_unclear_file_of_vertices_names_the_flag_that_settles_it(shell):
    Path("names.csv").write_text("a,b\nvertex,a\nvertex,b\n")
    Path("some.txt").write_text("vertex\nb\n")
    line = "sample names.csv --no-header -q 9 --vertices some.txt"
    assert "--no-rows-header" in shell.refusal(line)
    assert shell.json(f"{line} --no-rows-header")["vertices"] == ["vertex", "b"]
    assert shell.json(f"{line} --rows-header")["vertices"] == ["b"]


def test_window(shell):
    expected = lg.RandomObject(lg.Coloring(PLANE, 16), 7).window((-2, 2**31), (3, 4))
    line = f"window {ON_PLANE} -q 16 --seed 7 --origin -2,2^31 --shape 3x4"
    assert shell.json(line)["states"] == expected.tolist()
    assert np.array_equal(np.array(shell.csv(line), dtype=int), expected)
    assert np.array_equal(np.loadtxt(shell.out(line).splitlines()), expected)


def test_a_window_is_the_rest_of_the_lattice_by_default(shell):
    line = "window --lattice 5x6 --boundary open,periodic -q 13 --origin 2,2"
    assert shell.json(line)["shape"] == [3, 6]


def test_draw(shell):
    obj = lg.RandomObject(lg.Coloring(network(), 13), 2)
    expected = obj.draw(["Rome", "Oslo"], 20, start=5).tolist()
    header, *rows = shell.csv("draw network.csv -q 13 --seed 2 -n 20 --start 5 Rome Oslo")
    assert header == ["draw", "Rome", "Oslo"]
    assert np.array(rows, dtype=int).tolist() == [[n, *row] for n, row in enumerate(expected, 5)]


@pytest.mark.parametrize(
    ("method", "flags", "model"),
    [
        ("first-fit", "-q 12", lambda grid: lg.Coloring(grid, 12)),
        ("checkerboard", "-q 8", lambda grid: lg.Coloring(grid, 8)),
        ("race", "--model potts -q 3 --coupling -0.2", lambda grid: lg.Potts(grid, 3, -0.2)),
        ("random-cluster", "--model ising --coupling 0.6", lambda grid: lg.Ising(grid, 0.6)),
        ("elimination", "-q 3", lambda grid: lg.Coloring(grid, 3)),
    ],
)
def test_a_method_by_name(shell, method, flags, model):
    obj = lg.RandomObject(model(lg.Lattice((4, 6))), 3, method)
    answer = shell.json(f"window --lattice 4x6 {flags} --seed 3 --method {method}")
    assert (answer["method"], answer["states"]) == (method, obj.window((0, 0), (4, 6)).tolist())
