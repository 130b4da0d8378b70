"""Extreme weights, tiny tolerances and evidence that conflicts far away: right, or refused."""

import math

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.kernel.model import compile_model
from localgibbs.methods import pins
from localgibbs.methods.possible_states import SupportSearch
from support.exactness import exact_totals
from support.random_models import random_model

EDGE = lg.Graph.from_edges([(0, 1)])
ENDLESS = lg.Lattice(2**64)
EQUAL = np.eye(2)


@pytest.fixture(params=["a small graph", "an endless one", "sampling"])
def edge(request):
    """A graph that has the edge (0, 1). Each leads to another way of finding marginals."""
    if request.param == "sampling":
        request.getfixturevalue("only_sampling")
    return ENDLESS if request.param == "an endless one" else EDGE


def test_a_field_past_the_range_of_doubles(edge):
    model = lg.Ising(edge, {(0, 1): 150}, {0: 400})
    if edge is ENDLESS:  # weak enough for a local method, whatever the degree
        model = lg.Ising(edge, {(0, 1): 120}, {0: 370})
    found = lg.RandomObject(model).marginal(0, {1: 0})
    assert found.probabilities[0] == pytest.approx(math.exp(-500), rel=1e-9, abs=0)


def test_a_field_far_past_that_range(edge):
    found = lg.RandomObject(lg.Ising(edge, {(0, 1): 0.1}, {0: 1e300})).marginals([0, 1])
    assert found[0].probabilities.tolist() == [0, 1]
    assert found[1].probabilities[1] == pytest.approx(1 / (1 + math.exp(-0.2)), rel=0.01)


def test_a_state_of_tiny_weight_can_be_pinned_or_given(edge):
    model = lg.SpinSystem(edge, {0: [1e-200, 1e200]}, {(0, 1): [[3, 1], [1, 3]]})
    pinned = lg.RandomObject(model, pins={0: 0})
    assert pinned.sample([0]) == [0]
    for found in (pinned.marginal(1), lg.RandomObject(model).marginal(1, {0: 0})):
        assert found.probabilities == pytest.approx([0.75, 0.25], rel=0.01)


def test_weights_that_only_look_like_zeros():
    tables = {(0, 1): [[0, 1], [0, 0]]}
    model = lg.SpinSystem(EDGE, [[1e-300, 1e300], [1e300, 1e-300]], tables)
    assert lg.RandomObject(model, pins={0: 0}).sample([0, 1]).tolist() == [0, 1]
    assert lg.log_partition(model) == pytest.approx(-600 * math.log(10))


def test_a_tiny_variance_does_not_cancel(edge):
    model = lg.Ising(edge, {(0, 1): 6e-9}, {0: 0.3, 1: 0.3})
    up = 1 / (1 + math.exp(-0.6) * math.cosh(0.3 - 6e-9) / math.cosh(0.3 + 6e-9))
    for seed in range(62, 68):
        found = lg.RandomObject(model, seed).marginal(0, epsilon=3e-11)
        np.testing.assert_allclose(found.probabilities, [1 - up, up], rtol=3e-11)


@pytest.mark.parametrize("given", [{}, {1: 0}])
def test_an_epsilon_below_rounding_is_refused(edge, given):
    obj = lg.RandomObject(lg.Ising(edge, {(0, 1): 1e-20}, 0.3))
    with pytest.raises(lg.WorkLimitError, match="fits"):
        obj.marginal(0, given, epsilon=1e-17)


def chain(graph, length):
    return lg.SpinSystem(graph, [1, 1], {(v, v + 1): EQUAL for v in range(length - 1)})


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("graph", [lg.Lattice(300, periodic=False), ENDLESS], ids=repr)
def test_evidence_that_conflicts_far_away_is_refused(graph, sampled, request):
    if sampled:
        request.getfixturevalue("only_sampling")
    obj = lg.RandomObject(chain(graph, 300), pins={0: 0})
    for vertices in ([150], [298], [299], []):
        with pytest.raises(lg.InvalidInputError, match="probability zero"):
            obj.marginals(vertices, {299: 1})
    assert obj.marginal(2 if sampled else 150, {299: 0}).probabilities.tolist() == [1, 0]


@pytest.mark.parametrize(
    "model",
    [
        chain(ENDLESS, 3001),
        lg.SpinSystem(lg.Lattice(3001, periodic=False), [1, 1], EQUAL),
        lg.SpinSystem(lg.Lattice(50_000, periodic=False), [1, 1], EQUAL),
        lg.Coloring(ENDLESS, 30, dict.fromkeys(range(3001), (0, 1))),
        lg.FactorGraph([2] * 3001, [((v, v + 1), EQUAL) for v in range(3000)]),
    ],
    ids=repr,
)
def test_pins_that_conflict_far_away_are_refused(model):
    with pytest.raises(lg.InvalidInputError, match="probability zero"):
        lg.RandomObject(model, pins={0: 0, 3000: 1})


def test_a_search_without_end_is_given_up():
    model = lg.SpinSystem(ENDLESS, [1, 1], EQUAL)
    assert pins.check_pins(compile_model(model), model.assignment({7: 1})) == 7


def test_unsettled_evidence_gives_no_answer(monkeypatch):
    monkeypatch.setattr(SupportSearch, "allows", lambda *arguments: None)
    obj = lg.RandomObject(chain(ENDLESS, 30), pins={0: 0})
    with pytest.raises(lg.LimitError, match=r"may have probability zero.*limit"):
        obj.marginal(5, {29: 0})


@pytest.mark.parametrize("kind", ["zeros", "extreme", "coloring", "spins", "per-axis"])
def test_the_search_agrees_with_enumeration(kind):
    for seed in range(25):
        model, given = random_model(kind, seed)
        total, weights = exact_totals(model, given)
        fixed = model.assignment(given)
        search = SupportSearch(compile_model(model), fixed)
        for v, row in enumerate(weights if total else []):
            for state, weight in enumerate(row if fixed.state_of(v) is None else []):
                assert search.allows(v, state) is bool(weight)
        if total:
            assert pins.check_pins(compile_model(model), model.assignment(given)) is None
        elif exact_totals(model)[0]:
            assert not all(map(search.allows, fixed.ids.tolist(), fixed.states.tolist()))
