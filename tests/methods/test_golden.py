"""Released values. If one of these fails, the code is wrong: a new rule needs a new method name."""

import hashlib
import json
from pathlib import Path

import pytest

import localgibbs as lg

GOLDEN = json.loads(Path(__file__).with_name("golden.json").read_text(encoding="utf-8"))
SEED = 0x0123456789ABCDEF
NAMED = [(f"v{i}", (i * i + 1) % 61) for i in range(90)] + [(i, i + 1) for i in range(0, 60, 2)]

GRAPHS = {
    "torus": lg.Lattice((2**32, 2**32)),
    "odd cube": lg.Lattice((5, 7, 9), periodic=(True, False, True)),
    "honeycomb": lg.Lattice((12, 14), neighborhood="hexagonal"),
    "triangular": lg.Lattice((11, 12), neighborhood="triangular"),
    "king": lg.Lattice((12, 12), periodic=False, neighborhood="king"),
    "random regular": lg.RandomRegular(2**64 - 59, 5, seed=3),
    "labelled": lg.Graph.from_edges(NAMED),
}


def coloring(per_degree):
    def build(graph):
        q = per_degree * graph.max_degree + 1
        return lg.Coloring(graph, q + 3, {graph.label_of(9): range(2, q + 2)})

    return build


MODELS = {
    "adaptive": coloring(3),
    "bernoulli-factory": coloring(65),
    "lookahead": coloring(7),
    "rejection Ising": lambda graph: lg.Ising(graph, 0.25 / graph.max_degree, field=0.1),
    "rejection Potts": lambda graph: lg.Potts(graph, 5, -0.5 / graph.max_degree),
    "rejection hard-core": lambda graph: lg.HardCore(graph, 0.7 / graph.max_degree),
    "rejection tables": lambda graph: lg.SpinSystem(graph, [1, 2], [[1.0, 2.9], [1.05, 3.0]]),
}


def answers(model_name, graph_name):
    graph = GRAPHS[graph_name]
    method = model_name.split()[0]
    obj = lg.RandomObject(MODELS[model_name](graph), SEED, method, {graph.label_of(2): 1})
    vertices = [graph.label_of(vertex) for vertex in range(120)]
    parts = [obj.sample(vertices), obj.draw(vertices[:5], 40)]
    if graph_name == "torus":
        parts.append(obj.window((-100, -100), (200, 200)))
    digest = hashlib.sha256(b"".join(part.astype("<i4").tobytes() for part in parts))
    return f"{' '.join(map(str, parts[0][:8]))} {digest.hexdigest()[:24]}"


@pytest.mark.parametrize("model_name", MODELS)
def test_values_are_the_released_ones(model_name):
    assert {graph: answers(model_name, graph) for graph in GRAPHS} == GOLDEN[model_name]
