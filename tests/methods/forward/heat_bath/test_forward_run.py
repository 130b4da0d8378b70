"""Every evaluator gives the bits of the plain forward run."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from support.reference_forward import run_forward
from support.reference_heat_bath import HeatBathUpdate

SKEWED = [[1.0, 0.6], [0.9, 1.3]]
IMPLIES = [[1.0, 1.0], [0.0, 1.0]]  # state 1 at an edge's first end forces it at the second


def mixed(graph, strength):
    rng = np.random.default_rng(5)
    couplings = rng.uniform(-strength, strength, len(graph.edges))
    return lg.Ising(graph, couplings, rng.uniform(-0.3, 0.3, graph.num_vertices))


def ring_neighbors(v):
    return [(v + step) % 45 for step in (-7, -1, 1, 7)]


def case(name, model, pins=None, starts=(0, 1)):
    return pytest.param(model, pins or {}, starts, id=name)


CASES = [
    case("torus", lg.Ising(lg.Lattice((8, 10)), 0.25)),
    case("odd torus, antiferromagnet", lg.Ising(lg.Lattice((7, 9)), -0.25, 0.1)),
    case("open, pins", lg.Ising(lg.Lattice((7, 8), False), 0.3), {(3, 3): 1, (0, 2): 0}),
    case("cylinder, skewed", lg.SpinSystem(lg.Lattice((6, 7), (False, True)), [2, 1], SKEWED)),
    case("cubic", lg.Ising(lg.Lattice((4, 5, 4)), 0.12)),
    case("sides of 1 and 2", lg.SpinSystem(lg.Lattice((2, 1, 3, 7)), [1, 1], SKEWED)),
    case("five dimensions", lg.Ising(lg.Lattice((3, 2, 2, 2, 3)), 0.1)),
    case("one site", lg.Ising(lg.Lattice((1, 1)), 0.3, 0.2)),
    case("triangular", lg.Ising(lg.Lattice((7, 8), neighborhood="triangular"), -0.15)),
    case("king", lg.Ising(lg.Lattice((8, 7), neighborhood="king"), 0.1)),
    case("honeycomb", lg.SpinSystem(lg.Lattice((8, 8), True, "hexagonal"), [1, 1], SKEWED)),
    case("mixed couplings", mixed(lg.Lattice((6, 7)), 0.5)),
    case("by axis", lg.Ising(lg.Lattice((7, 8), True, "triangular"), lg.PerAxis([0.3, -0.1, 0.2]))),
    case("hard-core", lg.HardCore(lg.Lattice((8, 8)), 1.2), {(2, 2): 1}, starts=(0,)),
    case("implications", lg.SpinSystem(lg.Lattice((5, 7), False), [3, 1], IMPLIES)),
    case("Potts", lg.Potts(lg.Lattice(41), 2, 1.2, [0.1, 0.0])),
    case("karate club", mixed(lg.Graph.from_networkx(nx.karate_club_graph()), 0.4), {5: 1}),
    case("random regular", lg.Ising(lg.RandomRegular(60, 3, seed=2), 0.3)),
    case("implicit", lg.Ising(lg.ImplicitGraph(ring_neighbors, 4, num_vertices=45), 0.2)),
]


def forward_run(model, seed, pins, start):
    graph = model.graph
    by_id = {graph.id_of(vertex): state for vertex, state in pins.items()}
    update = HeatBathUpdate(model, seed)
    return run_forward(graph, update, [start] * graph.num_vertices, 64, by_id)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "pins", "starts"), CASES)
def test_states_equal_the_forward_run(heat_bath, each_vector_path, model, pins, starts):
    graph, obj = model.graph, heat_bath(model, 2**40 + 3, pins=pins)
    for start in starts:
        expected = forward_run(model, obj.seed, pins, start)
        for _ in each_vector_path():
            assert obj.sample(graph.vertices).tolist() == expected
    assert [obj.sample([vertex])[0] for vertex in graph.vertices] == expected
    if isinstance(graph, lg.Lattice):
        assert obj.window((0,) * graph.ndim, graph.shape).ravel().tolist() == expected


def test_a_hub_may_pass_the_range_of_a_double_on_the_way(heat_bath):
    # The first half of the leaves takes the hub's odds to exp(1200), and the second half back.
    model = lg.Ising(nx.star_graph(1200), 1.0)
    pins = {leaf: int(leaf > 600) for leaf in range(1, 1201)}
    states = [0, *pins.values()]
    expected = [HeatBathUpdate(model, seed)(0, 1, states) for seed in range(12)]
    engine = heat_bath(model, pins=pins).engine
    keys, hub = np.arange(12, dtype=np.uint64), np.zeros(1, dtype=np.uint64)
    assert engine.sample_under(keys, hub, Budget())[:, 0].tolist() == expected
    assert set(expected) == {0, 1}


def test_ties_read_further_digits(heat_bath, each_vector_path):
    # State 1 has a chance below 1/256, so only a tie can lead to it.
    model = lg.Ising(lg.Lattice((64, 64)), 0.0, -3.0)
    expected = run_forward(model.graph, HeatBathUpdate(model, 1), [0] * 64**2, 1, {})
    assert sum(expected) >= 5
    for _ in each_vector_path():
        assert heat_bath(model, 1).window((0, 0), (64, 64)).ravel().tolist() == expected


@pytest.mark.parametrize(("shape", "name"), [((1, 400), "king"), ((400, 1), "triangular")])
def test_a_box_across_the_seam_of_a_flat_lattice_turns_the_edge_around(heat_bath, shape, name):
    # Two directions lead to each neighbor here, so every edge runs from its lower id to its higher.
    model = lg.SpinSystem(lg.Lattice(shape, neighborhood=name), [1, 1], [[1, 0.3], [2, 1]])
    across = [-5 * (side > 1) for side in shape], [min(side, 10) for side in shape]
    for seed in range(5):
        expected = forward_run(model, seed, {}, 0)
        found = heat_bath(model, seed).window(*across).ravel().tolist()
        assert found == expected[-5:] + expected[:5]
