import numpy as np
import pytest

import localgibbs as lg
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph

GRID = lg.Lattice((30, 31))
RNG = np.random.default_rng(0)
SCALES = 10.0 ** RNG.integers(-20, 4, GRID.shape)


@pytest.mark.parametrize(
    "build",
    [
        lambda: lg.Ising(GRID, RNG.normal(size=1860) * 9, RNG.normal(size=GRID.shape) * SCALES),
        lambda: lg.Ising(GRID, lg.PerAxis([0.0, -0.3]), {(0, 0): 1e300, (1, 1): 0.0}),
        lambda: lg.Potts(GRID, 3, RNG.normal(size=1860), RNG.normal(size=(930, 3)) * 300),
        lambda: lg.Potts(GRID, 1, 0.4),
    ],
)
def test_the_kernels_exponentials_have_the_bits_of_the_models_own(vector_path, build):
    model = build()
    weights, (fields, tables) = compile_weights(model), model.weights()
    assert np.asarray(weights.fields).tobytes() == fields.rows.tobytes()
    assert np.asarray(weights.tables).tobytes() == tables.rows.tobytes()


@pytest.mark.parametrize("shape", [(2, 2), (2, 5), (4, 3)])
@pytest.mark.parametrize("kind", ["by axis", "by edge", "some edges"])
def test_both_ends_of_an_edge_see_its_table(shape, kind):
    graph = lg.Lattice(shape, neighborhood="king")
    tables = RNG.uniform(0.1, 1, (len(graph.edges), 2, 2))
    given = {
        "by axis": lg.PerAxis(tables[:4]),
        "by edge": tables,
        "some edges": dict(zip(graph.edges[::3], tables, strict=False)),
    }[kind]
    model = lg.SpinSystem(graph, [1, 1], given)
    weights, topology = compile_weights(model), compile_graph(graph)
    seen = {
        (vertex, other): weights.table_of(vertex, other, step)
        for vertex in range(graph.num_vertices)
        for other, _, step in topology.around(vertex)
    }
    for (u, v), table in zip(*model.interactions.at_edges(graph), strict=True):
        np.testing.assert_array_equal(seen[u, v], table / table.max())
        np.testing.assert_array_equal(seen[v, u], table.T / table.max())
