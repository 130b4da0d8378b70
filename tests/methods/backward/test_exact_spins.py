import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.rejection.shares import Shares
from support.exactness import Z_LIMIT, binomial_z, enumerate_model, worst_z
from support.onsager import measured_correlation, neighbor_correlation

PAW = lg.Graph.from_edges([(1, 0), (1, 2), (2, 0), (3, 2)])
SQUARE = lg.Lattice((2, 2), periodic=False)
LOPSIDED = np.array([[5, 3, 4], [2, 2.5, 2], [9, 6, 8]])
TABLES = np.random.default_rng(1).uniform(0.6, 1, (4, 3, 3)) * [1, 7, 0.1]

CASES = {
    "one asymmetric table": (lg.SpinSystem(PAW, [1, 2, 3], LOPSIDED), None),
    "asymmetric on a ring": (lg.SpinSystem(lg.Lattice((4,)), [3, 9, 1], LOPSIDED), None),
    "a table for each axis": (lg.SpinSystem(SQUARE, [1, 2, 3], lg.PerAxis(TABLES[:2])), None),
    "a table for each edge": (lg.SpinSystem(PAW, np.ones(3), TABLES), None),
    "a state at 1e-6": (lg.SpinSystem(PAW, {2: [1, 1e-6, 2], 0: [0, 1, 1]}, TABLES), None),
    "pins": (lg.SpinSystem(PAW, [1, 2, 3], TABLES), {2: 1}),
    "a single free spin": (lg.Ising(PAW, 0.9, 0.3), {0: 1, 1: 1, 3: 0}),
    "no edges": (lg.Ising(lg.Graph.from_edges([], [0]), 1.0, -0.4), None),
    "frustrated Ising": (lg.Ising(PAW, [0.2, 0.2, -0.2, 0.3], [0.5, 0, -1, 0]), None),
    "Potts": (lg.Potts(lg.Lattice((2, 2)), 4, 0.4, field=[0, 0.1, 0.2, 0.3]), None),
    "hard-core": (lg.HardCore(lg.Lattice((2, 3), periodic=False), 0.4), {(0, 0): 1}),
}
COUNT = 200_000


@pytest.mark.parametrize("case", CASES)
def test_rejection_matches_enumeration(case):
    model, pins = CASES[case]
    samples = lg.RandomObject(model, 3, "rejection", pins).draw(model.graph.vertices, COUNT)
    assert worst_z(samples, enumerate_model(model, pins)) < Z_LIMIT


def test_a_state_at_one_in_a_million_does_occur():
    model = lg.SpinSystem(lg.Lattice((2**32, 2**32)), [1, 1e-6], np.ones((2, 2)))
    assert 5 <= lg.RandomObject(model, 1, "rejection").window((0, 0), (5000, 4000)).sum() <= 42


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "case"),
    [
        ("tables are never transposed", "one asymmetric table"),
        ("nothing is folded", "a state at 1e-6"),
        ("neighbors share one fraction", "frustrated Ising"),
        ("nothing is folded", "pins"),
    ],
)
def test_a_faulty_rejection_is_caught(faulty_rejection, fault, case):
    model, pins = CASES[case]
    sampler = faulty_rejection(fault).RejectionSampler(
        compile_graph(model.graph), model.assignment(pins), Shares(compile_model(model))
    )
    samples = np.empty((COUNT, 4), dtype=np.int32)
    keys, ids = np.arange(COUNT, dtype=np.uint64), np.arange(4, dtype=np.uint64)
    sampler.sample_under(keys, ids, samples, Budget())
    assert worst_z(samples, enumerate_model(model, pins)) > Z_LIMIT


@pytest.mark.parametrize("coupling", [0.06, 0.11, -0.11])
def test_neighbor_correlation_matches_onsager(coupling):
    model = lg.Ising(lg.Lattice((2**32, 2**32)), coupling)
    states = lg.RandomObject(model, 11, "rejection").window((-9, -9), (2049, 2049))
    measured, error = measured_correlation(states, blocks=16)
    assert abs(measured - neighbor_correlation(coupling)) < Z_LIMIT * error
    # The test has the power to notice a coupling that is off by a twentieth.
    assert abs(measured - neighbor_correlation(1.05 * coupling)) > Z_LIMIT * error


def test_weights_follow_the_formulas_in_the_docstrings():
    graph = nx.Graph([("b", "a", {"J": 0.7})])
    nx.set_node_attributes(graph, {"a": 0.2, "b": -1}, "h")
    s = np.array([-1, 1])
    table = np.array([[1.0, 2], [3, 4]])
    for model, weights in [
        (lg.Ising(graph, "J", "h"), np.exp(0.7 * np.outer(s, s) + 0.2 * s[:, None] - s)),
        (lg.Potts(graph, 2, "J", {"a": [0, 1]}), np.exp(0.7 * np.eye(2) + [[0], [1]])),
        (lg.HardCore(graph, {"b": 3}), np.array([[1, 3], [1, 0]])),
        (lg.SpinSystem(graph, [1, 1], table), table.T),
        (lg.SpinSystem(graph, [1, 1], {("a", "b"): table}), table),
    ]:
        np.testing.assert_allclose(enumerate_model(model), weights / weights.sum())


def test_from_dimod_gives_dimods_boltzmann_distribution():
    import dimod

    h, couplings = {"a": 0.5, "c": -0.2, "d": 1}, {("a", "b"): 1, ("b", "a"): -0.3, ("c", "b"): -1}
    expected = np.zeros((2,) * 4)
    for sample, energy in dimod.ExactSolver().sample_ising(h, couplings).data(["sample", "energy"]):
        expected[tuple((sample[v] + 1) // 2 for v in "abcd")] = np.exp(-0.4 * energy)
    model = lg.Ising.from_dimod(h, couplings, beta=0.4)
    np.testing.assert_allclose(enumerate_model(model), expected / expected.sum())


@pytest.mark.parametrize("method", ["rejection", "heat-bath"])
def test_hundreds_of_pinned_neighbors_may_cancel_out(method):
    pins = {leaf: int(leaf > 900) for leaf in range(1, 1801)}
    hub = lg.RandomObject(lg.Ising(nx.star_graph(1800), 1.0, {0: 0.5}), 1, method, pins)
    assert binomial_z(hub.draw([0], 2000).sum(), 2000, (1 + np.tanh(0.5)) / 2) < Z_LIMIT


def test_weights_beyond_the_range_of_doubles_are_refused_only_where_they_could_matter():
    assert lg.RandomObject(lg.Ising(PAW, 0.1, 1e6), pins={0: 0}).sample([0, 1]).tolist() == [0, 1]
    with pytest.raises(lg.NotAdmittedError, match=r"table on edge \(0, 1\)"):
        lg.RandomObject(lg.Ising(PAW, {(0, 1): 360}, {0: 359.5}), 0, "rejection", pins={1: 0})
    with pytest.raises(lg.NotAdmittedError, match="field at vertex 2"):
        lg.RandomObject(lg.Ising(PAW, 150, {2: 450}), 0, "rejection", pins={0: 0, 1: 0, 3: 0})
