"""Samples follow the model: against enumeration, and against the conditionals in a window."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.monotone import engine
from support.conditionals import window_z
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.mutants import faulty
from support.reference_monotone import LEANING, STAIRS, distances

faulty_rule = faulty("methods/forward/monotone/rule")
LADDER, PAIR = lg.Lattice((2, 3), periodic=False), nx.path_graph(2)
SMALL = {
    "directed": (lg.SpinSystem(lg.Lattice((4,)), {1: [1, 3, 2]}, LEANING), None),
    "zeros": (lg.SpinSystem(LADDER, {(1, 1): [1, 0, 1, 1]}, STAIRS), None),
    "a forced slope": (lg.Heights(LADDER, 5, 0.4, max_step=1), {(0, 0): 0, (1, 2): 3}),
    "a long ring": (lg.Heights(lg.Lattice((8,)), 3, 0.5, 1, 1, np.arange(8) / 3, 0.7), None),
    "256 levels, squared": (lg.Heights(PAIR, 256, 0.1, 2, None, [100, 160], 0.2), None),
    "rounding": (lg.SpinSystem(PAIR, 0.8 ** np.arange(256), np.exp(-0.3 * distances(256))), None),
}


def small_z(name):
    model, pins = SMALL[name]
    samples = lg.RandomObject(model, 1, "monotone", pins).draw(model.graph.vertices, 10_000)
    return worst_z(samples, enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_small_graphs_match_enumeration(name):
    assert small_z(name) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["tables are never transposed", "the fraction is bent"])
def test_enumeration_catches_a_planted_fault(faulty_rule, monkeypatch, fault):
    monkeypatch.setattr(engine, "MonotoneRule", faulty_rule(fault).MonotoneRule)
    assert small_z("directed") > Z_LIMIT


def test_a_window_follows_its_conditionals():
    model = lg.Heights(lg.Lattice((2**32, 2**32)), 8, lg.PerAxis([0.2, 0.4]), 1, 1, 3.2, 0.3)
    window = lg.RandomObject(model, 1).window((0, 0), (400, 400))
    field = np.exp(-0.3 * (np.arange(8) - 3.2) ** 2)
    down, across = (np.exp(-each * distances(8)) * (distances(8) < 2) for each in (0.2, 0.4))
    assert window_z(window, field, down, across) < Z_LIMIT
    assert window_z(window, field, across, down) > Z_LIMIT
