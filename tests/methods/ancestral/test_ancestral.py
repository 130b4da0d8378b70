"""Bayesian networks: the rule, its distribution, and what inference may drop."""

import math
from fractions import Fraction

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.ancestral import network
from support.exactness import Z_LIMIT, enumerate_model, marginal_of, worst_z
from support.reference_draws import philox


def random_net(size, parents=3, states=(2,), seed=0, digits=17):
    """Variable 0 comes last, so that ids are not in the order of the arrows."""
    rng = np.random.default_rng(seed)
    sizes, order, factors = rng.choice(states, size), np.roll(np.arange(size), -1), []
    for place, child in enumerate(order):
        scope = [*order[rng.choice(place, min(place, parents), replace=False)], child]
        table = rng.dirichlet([0.5] * sizes[child], tuple(sizes[scope[:-1]]))
        factors.append((scope, table.round(digits)))
    return lg.FactorGraph(sizes, factors)


SMALL, WIDE = random_net(6, 2, (2, 3)), random_net(200)


def score(model, pins=None):
    draws = lg.RandomObject(model, 1, "ancestral", pins).draw(range(6), 30_000)
    return worst_z(draws, enumerate_model(model, pins))


@pytest.mark.parametrize("pins", [None, {3: 1}, {0: 0, 2: 1}])
def test_draws_match_enumeration(pins):
    assert score(SMALL, pins) < Z_LIMIT


def test_rows_that_do_not_sum_to_1_would_be_caught(monkeypatch):
    monkeypatch.setattr(network, "ROW_SLACK", 10)
    *others, (scope, table) = SMALL.factors
    uneven = table * np.arange(1, len(table) + 1)[:, None, None]
    assert score(lg.FactorGraph(SMALL.cardinalities, [*others, (scope, uneven)])) > Z_LIMIT


def test_values_follow_the_rule_in_any_order():
    model = random_net(40, 2, (1, 2, 7))
    for seed in range(20):
        states = {}
        for (*parents, v), table in model.factors:
            blocks = (philox(seed, (v // 16, 0, 2, place << 24)) for place in range(6))
            digits = [np.array(words, "<u4").view("u1")[v % 16] for words in blocks]
            fraction = Fraction(int.from_bytes(digits), 2**48)
            sums = table[tuple(states[parent] for parent in parents)].cumsum()
            states[v] = next(x for x, share in enumerate(sums / sums[-1]) if fraction < share)
        obj, expected = lg.RandomObject(model, seed, "ancestral"), [states[v] for v in range(40)]
        assert [obj[v] for v in range(40)] == obj.sample().tolist() == expected


def test_a_wide_network_is_sampled_through_ancestors_alone():
    obj = lg.RandomObject(WIDE, pins={5: 1})
    assert (obj.method, obj[5]) == ("ancestral", 1)
    assert obj[8] == obj.sample()[8]
    obj.sample([8])
    assert obj.last_work.updates <= 8


def test_many_late_pins_are_refused_for_their_ancestors():
    with pytest.raises(lg.NotAdmittedError, match="fewer or earlier pins"):
        lg.RandomObject(WIDE, pins=dict.fromkeys(range(150, 200), 1))


def first_six(model):
    """Variables 1 to 6 of a random net, as 0 to 5."""
    return lg.FactorGraph([2] * 6, [([v - 1 for v in s], t) for s, t in model.factors[:6]])


def test_inference_drops_what_is_no_ancestor():
    joint = enumerate_model(first_six(WIDE))
    assert math.exp(lg.log_partition(WIDE, {5: 1})) == pytest.approx(marginal_of(joint, 4)[1])
    assert lg.log_partition(WIDE) == pytest.approx(0, abs=1e-12)
    found = lg.RandomObject(WIDE, method="ancestral").marginal(2, {6: 0}, 1e-9, 0)
    truth = marginal_of(enumerate_model(first_six(WIDE), {5: 0}), 1)
    assert found.probabilities == pytest.approx(truth, rel=1e-9)


def test_bounds_allow_for_rounded_rows():
    model = random_net(7, 2, (3,), digits=6)
    truth = marginal_of(enumerate_model(model), 1)
    obj = lg.RandomObject(model, method="ancestral")
    rough, fine = (obj.marginal(1, epsilon=epsilon, delta=0) for epsilon in (0.01, 1e-11))
    assert rough.probabilities != pytest.approx(truth, rel=1e-9, abs=0)
    for found in (rough, fine):
        assert ((found.lower <= truth) & (truth <= found.upper)).all()
    exact = lg.RandomObject(model).log_partition({1: 0}) - lg.log_partition(model)
    assert math.exp(exact) == pytest.approx(truth[0], rel=1e-11)


def test_impossible_pins_are_an_error():
    copy = lg.FactorGraph([2, 2], [((0,), [0.5, 0.5]), ((0, 1), np.eye(2))])
    with pytest.raises(lg.ImpossibleError):
        lg.RandomObject(copy, method="ancestral", pins={0: 0, 1: 1})


@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ([((0,), [0.5, 0.5])], "variable 1 is last in 0 factors"),
        ([((0,), [0.5, 0.5]), ((1,), [1, 1])], "variable 1 misses a sum of 1 by 1"),
        ([((1, 0), np.eye(2)), ((0, 1), np.eye(2))], "cycle"),
        ([((), 2.0)], "factor 0 has no variable"),
    ],
)
def test_other_factor_graphs_are_refused(factors, cause):
    with pytest.raises(lg.NotAdmittedError, match=cause):
        lg.RandomObject(lg.FactorGraph([2, 2], factors), method="ancestral")
