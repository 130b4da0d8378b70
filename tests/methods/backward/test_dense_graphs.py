"""`adaptive` with 3Δ colors or fewer, which only a pilot can admit."""

import re

import networkx as nx
import pytest

import localgibbs as lg
from support.exactness import Z_LIMIT, enumerate_model, worst_z

DENSE = lg.Graph.from_networkx(nx.random_regular_graph(20, 60, seed=1))


def is_proper(obj):
    colors = dict(zip(obj.model.graph.vertices, obj.sample(), strict=True))
    return all(colors[u] != colors[v] for u, v in obj.model.graph.edges)


def test_it_matches_enumeration():
    model = lg.Coloring(nx.complete_graph(4), 9)
    samples = lg.RandomObject(model, 1, "adaptive").draw(range(4), 200_000)
    assert worst_z(samples, enumerate_model(model)) < Z_LIMIT


def test_a_refusal_names_the_fewest_colors_that_work():
    with pytest.raises(lg.NotAdmittedError) as refusal:
        lg.RandomObject(lg.Coloring(DENSE, 25), method="adaptive")
    least = int(re.search(r"by name, it takes q >= (\d+)", str(refusal.value))[1])
    assert least < 60
    assert is_proper(lg.RandomObject(lg.Coloring(DENSE, least), 5, "adaptive"))
    for seed in range(3):
        with pytest.raises(lg.NotAdmittedError, match="trial run"):
            lg.RandomObject(lg.Coloring(DENSE, least - 1), seed, "adaptive")


def test_auto_points_to_it_but_does_not_take_it():
    with pytest.raises(lg.NotAdmittedError, match="try method 'adaptive'"):
        lg.RandomObject(lg.Coloring(DENSE, 58))


@pytest.mark.parametrize(
    ("name", "q"), [("le450_5a.col", 86), ("queen5_5.col", 38), ("CA-GrQc.txt", 164)]
)
@pytest.mark.filterwarnings("ignore")  # CA-GrQc has self-loops
def test_published_graphs(public_file, name, q):
    graph = lg.read_graph(public_file(name))
    assert is_proper(lg.RandomObject(lg.Coloring(graph, q), 1, "adaptive"))
