"""Each Bernoulli factory and each coin alone. In a whole sample their rare branches hardly run."""

from fractions import Fraction

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.stateful import rule as shared_coloring
from support.exactness import Z_LIMIT, binomial_z, chi_square_z
from support.mutants import probed

factories = probed("methods/backward/stateful/factories")

FLIPS = 200_000
FACTORIES = [
    ("linear", "1/4", "2", "12/25", "1/2"),
    ("linear", "3/5", "3/2", "1/10", "9/10"),
    ("linear", "1/100", "3", "1/2", "3/100"),
    ("linear", "0", "2", "1/2", "0"),
    ("subtract", "49/50", "1/2", "12/25", "12/25"),
    ("subtract", "3/5", "1/3", "1/4", "4/15"),
    ("divide", "49/50", "1/2", "12/25", "25/49"),
    ("divide", "1", "1/2", "12/25", "1/2"),
    ("divide", "3/5", "1/5", "2/5", "1/3"),
]


def factory_z(module, factory, *numbers):
    bias, parameter, slack, expected = map(Fraction, numbers)
    heads = module.count_heads(factory, bias, parameter, slack, 5, FLIPS)
    return binomial_z(heads, FLIPS, expected)


@pytest.mark.parametrize("case", FACTORIES, ids=" ".join)
def test_factory_has_the_promised_bias(factories, case):
    assert factory_z(factories, *case) < Z_LIMIT


@pytest.mark.slow
def test_a_geometric_that_starts_at_zero_is_caught_in_every_factory(faulty_factories):
    assert factory_z(faulty_factories(None), *FACTORIES[0]) < Z_LIMIT
    mutant = faulty_factories("the geometric starts at 0")
    for case in (FACTORIES[0], FACTORIES[4], FACTORIES[6]):
        assert factory_z(mutant, *case) > Z_LIMIT


def check_z(module, use_factory, q, neighbors, asked, trials):
    """Check colors in turn at the hub of a pinned star: the first yes is uniform on free ones."""
    model = lg.Coloring(lg.Graph.from_edges([(0, 1 + j) for j in range(len(neighbors))]), q)
    pins = model.assignment(dict(enumerate(neighbors, start=1)))
    sampler = module.SharedColoring(
        compile_graph(model.graph), pins, compile_model(model).palette, use_factory
    )
    answers = np.empty((trials, len(asked)), dtype=np.uint8)
    keys = np.arange(trials, dtype=np.uint64)
    sampler.check_under(keys, 0, np.array(asked, dtype=np.int32), answers, Budget())
    assert answers.sum(axis=1).max() == 1
    hits = answers.sum(axis=0, dtype=np.int64)
    chances = np.array([color not in neighbors for color in asked]) / (q - len(set(neighbors)))
    return max(
        chi_square_z(np.append(hits, trials - hits.sum()), np.append(chances, 1 - chances.sum())),
        binomial_z(hits.sum(), trials, chances.sum()),
    )


DISTINCT = (False, 13, [0, 1, 2, 3], [4, 5, 6, 7], 100_000)
REPEATED = (False, 13, [0, 0, 1, 0], [4, 5, 6, 7], 100_000)
ALREADY_REMOVED = (False, 13, [0, 1, 2, 3], [0, 1, 2, 7], 100_000)
SHORT_LIST = (False, 13, [0, 1, 1, 3], [0, *range(4, 12)], 100_000)
FACTORY = (True, 65, [0], list(range(1, 16)), 500_000)
FACTORY_SHORT_LIST = (True, 130, [5, 9], list(range(40)), 50_000)


@pytest.mark.parametrize(
    "case", [DISTINCT, REPEATED, ALREADY_REMOVED, SHORT_LIST, FACTORY, FACTORY_SHORT_LIST]
)
def test_check_is_exact_against_a_fixed_neighborhood(case):
    assert check_z(shared_coloring, *case) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "case"),
    [
        ("survives is always true", REPEATED),
        ("survives counts a repeated color twice", REPEATED),
        ("survives counts a removed color", ALREADY_REMOVED),
        ("the factory ignores its coin", FACTORY),
    ],
)
def test_a_faulty_coin_is_caught(faulty_shared_coloring, fault, case):
    assert check_z(faulty_shared_coloring(fault), *case) > Z_LIMIT
