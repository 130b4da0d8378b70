"""The kernel gives the bits of the plain forward run, and its bound encloses that run."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from support.reference_random_cluster import RandomClusterChain

SEED = 2**40 + 3
KARATE = lg.Graph.from_networkx(nx.karate_club_graph())


def disguised(graph, strength):
    """A ferromagnet with a field, in which some spins were then flipped."""
    rng = np.random.default_rng(5)
    signs, ends = rng.choice([-1, 1], graph.num_vertices), graph.edge_ids()
    couplings = rng.uniform(0, strength, len(ends)) * signs[ends].prod(axis=1)
    return lg.Ising(graph, couplings, signs * rng.uniform(-0.2, 0.05, len(signs)).clip(0))


def ring_neighbors(v):
    return [(v + step) % 45 for step in (-7, -1, 1, 7)]


def case(name, model, pins=None):
    return pytest.param(model, pins or {}, id=name)


CASES = [
    case("critical torus", lg.Ising(lg.Lattice((6, 7)), 0.4407)),
    case("ordered, with a field", lg.Potts(lg.Lattice((5, 6), False), 4, 1.3, [0, 0, 0.02, 0])),
    case("pins", lg.Potts(lg.Lattice((6, 6), False), 3, 0.9), {(3, 3): 2, (3, 4): 2, (0, 2): 2}),
    case("antiferromagnet, pins", lg.Ising(lg.Lattice((6, 4)), -0.4), {(0, 0): 1, (2, 3): 0}),
    case("stripes", lg.Ising(lg.Lattice((5, 6)), lg.PerAxis([0.6, -0.2]))),
    case("cubic", lg.Potts(lg.Lattice((3, 4, 3)), 3, 0.5)),
    case("sides of 1 and 2", lg.Potts(lg.Lattice((2, 1, 3, 5)), 5, 0.8)),
    case("five dimensions", lg.Ising(lg.Lattice((3, 2, 2, 2, 2)), 0.2)),
    case("one site", lg.Potts(lg.Lattice((1, 1)), 7, 0.3)),
    case(
        "triangular", lg.Potts(lg.Lattice((5, 6), True, "triangular"), 3, lg.PerAxis([1, 0, 0.6]))
    ),
    case("king", lg.Ising(lg.Lattice((5, 5), True, "king"), 0.17)),
    case(
        "honeycomb", lg.SpinSystem(lg.Lattice((6, 6), True, "hexagonal"), [1, 1], [[1, 3], [3, 1]])
    ),
    case("equalities", lg.SpinSystem(nx.path_graph(9), [1] * 3, {(2, 3): np.eye(3)})),
    case("flipped spins", disguised(lg.Lattice((6, 6)), 0.8)),
    case("karate club", disguised(KARATE, 0.4)),
    case("random regular", lg.Potts(lg.RandomRegular(40, 3, seed=2), 3, 1.2)),
    case("implicit", lg.Potts(lg.ImplicitGraph(ring_neighbors, 4, num_vertices=45), 3, 0.28)),
]


def reference(model, pins, seed=SEED):
    by_id = {model.graph.id_of(vertex): state for vertex, state in pins.items()}
    return RandomClusterChain(model, seed, by_id)


def starts(chain):
    edges = range(len(chain.edges))
    return [(), edges, edges[::3]]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "pins"), CASES)
def test_states_equal_the_forward_run(random_cluster, model, pins):
    graph, obj, chain = model.graph, random_cluster(model, SEED, pins=pins), reference(model, pins)
    found = obj.sample(graph.vertices).tolist()
    for start in starts(chain):
        assert chain.states(chain.run(start, 24)) == found
    assert [obj.sample([vertex])[0] for vertex in graph.vertices[::5]] == found[::5]
    if isinstance(graph, lg.Lattice):
        assert obj.window((0,) * graph.ndim, graph.shape).ravel().tolist() == found


@pytest.mark.slow
def test_the_bound_holds_for_any_start_and_any_region(random_cluster):
    rng, verdicts = np.random.default_rng(3), []
    for model, pins, *_ in (each.values for each in CASES):
        evaluator = random_cluster(model, pins=pins).engine.search.evaluator
        ids = np.arange(model.graph.num_vertices, dtype=np.uint64)
        for rounds in (1, 2, 3, 5):
            chain = reference(model, pins, rounds)
            truths = np.array([chain.states(chain.run(s, rounds)) for s in starts(chain)])
            for part in (ids, ids[rng.random(len(ids)) < 0.9], ids[len(ids) // 3 :]):
                region = evaluator.region(part, Budget())
                states = evaluator.run(region, np.uint64([rounds]), rounds, Budget()).states[0]
                known = states >= 0
                assert (truths[:, part[known]] == states[known]).all()
                verdicts += known.tolist()
    assert 0.2 < np.mean(verdicts) < 0.8


def test_ties_read_further_digits(random_cluster):
    # An edge opens with a chance below 1/256, so only a tie can lead to it.
    model = lg.Potts(lg.Lattice(3000), 2, 0.0, [0.003, 0])
    chain = reference(model, {})
    opened = chain.run((), 1)
    assert len(opened) >= 3
    assert random_cluster(model, SEED).window(0, 3000).tolist() == chain.states(opened)
