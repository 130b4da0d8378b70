"""Samples are uniform: against enumeration, and against the conditionals in a window."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.first_fit import engine
from support.conditionals import window_z
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.mutants import faulty

faulty_rule = faulty("methods/forward/first_fit/rule")
SMALL = {
    "cycle": (lg.Coloring(nx.cycle_graph(4), 5, dict.fromkeys(range(4), range(4))), None),
    "paw with a list and a pin": (
        lg.Coloring(nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]), 5, {1: [0, 2, 4]}),
        {4: 2},
    ),
    "hub with few colors": (lg.Coloring(nx.star_graph(4), 4), None),
    "edge with many colors": (lg.Coloring(nx.path_graph(2), 100), None),
}


def small_z(name):
    model, pins = SMALL[name]
    obj = lg.RandomObject(model, 1, "first-fit", pins)
    return worst_z(obj.draw(model.graph.vertices, 30_000), enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_small_graphs_match_enumeration(name):
    assert small_z(name) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("uneven draws are kept", "edge with many colors"),
        ("the bound stops a color early", "cycle"),
    ],
)
def test_enumeration_catches_a_planted_fault(faulty_rule, monkeypatch, fault, name):
    monkeypatch.setattr(engine, "rule", faulty_rule(fault))
    assert small_z(name) > Z_LIMIT


@pytest.mark.parametrize("q", [9, 12])
def test_a_window_follows_its_conditionals(q):
    plane = lg.Lattice((2**32, 2**32))
    window = lg.RandomObject(lg.Coloring(plane, q), 1, "first-fit").window((0, 0), (900, 900))
    rules = np.ones(q), 1 - np.eye(q), 1 - np.eye(q)
    assert window_z(window, *rules) < Z_LIMIT
    # A planted fault: one site in thirty copies the site two to its right where it may.
    here, there = window[2:-2:3, 2:-4:3], window[2:-2:3, 4:-2:3]
    near = [window[2 + y :: 3, 2 + x :: 3] for y, x in [(1, 0), (-1, 0), (0, 1), (0, -1)]]
    may = np.all([each[: len(here), : here.shape[1]] != there for each in near], axis=0)
    may &= np.random.default_rng(0).random(here.shape) < 1 / 30
    here[may] = there[may]
    assert window_z(window, *rules) > Z_LIMIT
