"""The pilot's verdicts are a format. All figures here were taken from release 1."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.heat_bath.pilot import Pilot

PLANE = lg.Lattice((2**32, 2**32))
CRITICAL = 0.44068679


def grid(side, periodic=False):
    return lg.Lattice((side, side), periodic)


def wave(count):
    return (np.arange(count) * 7919 % 101 - 50) / 50


def fields(coupling):
    return lg.Ising(grid(100), coupling, 0.05 * wave(100**2))


def glass(strength):
    return lg.Ising(grid(80), strength * wave(2 * 80 * 79))


# The updates and checks under the last keys that the pilot tried.
ADMITTED = {
    "plane": (lg.Ising(PLANE, 0.431), 510597344, 0),
    "open critical grid": (lg.Ising(grid(128), CRITICAL), 532572384, 49038240),
    "small torus": (lg.Ising(grid(32, True), 0.45), 134209536, 65014688),
    "king": (lg.Ising(lg.Lattice(PLANE.shape, neighborhood="king"), 0.18), 41887456, 0),
    "cubic": (lg.Ising(lg.Lattice((2**21,) * 3), 0.21), 18484992, 0),
    "fields": (fields(0.42), 9741368, 38820177),
    "glass": (glass(0.7), 2485664, 10006098),
    "strip": (lg.Ising(lg.Lattice((3, 2**40)), 0.5), 1437480, 5781108),
    "clique": (lg.Ising(nx.complete_graph(12), 0.25), 1277664, 14056020),
    "tree": (lg.Ising(lg.RandomRegular(2**60, 3), 0.35), 1368903, 4159017),
    "five axes": (lg.Ising(lg.Lattice((2**12,) * 5), 0.06), 4075687, 41066710),
    "regular": (lg.Ising(lg.RandomRegular(20000, 4), 0.33), 2317084, 9741086),
    "explicit": (lg.Ising(lg.Graph.from_edges(grid(70).edge_ids()), 0.42), 7115430, 28305312),
}
REFUSED = {
    "plane": lg.Ising(PLANE, 0.432),
    "critical torus": lg.Ising(grid(128, True), CRITICAL),
    "small torus": lg.Ising(grid(32, True), 0.47),
    "fields": fields(0.44),
    "glass": glass(0.8),
    "clique": lg.Ising(nx.complete_graph(12), 0.3),
    "regular": lg.Ising(lg.RandomRegular(20000, 4), 0.36),
}


@pytest.mark.parametrize("name", ADMITTED)
def test_it_counts_the_work_that_release_1_counted(name):
    model, updates, checks = ADMITTED[name]
    pilot = Pilot(compile_model(model), HeatBathEvaluator(compile_model(model), model.assignment()))
    pilot.run(Budget())
    assert (pilot.budget.updates, pilot.budget.checks) == (updates, checks)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSED)
def test_it_refuses_what_release_1_refused(heat_bath, name):
    with pytest.raises(lg.NotAdmittedError, match="trial run"):
        heat_bath(REFUSED[name])


def test_a_remembered_verdict_holds_only_for_the_same_pins(heat_bath):
    model = lg.Ising(nx.complete_graph(12), 0.4)
    for _ in range(2):
        with pytest.raises(lg.NotAdmittedError):
            heat_bath(model)
        assert heat_bath(model, pins=dict.fromkeys(range(8), 1)).sample(range(8)).all()
