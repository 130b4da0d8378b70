"""Compare joint samples of a tiny model with its enumerated distribution."""

from itertools import combinations

import numpy as np
from scipy import stats

import localgibbs as lg
from support.reference_forward import colors_of, dense_weights

Z_LIMIT = 4.5
"""A correct sampler passes this about once in 150,000 statistics."""


def enumerate_model(model, pins=None):
    """The joint distribution, with an axis for each vertex id. `pins` is by label."""
    n, q = model.graph.num_vertices, model.q
    if isinstance(model, lg.Coloring):
        fields = [np.isin(np.arange(q), colors_of(model, v)) for v in range(n)]
        tables = {(u, v): 1 - np.eye(q) for u in range(n) for v in model.graph.neighbor_ids(u)}
    else:
        fields, tables = dense_weights(model)
    for vertex, state in (pins or {}).items():
        fields[model.graph.id_of(vertex)] = np.eye(q)[state]
    operands = [part for v, field in enumerate(fields) for part in (field.astype(float), [v])]
    operands += [part for (u, v), table in tables.items() if u < v for part in (table, [u, v])]
    weights = np.einsum(*operands, list(range(n)))
    return weights / weights.sum()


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
    q, trials = joint.shape[0], len(samples)
    cells = np.bincount(np.ravel_multi_index(samples.T, joint.shape), minlength=joint.size)
    scores = [chi_square_z(cells, joint.ravel())]
    for v in range(joint.ndim):
        scores.append(chi_square_z(np.bincount(samples[:, v], minlength=q), marginal_of(joint, v)))
    for u, v in combinations(range(joint.ndim), 2):
        matches = (samples[:, u] == samples[:, v]).sum()
        scores.append(binomial_z(matches, trials, np.trace(marginal_of(joint, u, v))))
    return max(scores)
