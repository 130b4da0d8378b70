"""What saves work on whole graphs changes no result."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.forward.random_cluster.chains import Chain
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs_client.models.pins import NOTHING_FIXED

MODEL = lg.Ising(lg.Lattice((12, 12)), 0.44)


@pytest.mark.parametrize("rounds", [1, 6, 20])
@pytest.mark.parametrize(("size", "has_outside"), [(144, True), (72, True), (72, False)])
def test_chains_run_together_end_as_they_do_alone(size, has_outside, rounds):
    evaluator = ClusterEvaluator(compile_model(MODEL), NOTHING_FIXED, 0)
    region = evaluator.region(np.arange(size, dtype=np.uint64), Budget())
    lower, upper = (Chain(region, each, has_outside) for each in (False, True))
    keys = np.arange(30, dtype=np.uint64)
    alone = lower.run(keys, rounds, Budget()) + upper.run(keys, rounds, Budget())
    np.testing.assert_equal(lower.run(keys, rounds, Budget(), upper), alone)


def test_chains_that_have_met_cost_as_much_as_one():
    evaluator = ClusterEvaluator(compile_model(MODEL), NOTHING_FIXED, 0)
    region, budget = evaluator.region(np.arange(144, dtype=np.uint64), Budget()), Budget()
    evaluator.run(region, np.uint64([1]), 100, budget)
    assert 100 < budget.updates / region.edge_count < 120
