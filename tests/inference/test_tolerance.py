"""Absolute errors, shared samples, symmetric models and the warning of a long wait."""

import math
import warnings

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.inference import estimator
from localgibbs.inference.question import Question
from localgibbs.inference.sampling import Sampling
from localgibbs_client.results import Promise

PLANE = lg.Lattice((2**32, 2**32))
SMALL = lg.Potts(lg.Lattice((2, 3), periodic=False), 3, 0.9, {(0, 0): [0, 1, -9]})


def missed_share(tolerance, delta, seeds=40):
    """Of the estimates by sampling, against a sum over all configurations."""
    rows = np.indices((3,) * 6).reshape(6, -1).T
    weights = np.exp(SMALL.log_weight(rows))
    truth = np.array([np.bincount(column, weights) for column in rows.T]) / weights.sum()
    misses = []
    for seed in range(seeds):
        engine, found = lg.RandomObject(SMALL, seed, "elimination").engine, {}
        promise = Promise(delta=delta, tolerance=tolerance).checked()
        question = Question(engine, SMALL.assignment(), promise, Budget())
        Sampling(question).attempt(list(range(6)), math.inf, found)
        misses += [abs(found[v].probabilities - truth[v]).max() > tolerance for v in range(6)]
    return np.mean(misses)


@pytest.mark.slow
def test_the_promise_is_kept_and_stopping_early_is_caught(monkeypatch):
    assert missed_share(0.02, 0.05) <= 0.05
    monkeypatch.setattr(estimator.Estimator, "is_within", lambda self, _: self.samples > 0)
    assert missed_share(0.02, 0.05) > 0.05


def test_the_walk_tree_encloses_the_truth_within_the_tolerance():
    obj = lg.RandomObject(lg.HardCore(PLANE, 0.3))
    rough, fine = (obj.marginal((0, 0), delta=0, tolerance=each) for each in (0.02, 1e-4))
    assert (rough.method, rough.epsilon, rough.tolerance) == ("walk-tree", None, 0.02)
    assert (rough.lower <= fine.lower).all()
    assert (fine.upper <= rough.upper).all()
    assert (fine.upper - fine.lower <= 1e-4).all()


def test_neighbors_share_their_samples():
    obj = lg.RandomObject(lg.Potts(PLANE, 3, 0.4, [0.2, 0, 0]), method="race")
    block = [(x, y) for x in range(6) for y in range(6)]
    alone, work = obj.marginal(block[0], tolerance=0.1), obj.last_work.calls
    together = obj.marginals(block, tolerance=0.1)
    assert obj.last_work.calls < len(block) * work / 3
    assert together[0].probabilities == pytest.approx(alone.probabilities)


def test_a_long_wait_is_announced_before_it_starts():
    obj = lg.RandomObject(lg.Potts(PLANE, 3, 0.9, [1, 0, 0]), pins={(9, 9): 0})
    with warnings.catch_warnings(action="error"):
        with pytest.raises(lg.SlowQueryWarning, match="tolerance="):
            obj.marginal((0, 0), epsilon=0.003)
        assert obj.last_work.calls < 10**7
        assert obj.marginal((0, 0), tolerance=0.05).method == "sampling"


@pytest.mark.parametrize(
    "model",
    [
        lg.Coloring(PLANE, 24),
        lg.Ising(PLANE, lg.Disorder([-0.2, 0.2], seed=1)),
        lg.Potts(PLANE, 3, 0.4, [1, 1, 1]),
        lg.SpinSystem(PLANE, [1, 1, 1], [[1, 1.1, 1.2], [1.2, 1, 1.1], [1.1, 1.2, 1]]),
    ],
)
def test_a_symmetric_model_answers_without_work(model):
    obj = lg.RandomObject(model)
    found = obj.marginal((3, 4), epsilon=1e-9, delta=0)
    assert (found.method, obj.last_work.calls) == ("symmetry", 0)
    assert found.probabilities.tolist() == [1 / model.q] * model.q
    assert (found.lower <= found.probabilities).all()


@pytest.mark.parametrize(
    ("model", "pins"),
    [
        (lg.Coloring(PLANE, 24, lists={(0, 1): range(23)}), None),
        (lg.Ising(PLANE, 0.1), {(0, 1): 1}),
        (lg.Ising(PLANE, 0.1), lg.Disorder([-1, 1], [0.9, 0.1], seed=1)),
        (lg.Ising(PLANE, 0.1, lg.Disorder([-0.2, 0.2], seed=1)), None),
        (lg.Potts(PLANE, 3, 0.1, {(0, 1): [1, 0, 0]}), None),
        (lg.SpinSystem(PLANE, [1, 1, 1], [[1, 1.1, 1], [1.1, 1, 1.1], [1, 1.1, 1]]), None),
        (lg.HardCore(PLANE, 1.0), None),
    ],
)
def test_other_models_do_not(model, pins):
    assert lg.RandomObject(model, pins=pins).marginal((0, 0), tolerance=0.2).method != "symmetry"


@pytest.mark.parametrize("tolerance", [0, 1, -0.1, math.nan, "small"])
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(lg.InvalidInputError, match="tolerance"):
        lg.RandomObject(SMALL).marginal((0, 0), tolerance=tolerance)
