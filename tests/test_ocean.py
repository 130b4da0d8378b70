"""dimod's models and its interface of samplers."""

import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from scipy.stats import chisquare

import localgibbs as lg
from localgibbs.ocean import LocalGibbsSampler


@dimod.testing.load_sampler_bqm_tests(LocalGibbsSampler)
class TestWhatDimodAsksOfASampler(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(LocalGibbsSampler())


def triangle(vartype, labels=("b", 3, ("a", 1))):
    u, v, w = labels
    return dimod.BQM({u: 0.5, v: -1, w: 0}, {(u, v): 0.4, (w, v): -0.9, (u, w): 0.3}, 2, vartype)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_models_weight_is_that_of_its_energy(vartype):
    bqm = triangle(vartype)
    every = dimod.ExactSolver().sample(bqm)
    states = every.to_pandas_dataframe(sample_column=True)["sample"]
    for model in (lg.Ising.from_dimod(bqm, beta=0.7), lg.Ising.from_dimod(bqm, 0.7)):
        weights = [model.log_weight({v: int(s > 0) for v, s in row.items()}) for row in states]
        np.testing.assert_allclose(weights, -0.7 * every.record.energy)
    assert bqm == triangle(vartype)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0.1, 1.5])
@pytest.mark.parametrize(
    "bqm", [triangle("SPIN"), triangle("BINARY", (frozenset("x"), b"y", 0))], ids=["spin", "bits"]
)
def test_reads_follow_boltzmanns_law(bqm, beta):
    reads = LocalGibbsSampler().sample(bqm, num_reads=40_000, beta=beta, seed=1).aggregate()
    counts, energies = reads.record.num_occurrences, reads.record.energy

    def fit(beta):
        weights = np.exp(-beta * energies)
        return chisquare(counts, weights / weights.sum() * counts.sum()).pvalue

    assert len(counts) == 8
    assert fit(beta) > 1e-3
    assert fit(beta + 0.1) < 1e-6


def test_the_seed_in_the_info_gives_the_same_reads():
    sampler, bqm = LocalGibbsSampler(), triangle("SPIN")
    first = sampler.sample(bqm, num_reads=50, beta=0.1)
    assert sampler.sample(bqm, num_reads=50, beta=0.1, seed=first.info["seed"]) == first
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert sampler.sample(bqm, beta=0.1, num_sweeps=9).info["seed"] != first.info["seed"]
