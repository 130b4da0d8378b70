import numpy as np
import pytest

import localgibbs as lg
from localgibbs.kernel.model import compile_model
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.rejection.rule import RejectionSampler
from localgibbs.methods.backward.rejection.shares import Shares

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
    weights, (fields, tables) = compile_model(model).weights, model.weights()
    assert np.asarray(weights.fields).tobytes() == fields.rows.tobytes()
    assert weights.tables.tobytes() == tables.rows.tobytes()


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
    weights, topology = compile_model(model).weights, compile_graph(graph)
    views = np.stack([weights.tables, weights.tables.swapaxes(1, 2)], axis=1).reshape(-1, 2, 2)
    seen = {
        (vertex, other): views[weights.view_of(vertex, other, step)]
        for vertex in range(graph.num_vertices)
        for other, _, step in topology.around(vertex)
    }
    for (u, v), table in zip(*model.interactions.at_edges(graph), strict=True):
        np.testing.assert_array_equal(seen[u, v], table / table.max())
        np.testing.assert_array_equal(seen[v, u], table.T / table.max())


@pytest.mark.parametrize("lacking", [0, 1])
@pytest.mark.parametrize(
    "graph",
    [
        lg.Lattice((40,)),
        lg.Lattice((1, 12)),
        lg.Lattice((2, 9)),
        lg.Lattice((12, 1)),
        lg.Lattice((3, 4, 11), (True, False, True)),
        *(
            lg.Lattice((6, 14), periodic, neighborhood)
            for periodic in (True, False)
            for neighborhood in ("square", "triangular", "hexagonal", "king")
        ),
    ],
    ids=repr,
)
def test_a_walk_along_rows_finds_each_edges_own_coupling(graph, lacking):
    couplings = dict(zip(graph.edges, RNG.normal(size=len(graph.edges)), strict=True))
    if lacking:
        del couplings[graph.edges[len(couplings) // 2]]
    model = lg.Potts(graph, 3, couplings)
    strengths = [[] for _ in range(graph.num_vertices)]
    for edge, coupling in couplings.items():
        for end in edge:
            strengths[graph.id_of(end)].append(abs(coupling))
    expected = [-np.expm1(-np.array(own)).sum() * np.exp(sum(own)) for own in strengths]
    sampler = RejectionSampler(
        compile_graph(graph), model.assignment(), Shares(compile_model(model))
    )
    ids = np.arange(graph.num_vertices, dtype=np.uint64)
    for order in (ids, RNG.permutation(ids)):
        np.testing.assert_allclose(sampler.estimates(order), np.take(expected, order.astype(int)))
