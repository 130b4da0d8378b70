"""Strong couplings and work caps end in an error with advice, and the advice works."""

import re

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods import build_engine
from localgibbs_client.description import Description

TORUS = lg.Lattice((2**32, 2**32))


def plane(neighborhood):
    return lg.Lattice(TORUS.shape, neighborhood=neighborhood)


def unpiloted(model):
    return build_engine(Description(model, method="heat-bath"), threads=2, pilot=False)


def advised_value(error):
    return float(re.search(r"too strongly coupled.*<= ([\d.]+) would work", str(error.value))[1])


@pytest.mark.parametrize(
    ("family", "value"),
    [
        (lambda k: lg.Ising(TORUS, k), 0.4407),
        (lambda k: lg.Ising(TORUS, -k), 0.5),
        (lambda k: lg.Potts(TORUS, 2, k), 0.89),
        (lambda k: lg.Ising(plane("triangular"), k), 0.275),
        (lambda k: lg.Ising(plane("hexagonal"), k), 0.66),
        (lambda k: lg.Ising(lg.Lattice((2**21,) * 3), k), 0.222),
        (lambda fugacity: lg.HardCore(TORUS, fugacity), 3.8),
    ],
)
def test_known_critical_points_are_refused_without_a_pilot(heat_bath, family, value):
    with pytest.raises(lg.NotAdmittedError, match="critical point") as error:
        unpiloted(family(value))
    assert advised_value(error) > 0.75 * value
    assert heat_bath(family(advised_value(error))).method == "heat-bath"


@pytest.mark.parametrize(
    "family",
    [
        lambda k: lg.Ising(nx.complete_graph(12), k),
        lambda k: lg.Ising(plane("king"), k),
        lambda k: lg.Ising(lg.RandomRegular(2**60, 4), k),
    ],
)
def test_the_pilot_refuses_other_strong_couplings(heat_bath, family):
    with pytest.raises(lg.NotAdmittedError, match="trial run") as error:
        heat_bath(family(1.0))
    model = family(advised_value(error))
    states = heat_bath(model).engine.draw(np.arange(12, dtype=np.uint64), 8, Budget())
    assert set(states.ravel()) == {0, 1}


@pytest.mark.parametrize(
    "model",
    [
        lg.Ising(lg.Lattice((4, 4)), 0.5),
        lg.Ising(lg.Lattice((2, 2**40)), 0.5),
        lg.Ising(TORUS, 0.5, field=1.0),
    ],
    ids=repr,
)
def test_past_a_critical_coupling_what_coalesces_still_works(heat_bath, model):
    states = heat_bath(model).window((0, 0), (30, 30))
    assert (states[1:] == states[:-1]).mean() > 0.6


def test_a_strongly_coupled_uai_model_is_refused(heat_bath, public_file):
    with pytest.raises(lg.NotAdmittedError, match=r"too strongly coupled.*would work"):
        heat_bath(lg.read_uai(public_file("Grids_11.uai")))


@pytest.mark.parametrize(
    "ask", [lambda o: o.sample([(0, 0)]), lambda o: o.window((0, 0), (64, 64))]
)
def test_the_work_cap_ends_a_query_and_changes_nothing(heat_bath, ask):
    model = lg.Ising(TORUS, 0.4)
    obj = heat_bath(model, max_work=100)
    with pytest.raises(lg.WorkLimitError, match=r"cap of 100 .*max_work"):
        ask(obj)
    obj.max_work = 10**10
    assert np.array_equal(ask(obj), ask(heat_bath(model)))


def test_a_model_that_never_coalesces_gets_no_answer():
    engine = unpiloted(lg.SpinSystem(nx.path_graph(2), [1, 1], np.eye(2)))
    with pytest.raises(lg.WorkLimitError, match=r"too strongly coupled.*limit.*at vertex 0"):
        engine.sample(np.zeros(1, dtype=np.uint64), Budget())


def test_pins_that_contradict_from_afar_are_refused(heat_bath):
    model = lg.SpinSystem(nx.path_graph(6), [1, 1], np.eye(2))
    assert heat_bath(model, pins={5: 1}).sample(range(6)).tolist() == [1] * 6
    with pytest.raises(lg.InvalidInputError, match="probability zero"):
        heat_bath(model, pins={0: 0, 5: 1})


def test_cancelling_stops_a_window_early():
    def cancel():
        if budget.updates > 10**7:
            raise lg.CancelledError("enough")

    budget = Budget(interrupt=cancel)
    with pytest.raises(lg.CancelledError):
        unpiloted(lg.Ising(TORUS, 0.4)).window(TORUS.box((0, 0), (2048, 2048)), budget)
    assert budget.updates < 4 * 10**7


def test_auto_takes_it_beyond_the_reach_of_rejection():
    obj = lg.RandomObject(lg.Ising(TORUS, 0.1))
    assert (obj.method, obj.engine.tile_shape) == ("heat-bath", (512, 512))
    with pytest.raises(lg.NotAdmittedError, match="does not apply"):
        lg.RandomObject(lg.Potts(TORUS, 3, 0.1), method="heat-bath")
