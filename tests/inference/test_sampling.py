"""Marginals by sampling, which small models only take when the other ways are closed."""

import re

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.inference import estimator, sampling
from localgibbs.methods import build_engine, possible_states
from support.exactness import enumerate_model, marginal_of

pytestmark = pytest.mark.usefixtures("only_sampling")

TORUS = lg.Lattice((2**32, 2**32))
PAW = lg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
TABLES = np.random.default_rng(2).uniform(0.6, 1, (5, 3, 3))
FACTORS = [
    (scope, np.random.default_rng(3).uniform(0.5, 1, shape))
    for scope, shape in [((0, 2, 1), (2, 4, 3)), ((3, 2, 1), (2, 4, 3)), ((4, 3), (2, 2))]
]
SLOPES = lg.PerAxis([[[1, 0.7], [0.9, 0.8]], [[0.7, 1], [0.8, 0.9]]])

CASES = {
    "Ising": (lg.Ising(PAW, 0.25, 0.2), "rejection", 2, {4: 0}),
    "heat-bath": (lg.Ising(PAW, [0.3, 0.3, -0.3, 0.2, 0.5]), "heat-bath", 2, {4: 0}),
    "a state at 1e-6": (lg.SpinSystem(PAW, {2: [1, 1e-6, 2]}, TABLES), "rejection", 2, {0: 1}),
    "hard-core": (lg.HardCore(PAW, 0.4), "rejection", 2, {}),
    "adaptive": (lg.Coloring(PAW, 10), "adaptive", 2, {0: 1, 4: 2}),
    "lists": (lg.Coloring(PAW, 18, {2: range(1, 18), 1: range(17)}), "lookahead", 2, {0: 3}),
    "factors": (lg.FactorGraph([2, 3, 4, 2, 2], FACTORS), "race", 2, {4: 1}),
    "few colors": (lg.Coloring(PAW, 3), "elimination", 2, {0: 1}),
    "mixed evidence": (lg.Potts(PAW, 3, 0.8), "random-cluster", 2, {0: 1, 4: 2}),
}


def count_misses(case, trials, epsilon=0.05, delta=0.05):
    model, method, vertex, given = CASES[case]
    truth = marginal_of(enumerate_model(model, given), vertex)
    misses = 0
    for seed in range(trials):
        found = lg.RandomObject(model, seed, method).marginal(vertex, given, epsilon, delta)
        misses += (abs(found.probabilities - truth) > epsilon * truth).any()
    return misses


@pytest.mark.parametrize("case", CASES)
def test_marginals_keep_their_promise(case):
    assert count_misses(case, trials=40) <= 2


def test_stopping_early_is_caught(monkeypatch):
    monkeypatch.setattr(estimator.Estimator, "is_within", lambda self, epsilon: True)
    assert count_misses("adaptive", trials=40) > 8


def test_a_transposed_table_is_caught(monkeypatch):
    at = possible_states._SpinFactors.at

    def transposed(self, vertex):
        return [(others, logs.T) for others, logs in at(self, vertex)]

    monkeypatch.setattr(possible_states._SpinFactors, "at", transposed)
    assert count_misses("a state at 1e-6", trials=20) > 10


@pytest.mark.parametrize("case", CASES)
def test_many_vertices_at_once_are_each_right_and_as_if_alone(case):
    model, method, vertex, given = CASES[case]
    obj, joint = lg.RandomObject(model, 1, method), enumerate_model(model, given)
    found = obj.marginals(range(5), given, epsilon=0.02)
    for v, marginal in enumerate(found):
        np.testing.assert_allclose(marginal.probabilities, marginal_of(joint, v), rtol=0.02)
        assert marginal.probabilities.sum() == pytest.approx(1)
    alone = obj.marginal(vertex, given, epsilon=0.02)
    assert alone.samples > 0
    if not obj.engine.stateful:  # or a row depends on all the vertices that are asked
        assert alone.probabilities == pytest.approx(found[vertex].probabilities, rel=1e-3)
        assert alone.samples == found[vertex].samples


def test_tables_that_differ_by_axis():
    model = lg.SpinSystem(lg.Lattice((3, 3)), [1, 2], SLOPES)
    found = lg.RandomObject(model).marginal((1, 1), {(0, 1): 1, (1, 2): 0}, epsilon=0.003)
    truth = marginal_of(enumerate_model(model, {(0, 1): 1, (1, 2): 0}), 4)
    np.testing.assert_allclose(found.probabilities, truth, rtol=0.003)


