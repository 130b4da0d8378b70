"""Samples are uniform: against enumeration, conditionals and known correlations."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.checkerboard import engine
from support.conditionals import window_z
from support.exactness import Z_LIMIT, enumerate_model, worst_z
from support.mutants import faulty

PLANE = lg.Lattice((2**32, 2**32))
faulty_rule = faulty("methods/forward/checkerboard/rule")
SMALL = {
    "square": (lg.Coloring(lg.Lattice((2, 2)), 4), None),
    "open, with lists": (
        lg.Coloring(lg.Lattice((2, 3), False), 5, {(0, 1): [0, 1, 2, 4], (0, 0): [1, 3]}),
        None,
    ),
    "pins on both kinds": (lg.Coloring(lg.Lattice((6,)), 4), {0: 1, 3: 2}),
}


def small_z(name):
    model, pins = SMALL[name]
    samples = lg.RandomObject(model, 1, "checkerboard", pins).draw(model.graph.vertices, 30_000)
    return worst_z(samples, enumerate_model(model, pins))


@pytest.mark.parametrize("name", SMALL)
def test_small_lattices_match_enumeration(name):
    assert small_z(name) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["odd sites do not weigh", "a list is forgotten"])
def test_enumeration_catches_a_planted_fault(faulty_rule, monkeypatch, fault):
    monkeypatch.setattr(engine, "rule", faulty_rule(fault))
    assert small_z("open, with lists") > Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(("q", "diagonal", "straight"), [(6, 0.2383, 0.2040), (7, 0.1936, 0.1685)])
def test_the_plane_has_the_correlations_of_the_transfer_matrix(q, diagonal, straight):
    window = lg.RandomObject(lg.Coloring(PLANE, q), 1).window((0, 0), (1000, 1000))
    assert (window[1:, 1:] == window[:-1, :-1]).mean() == pytest.approx(diagonal, abs=0.002)
    assert (window[:, 2:] == window[:, :-2]).mean() == pytest.approx(straight, abs=0.002)
    assert window_z(window, np.ones(q), 1 - np.eye(q), 1 - np.eye(q)) < Z_LIMIT
