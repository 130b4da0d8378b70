"""Samples follow the model: enumeration on small graphs, and Onsager's solution on a huge one."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.balls import BallSearch
from localgibbs.methods.forward.boxes import BoxSearch
from localgibbs.methods.forward.evaluator import Tuning
from support.exactness import Z_LIMIT, enumerate_model, marginal_of, worst_z
from support.onsager import measured_correlation, neighbor_correlation

TORUS = lg.Lattice((2**32, 2**32))
DRAWS = 100_000

KITE = lg.Graph.from_edges([(0, 1), (1, 2), (0, 2), (3, 2), (3, 0)])
FRUSTRATED = lg.Ising(KITE, [0.9, 0.7, -0.8, 0.6, -0.5], [0.5, -0.2, 0.0, 0.3])
ONE_WAY = lg.SpinSystem(KITE, [[1, 3], [1, 1], [2, 1], [1, 1e-3]], [[1, 0.4], [0, 2]])

SMALL = {
    "frustrated": (FRUSTRATED, None),
    "frustrated, pinned": (FRUSTRATED, {3: 0}),
    "antiferromagnetic clique": (lg.Ising(nx.complete_graph(5), -0.4, 0.2), None),
    "odd torus": (lg.Ising(lg.Lattice((3, 3)), -0.25), None),
    "hard-core on an odd cycle": (lg.HardCore(nx.cycle_graph(5), 3.0), None),
    "zeros and a rare state": (ONE_WAY, None),
    "a state that an edge rules out": (
        lg.SpinSystem(nx.path_graph(3), [1, 2], [[1, 0], [2, 0]]),
        {},
    ),
}


def score(obj, pins=None):
    model = obj.model
    return worst_z(obj.draw(model.graph.vertices, DRAWS), enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_draws_match_enumeration(heat_bath, name):
    model, pins = SMALL[name]
    assert score(heat_bath(model, 1, pins=pins), pins) < Z_LIMIT


def test_fresh_randomness_on_going_further_back_is_caught(heat_bath, monkeypatch):
    obj, attempt = heat_bath(FRUSTRATED, 1), BallSearch._attempt
    obj.engine.search.tuning = Tuning(first_rounds=1)  # so that most draws do go further back
    assert score(obj) < Z_LIMIT

    def with_new_keys(self, query, rounds, **sizes):
        query.out[:] = -1  # only whole configurations are kept, which makes the bias subtle
        attempt(self, dataclasses.replace(query, keys=query.keys + rounds), rounds, **sizes)
        query.out[(query.out < 0).any(axis=1)] = -1

    monkeypatch.setattr(BallSearch, "_attempt", with_new_keys)
    assert score(obj) > Z_LIMIT


def correlation_z(obj, coupling, side):
    mean, error = measured_correlation(obj.window((-50, -50), (side + 1, side + 1)), 8)
    return abs(mean - neighbor_correlation(coupling)) / error


@pytest.mark.parametrize(("coupling", "side"), [(0.2, 1024), (-0.3, 1024), (0.4, 512), (0.42, 384)])
def test_neighbor_correlation_matches_onsager(heat_bath, coupling, side):
    assert correlation_z(heat_bath(lg.Ising(TORUS, coupling), 5), coupling, side) < Z_LIMIT


def test_guessing_the_states_that_stay_unknown_is_caught(heat_bath, monkeypatch):
    obj = heat_bath(lg.Ising(TORUS, 0.4), 5)
    monkeypatch.setattr(BoxSearch, "_window_rounds", lambda self, budget: 24)
    monkeypatch.setattr(BoxSearch, "settle", lambda self, query, rounds: query.out.fill(0))
    assert correlation_z(obj, 0.4, 512) > Z_LIMIT


def test_hard_core_at_fugacity_two_has_the_right_conditionals(heat_bath):
    states = heat_bath(lg.HardCore(TORUS, 2.0), 3).window((0, 0), (258, 258))
    around = states[:-2, 1:-1] + states[2:, 1:-1] + states[1:-1, :-2] + states[1:-1, 2:]
    inner = states[1:-1, 1:-1]
    assert not inner[around > 0].any()
    free = inner[::2, ::2][around[::2, ::2] == 0]  # independent, given the other sublattice
    assert abs(free.mean() - 2 / 3) < Z_LIMIT * np.sqrt(2 / 9 / len(free))


def test_the_cubic_lattice_at_one_fifth_has_the_right_conditionals(heat_bath):
    model = lg.Ising(lg.Lattice((2**21,) * 3), 0.2)
    spins = 2 * heat_bath(model, 3).window((-9,) * 3, (42,) * 3) - 1
    steps = itertools.product((-1, 1), range(3))
    around = sum(np.roll(spins, step, axis) for step, axis in steps)
    apart = (slice(1, -1, 2),) * 3
    spins, around = spins[apart], around[apart]
    for coupling, fits in ((0.2, True), (0.16, False)):
        mean = np.tanh(coupling * around)
        z = ((spins - mean) * around).sum() / np.sqrt(((1 - mean**2) * around**2).sum())
        assert (abs(z) < Z_LIMIT) == fits


def test_marginals_match_enumeration(heat_bath):
    exact = marginal_of(enumerate_model(FRUSTRATED, {3: 1}), 1)
    found = heat_bath(FRUSTRATED).marginal(1, given={3: 1}, epsilon=0.02).probabilities
    np.testing.assert_allclose(found, exact, rtol=0.02)


def test_a_marginal_beside_evidence_matches_onsager(heat_bath):
    found = heat_bath(lg.Ising(TORUS, 0.3)).marginal((0, 0), given={(0, -1): 1}, epsilon=0.03)
    agree = (1 + neighbor_correlation(0.3)) / 2
    np.testing.assert_allclose(found.probabilities, [1 - agree, agree], rtol=0.03)
