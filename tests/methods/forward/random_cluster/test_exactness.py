"""Samples follow the model: enumeration, Onsager's plane, Kaufman's torus and the conditionals."""

import dataclasses
import math

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.random_cluster import evaluator, search
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.kaufman import log_partition, measured_torus_correlation, torus_correlation
from support.mutants import faulty
from support.onsager import measured_correlation, neighbor_correlation

PLANE = lg.Lattice((2**32, 2**32))
CRITICAL = math.log1p(math.sqrt(2)) / 2
DRAWS = 60_000

KITE = lg.Graph.from_edges([(0, 1), (1, 2), (0, 2), (3, 2), (3, 0)])
CLIQUE = lg.Potts(nx.complete_graph(4), 4, 1.0)
SMALL = {
    "clique": (CLIQUE, None),
    "own couplings": (lg.Potts(KITE, 3, [0.9, 2.5, 0.0, 0.6, 1.3]), None),
    "fields and a pin": (lg.Potts(KITE, 3, 0.8, {0: [0, 0.7, 0], 1: [-1, 0, -1]}), {3: 1}),
    "flipped spins": (lg.Ising(KITE, [-0.9, -0.7, 0.8, 0.6, 0.5], [0.5, -0.2, 0, 0]), {3: 1}),
    "ordered torus": (lg.Ising(lg.Lattice((3, 3)), 0.5), None),
    "by axis": (lg.Ising(lg.Lattice((2, 4)), lg.PerAxis([0.6, -0.4])), {(0, 0): 0}),
    "a state that is forced": (lg.SpinSystem(KITE, {2: [0, 0, 1]}, 1 + np.eye(3)), None),
}

FAULTS = ["a wrong threshold", "an edge joins its own ends"]
with_fault = faulty("methods/forward/random_cluster/chains")


def score(obj, pins=None):
    model = obj.model
    return worst_z(obj.draw(model.graph.vertices, DRAWS), enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_draws_match_enumeration(random_cluster, name):
    model, pins = SMALL[name]
    assert score(random_cluster(model, 1, pins=pins), pins) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(random_cluster, with_fault, monkeypatch, fault):
    mutant = with_fault(fault)
    monkeypatch.setattr(evaluator, "Region", mutant.Region)
    monkeypatch.setattr(evaluator, "Chain", mutant.Chain)
    assert score(random_cluster(CLIQUE, 1)) > Z_LIMIT


def test_fresh_draws_on_going_further_back_are_caught(random_cluster, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_ROUNDS", 1)  # so that most draws do go further back
    obj, attempt = random_cluster(CLIQUE, 1), search.ClusterSearch._attempt
    assert score(obj) < Z_LIMIT

    def with_new_keys(self, query, region, rounds):
        query.out[:] = -1  # only whole configurations are kept, which makes the bias subtle
        attempt(self, dataclasses.replace(query, keys=query.keys + rounds), region, rounds)
        query.out[(query.out < 0).any(axis=1)] = -1

    monkeypatch.setattr(search.ClusterSearch, "_attempt", with_new_keys)
    assert score(obj) > Z_LIMIT


@pytest.mark.slow
def test_the_plane_matches_onsager_close_to_the_critical_point():
    obj = lg.RandomObject(lg.Ising(PLANE, 0.435), 5)
    mean, error = measured_correlation(obj.window((-50, -50), (385, 385)), 4)
    assert obj.method == "random-cluster"
    assert abs(mean - neighbor_correlation(0.435)) < Z_LIMIT * error
    assert abs(mean - neighbor_correlation(0.425)) > Z_LIMIT * error


@pytest.mark.parametrize("coupling", [0.3, CRITICAL, 0.6])
def test_kaufmans_formula_matches_enumeration(coupling):
    spins = (np.arange(2**12)[:, None] >> np.arange(12) & 1).reshape(-1, 3, 4) * 2 - 1
    sums = sum((spins * np.roll(spins, 1, axis)).sum(axis=(1, 2)) for axis in (1, 2))
    assert log_partition(3, 4, coupling) == pytest.approx(np.log(np.exp(coupling * sums).sum()))


def test_a_critical_torus_has_kaufmans_energy(random_cluster):
    torus = lg.Lattice((16, 16))
    states = random_cluster(lg.Ising(torus, CRITICAL), 2).draw(torus.vertices, 1500)
    mean, error = measured_torus_correlation(states.reshape(-1, 16, 16))
    assert abs(mean - torus_correlation(16, 16, CRITICAL)) < Z_LIMIT * error
    assert abs(mean - math.sqrt(0.5)) > Z_LIMIT * error  # the plane's, so the size shows


def conditionals_z(states, q, coupling):
    """For sites three apart, how many neighbors share the state, against its conditional mean."""
    rolled = [np.roll(states, step, axis) for step in (-1, 1) for axis in (0, 1)]
    apart = (slice(1, -1, 3),) * 2
    counts = sum(np.eye(q)[each[apart]] for each in rolled)
    chances = np.exp(coupling * counts)
    chances /= chances.sum(axis=-1, keepdims=True)
    mean, square = ((chances * counts**power).sum(axis=-1) for power in (1, 2))
    found = (np.eye(q)[states[apart]] * counts).sum()
    return abs(found - mean.sum()) / np.sqrt((square - mean**2).sum())


@pytest.mark.slow
def test_three_state_potts_has_the_right_conditionals_close_to_the_critical_point():
    obj = lg.RandomObject(lg.Potts(PLANE, 3, 0.99), 3)
    states = obj.window((0, 0), (256, 256))
    assert obj.method == "random-cluster"
    assert conditionals_z(states, 3, 0.99) < Z_LIMIT < conditionals_z(states, 3, 0.89)


def test_a_marginal_beside_evidence_matches_onsager(random_cluster):
    obj = random_cluster(lg.Ising(PLANE, 0.25))
    found = obj.marginal((0, 0), given={(0, -1): 1}, epsilon=0.05).probabilities
    agree = (1 + neighbor_correlation(0.25)) / 2
    np.testing.assert_allclose(found, [1 - agree, agree], rtol=0.05)
