"""The order of suspects, on which the pilots' verdicts rest."""

import numpy as np
import pytest

from localgibbs.methods.branching import _ranked

COUNT = 50_000
RNG = np.random.default_rng(0)
ESTIMATES = {
    "all equal": np.full(COUNT, 1.5),
    "equal but for rounding": 1.5 + RNG.integers(3, size=COUNT) * 2.0**-52,
    "all different": RNG.exponential(size=COUNT),
    "ties between extremes": RNG.choice([0, 1e-300, 2, 2 + 2.0**-51, 2 + 2.0**-30, np.inf], COUNT),
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_ranks_are_those_of_a_stable_sort(name):
    estimates, ranks = ESTIMATES[name], np.r_[:256, 256:COUNT:97, COUNT - 1]
    expected = np.argsort(-estimates, kind="stable")[ranks]
    np.testing.assert_array_equal(_ranked(estimates, ranks), expected)