@pytest.mark.parametrize("most_pins", [0, 1])
@pytest.mark.slow
def test_evidence_that_no_method_takes_selects_samples(monkeypatch, most_pins):
    def build(description, *arguments, **options):
        if len(description.pins) > most_pins:
            raise lg.NotAdmittedError
        return build_engine(description, *arguments, **options)

    monkeypatch.setattr(sampling, "build_engine", build)
    assert count_misses("mixed evidence", trials=3) == 0
    obj = lg.RandomObject(lg.Ising(lg.Lattice(40), 0.1))
    with pytest.raises(lg.WorkLimitError, match="never showed it"):
        obj.marginal(0, {v: v % 2 for v in range(5, 35)})


def test_pins_and_evidence_add_up_and_may_leave_nothing_to_sample():
    obj = lg.RandomObject(lg.Ising(lg.Lattice((9,)), 0.1), pins={0: 1})
    found = obj.marginal(1, given={2: 1})
    assert found.samples == 0
    assert found.probabilities[1] == pytest.approx((1 + np.tanh(0.2)) / 2)
    assert obj.marginal(0).probabilities.tolist() == [0, 1]
    with pytest.raises(lg.InvalidInputError, match="probability zero"):
        obj.marginal(1, given={0: 0})


def test_a_state_ruled_out_two_steps_away_is_exactly_zero():
    # State 2 at vertex 0 needs state 1 at vertex 1, which the evidence at vertex 2 forbids.
    tables = {(0, 1): [[1, 1, 1], [1, 1, 1], [0, 1, 0]], (1, 2): [[1, 1, 1], [0, 1, 1], [1, 1, 1]]}
    model = lg.SpinSystem(lg.Graph.from_edges(list(tables)), [9, 9, 1], tables)
    obj = lg.RandomObject(model, 1)
    assert obj.marginal(0, {2: 0}, epsilon=0.05).probabilities[2] == 0
    truth = marginal_of(enumerate_model(model, {2: 1}), 0)
    np.testing.assert_allclose(obj.marginal(0, {2: 1}, 0.05).probabilities, truth, rtol=0.05)


def test_weights_far_below_the_range_of_a_square():
    model = lg.SpinSystem(PAW, {2: [1, 1e-250, 2]}, TABLES)
    found = lg.RandomObject(model).marginal(2).probabilities
    np.testing.assert_allclose(found, marginal_of(enumerate_model(model), 2), rtol=0.01)


@pytest.mark.parametrize("epsilon", [1e-4, 1e-300])
def test_a_request_past_the_cap_names_an_epsilon_that_fits(epsilon):
    obj = lg.RandomObject(lg.Ising(TORUS, 0.06, 1e-9), max_work=10**6)
    with pytest.raises(lg.WorkLimitError) as refusal:
        obj.marginal((0, 0), epsilon=epsilon)
    fitting = float(re.search(r"epsilon=(\S+) fits", str(refusal.value))[1])
    assert fitting < 0.01
    assert obj.marginal((0, 0), epsilon=fitting).probabilities == pytest.approx(0.5, rel=fitting)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": float("nan")}, "epsilon"),
        ({"delta": 1}, "delta"),
        ({"given": {(5, 5): 1, (5, 6): 1}}, "probability zero"),
        ({"given": {(5, 5): 2}}, "from 0 to 1"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(lg.InvalidInputError, match=message):
        lg.RandomObject(lg.HardCore(TORUS, 0.1)).marginal((0, 0), **arguments)


@pytest.mark.parametrize("epsilon", [0.001, 0.2])
def test_a_state_that_needs_rare_neighbors_is_refused_with_no_false_promise(epsilon):
    model = lg.SpinSystem(lg.Lattice(2, periodic=False), [[1, 1], [1, 1e-9]], [[1, 1], [0, 1]])
    with pytest.raises(lg.WorkLimitError, match=r"state 1 needs neighbor states .* never showed"):
        lg.RandomObject(model, max_work=10**7).marginal(0, epsilon=epsilon)


@pytest.mark.parametrize("vertex", [0, 50])
def test_evidence_that_conflicts_at_a_distance_is_refused(vertex):
    chain = dict.fromkeys([(0, 1), (1, 2), (2, 3)], ((1, 1), (0, 1)))  # 1 forces 1 further on
    obj = lg.RandomObject(lg.SpinSystem(lg.Lattice(100, periodic=False), [1, 1], chain))
    with pytest.raises(lg.InvalidInputError, match="probability zero"):
        obj.marginal(vertex, {0: 1, 3: 0})
    assert obj.marginal(2, {0: 1}, epsilon=0.1).probabilities.tolist() == [0, 1]
