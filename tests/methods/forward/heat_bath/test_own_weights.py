"""Vector code with a field for each site or a table for each edge equals the scalar rule."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator

GRID = lg.Lattice((90, 101), (False, True))
SITES, EDGES = GRID.num_vertices, len(GRID.edge_ids())
TORUS = lg.Lattice((64, 64))


def noise(count, scale=1.0):
    return np.random.default_rng(count).normal(0, scale, count)


def glass(lattice):
    return lg.Ising(lattice, noise(len(lattice.edge_ids()), 0.3), noise(lattice.num_vertices, 0.2))


def tables_with_zeros():
    """All in state 0 stays possible."""
    kept = noise(4 * EDGES).reshape(-1, 2, 2) < 1.3
    kept[:, 0, 0] = True
    return kept * np.array([[1, 2], [3, 4]])


MODELS = {
    "fields": lg.Ising(GRID, 0.3, noise(SITES, 0.3)),
    "fields past a float's range": lg.Ising(GRID, -0.3, noise(SITES, 30)),
    "a few fields": lg.Ising(GRID, 0.3, {(x, 7): 1.0 for x in range(90)}),
    "couplings past a float's range": lg.Ising(GRID, noise(EDGES) ** 3, noise(SITES)),
    "open rows": glass(lg.Lattice((50, 61), (True, False))),
    "fugacities": lg.HardCore(GRID, np.maximum(1 + noise(SITES), 0)),
    "any tables": lg.SpinSystem(GRID, [1, 2], np.exp(noise(4 * EDGES, 0.5)).reshape(-1, 2, 2)),
    "chances of exactly a half": lg.Ising(GRID, 0.3 * np.sign(noise(EDGES))),
    "tiny columns": lg.SpinSystem(
        GRID, [1, 2], np.exp(noise(4 * EDGES, 0.5)).reshape(-1, 2, 2) * [1e-80, 1]
    ),
    "zeros in any place": lg.SpinSystem(GRID, [2, 1], tables_with_zeros()),
    "couplings in every third row": lg.Ising(
        TORUS, {((y, x), (y, x + 1)): 0.4 for y in range(0, 64, 3) for x in range(63)}, 0.1
    ),
    "a chain": glass(lg.Lattice((3000,))),
    "one-way zeros": lg.SpinSystem(TORUS, [3, 1], [[1, 1], [0, 1]]),
    "by axis": lg.Ising(TORUS, lg.PerAxis([0.5, -0.2]), 0.1),
    "cubic": glass(lg.Lattice((14, 15, 16))),
    **{
        name: glass(lg.Lattice((60, 62), True, name))
        for name in ("square", "triangular", "hexagonal", "king")
    },
}


@pytest.mark.parametrize("name", MODELS)
def test_known_and_unknown_states_are_those_of_the_scalar_rule(each_vector_path, name):
    model, key, rounds = MODELS[name], 5, 9
    lattice = model.graph
    evaluator = HeatBathEvaluator(
        compile_model(model), model.assignment({lattice.label_of(700): 0})
    )
    ids = np.arange(lattice.num_vertices, dtype=np.uint64)
    scalar = np.full((1, len(ids)), -1, dtype=np.int32)
    evaluator.patch().attempt(ids, rounds, np.uint64([key]), ids, scalar, Budget())
    assert evaluator.box_rule().vectorized
    assert len(np.unique(scalar)) > 1
    for _ in each_vector_path():
        found = np.empty_like(scalar[0])
        box = np.uint64([[0] * lattice.ndim, lattice.shape])
        evaluator.grid().window(box, 1, rounds, key, found, Budget())
        assert np.array_equal(found, scalar[0])
