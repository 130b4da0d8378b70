"""Compare joint samples of a tiny model with its enumerated distribution."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import combinations, product
from math import prod

import numpy as np
from scipy import stats

from support.reference_elimination import cardinalities_of, has_exponents, stated_factors

Z_LIMIT = 4.5
"""A correct sampler passes this about once in 150,000 statistics."""
PRECISE = Context(prec=60, Emin=MIN_EMIN, Emax=MAX_EMAX)


def enumerate_model(model, pins=None):
    """The joint distribution, with an axis for each vertex id. `pins` is by label."""
    sizes = cardinalities_of(model)
    operands = [part for v, size in enumerate(sizes) for part in (np.ones(size), [v])]
    for vertex, state in (pins or {}).items():
        v = model.graph.id_of(vertex)
        operands[2 * v] = np.eye(sizes[v])[state]
    weights = np.einsum(*operands, list(range(len(sizes))))
    for scope, table in stated_factors(model):
        table = np.exp(table - table.max()) if has_exponents(model) else table
        weights = np.einsum(weights, range(len(sizes)), table, scope, range(len(sizes)))
    return weights / weights.sum()


def exact_totals(model, pins=None):
    """The total weight, and by vertex id that of each state, to 60 digits and at any size."""
    sizes = cardinalities_of(model)
    fixed = {model.graph.id_of(vertex): state for vertex, state in (pins or {}).items()}
    convert = np.vectorize(lambda x: Decimal(x).exp() if has_exponents(model) else Decimal(x), "O")
    with localcontext(PRECISE):
        factors = [(scope, convert(table.astype(float))) for scope, table in stated_factors(model)]
        totals = [[Decimal(0)] * size for size in sizes]
        for x in product(*([fixed[v]] if v in fixed else range(k) for v, k in enumerate(sizes))):
            weight = prod(table[tuple(x[v] for v in scope)] for scope, table in factors)
            for v, state in enumerate(x):
                totals[v][state] += weight
        return sum(totals[0]), totals


def marginal_of(joint, *axes):
    return joint.sum(axis=tuple(axis for axis in range(joint.ndim) if axis not in axes))


def binomial_z(hits, trials, chance):
    """The normal score of an exact binomial tail, so it also serves rare events."""
    chance = min(1.0, float(chance))
    tail = min(stats.binom.cdf(hits, trials, chance), stats.binom.sf(hits - 1, trials, chance))
    return max(0.0, stats.norm.isf(tail))


def chi_square_z(counts, chances):
    expected = chances * counts.sum()
    if counts[chances == 0].any():
        return np.inf
    rare = expected < 10
    z = binomial_z(counts[rare].sum(), counts.sum(), chances[rare].sum())
    if (~rare).sum() < 2:
        return z
    statistic = ((counts[~rare] - expected[~rare]) ** 2 / expected[~rare]).sum()
    return max(z, stats.norm.isf(stats.chi2.sf(statistic, (~rare).sum() - 1)))


def worst_z(samples, joint):
    """The largest score over the joint counts, each vertex's counts and each pair's agreement.

    The joint chi-square spreads its power over all cells. Faults in the rare branches of a
    coloring method show only in how often two vertices match.
    """
    trials = len(samples)
    cells = np.bincount(np.ravel_multi_index(samples.T, joint.shape), minlength=joint.size)
    scores = [chi_square_z(cells, joint.ravel())]
    for v, q in enumerate(joint.shape):
        scores.append(chi_square_z(np.bincount(samples[:, v], minlength=q), marginal_of(joint, v)))
    for u, v in combinations(range(joint.ndim), 2):
        matches = (samples[:, u] == samples[:, v]).sum()
        scores.append(binomial_z(matches, trials, np.trace(marginal_of(joint, u, v))))
    return max(scores)
