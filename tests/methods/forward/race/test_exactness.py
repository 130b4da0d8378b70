"""Samples follow the model: against enumeration, and against the conditionals in a window."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.race import engine
from support.conditionals import window_z
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.mutants import faulty
from support.set_cases import COAST, factor_graph

PLANE = lg.Lattice((2**32, 2**32))
DIRECTED = np.array([[1, 2, 0.5], [0.6, 1, 1.5], [1, 0.7, 1]])
faulty_spins = faulty("methods/forward/race/spins")
SMALL = {
    "frustrated": (lg.Potts(nx.complete_graph(4), 3, -0.8), None),
    "directed": (lg.SpinSystem(lg.Lattice((4,)), {1: [1, 3, 2]}, DIRECTED), None),
    "coast with a pin": (lg.SpinSystem(lg.Lattice((2, 3), False), [2, 1, 2], COAST), {(0, 0): 0}),
    "20 states": (lg.Potts(nx.path_graph(3), 20, 1.5), None),
}


def small_z(name):
    model, pins = SMALL[name]
    samples = lg.RandomObject(model, 1, "race", pins).draw(model.graph.vertices, 10_000)
    return worst_z(samples, enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_small_graphs_match_enumeration(name):
    assert small_z(name) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault", ["tables are never transposed", "every site has the default field"]
)
def test_enumeration_catches_a_planted_fault(faulty_spins, monkeypatch, fault):
    monkeypatch.setattr(engine, "SpinRace", faulty_spins(fault).SpinRace)
    assert small_z("directed") > Z_LIMIT


def test_a_factor_graph_matches_enumeration():
    model = factor_graph([3] * 4, [(0, 1, 2), (3, 1), (2,), (3, 2, 0)], 0.6)
    joint = np.einsum(
        *[each for scope, table in model.factors for each in (table, scope)], range(4)
    )
    samples = lg.RandomObject(model, 1, "race").draw(range(4), 10_000)
    assert worst_z(samples, joint / joint.sum()) < Z_LIMIT
    assert worst_z(samples, joint.T / joint.sum()) > Z_LIMIT


@pytest.mark.parametrize(
    ("field", "down", "across"),
    [
        (np.ones(3), np.exp(0.6 * np.eye(3)), np.exp(0.6 * np.eye(3))),
        (np.ones(3), np.exp(-0.5 * np.eye(3)), np.exp(-0.5 * np.eye(3))),
        (np.ones(8), np.exp(0.7 * np.eye(8)), np.exp(0.5 * np.eye(8))),
        (np.array([1, 1.5, 1]), COAST, DIRECTED**0.5),
    ],
)
def test_a_window_follows_its_conditionals(field, down, across):
    model = lg.SpinSystem(PLANE, field, lg.PerAxis([down, across]))
    window = lg.RandomObject(model, 1, "race").window((0, 0), (500, 500))
    assert window_z(window, field, down, across) < Z_LIMIT
    assert window_z(window, field, down**1.2, across**1.2) > Z_LIMIT
